"""Files in, Scenes out."""

from hsigraph.io.reading import read_scene

__all__ = ["read_scene"]
