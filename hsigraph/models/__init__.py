"""What a fit of the default method leaves, and how it is stored and applied. Nothing here is public.

A ``Model`` labels pixels. Its ``Sensor`` brings another scene to the bands that it was fitted on, and ``Tiles`` reads
that scene a window at a time. A ``DescribedScene`` keeps what a model says of a scene, so that answers can relabel it.
"""

from hsigraph.models.archive import archive_at, write_archive
from hsigraph.models.bands import Bands
from hsigraph.models.classifier import Classifier, best_and_margin
from hsigraph.models.corrections import Corrections
from hsigraph.models.described import DescribedScene, Examples, Patch, blocks_of, bounds_of
from hsigraph.models.hierarchy import Hierarchy
from hsigraph.models.model import KINDS, Description, Model, Places
from hsigraph.models.sensor import Sensor
from hsigraph.models.site import widened
from hsigraph.models.smoothing import Smoothing, pixel_graph
from hsigraph.models.storage import StoredModel, on_device
from hsigraph.models.tiles import Maps, Tiles, window_ranges
from hsigraph.models.windows import SceneSample, sample_scene, windowed

__all__ = [
    "KINDS",
    "Bands",
    "Classifier",
    "Corrections",
    "DescribedScene",
    "Description",
    "Examples",
    "Hierarchy",
    "Maps",
    "Model",
    "Patch",
    "Places",
    "SceneSample",
    "Sensor",
    "Smoothing",
    "StoredModel",
    "Tiles",
    "archive_at",
    "best_and_margin",
    "blocks_of",
    "bounds_of",
    "on_device",
    "pixel_graph",
    "sample_scene",
    "widened",
    "window_ranges",
    "windowed",
    "write_archive",
]
