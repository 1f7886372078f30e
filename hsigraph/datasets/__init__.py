"""Public scenes by name."""

from hsigraph.datasets.loading import load_scene, scene_names

__all__ = ["load_scene", "scene_names"]
