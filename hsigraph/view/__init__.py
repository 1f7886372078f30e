"""Naming and correcting a map. ``Viewer`` holds all the logic; ``server`` and ``static/`` are its page."""

from hsigraph.view.viewer import Viewer

__all__ = ["Viewer"]
