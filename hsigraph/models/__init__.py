"""What a fit of the default method leaves, and how it is stored and applied. Nothing here is public.

A ``Model`` labels pixels. Its ``Sensor`` brings another scene to the bands that it was fitted on, and ``Tiles`` reads
that scene a window at a time. A ``DescribedScene`` keeps what a model says of a scene, so that answers can relabel it.
"""

from hsigraph.models.bands import Bands
from hsigraph.models.classifier import Classifier
from hsigraph.models.described import DescribedScene, Example, Patch
from hsigraph.models.hierarchy import Hierarchy
from hsigraph.models.model import Description, Model, Places
from hsigraph.models.sensor import Sensor
from hsigraph.models.storage import StoredModel, on_device
from hsigraph.models.tiles import Maps, Tiles, window_ranges
from hsigraph.models.windows import SceneSample, sample_scene, windowed

__all__ = [
    "Bands",
    "Classifier",
    "DescribedScene",
    "Description",
    "Example",
    "Hierarchy",
    "Maps",
    "Model",
    "Patch",
    "Places",
    "SceneSample",
    "Sensor",
    "StoredModel",
    "Tiles",
    "on_device",
    "sample_scene",
    "window_ranges",
    "windowed",
]
