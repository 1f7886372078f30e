"""Public scenes by name."""

from hsigraph.datasets.corruption import corrupt
from hsigraph.datasets.loading import load_scene, scene_names
from hsigraph.datasets.synthetic import synthetic_scene
from hsigraph.datasets.toys import toy_scene

__all__ = ["corrupt", "load_scene", "scene_names", "synthetic_scene", "toy_scene"]
