"""From the reading keys of a config to a scene that is still on disk."""

import math
import re
import shlex
from typing import Any

import numpy as np

from hsigraph.errors import InputError, UnavailableError, check_integer
from hsigraph.io import Library, SceneFile
from hsigraph.memory import free_memory
from hsigraph.runs.records import INPUT_KEYS
from hsigraph.scene import Scene

_LARGEST_WHOLE = 2**29
_PREVIEW_PIXELS = 250_000
_PATH_KEYS = ("truth", "mask", "white", "dark")
_OTHER_KEYS = (
    "variable",
    "band_axis",
    "no_data",
    "bands",
    "wavelengths",
    "crop",
    "mask_variable",
    "truth_variable",
    "calibrate",
)


def reading_options(settings: dict[str, Any]) -> dict[str, Any]:
    """The arguments of ``open_scene``. A config that an earlier version saved lacks the newer keys."""
    paths = {key: str(settings[key]) for key in _PATH_KEYS if settings.get(key) is not None}
    return paths | {key: settings[key] for key in _OTHER_KEYS if key in settings}


def patch_of(source: SceneFile, number: int, grid: list[int]) -> SceneFile:
    """One cell of a grid over the scene, counted along its rows."""
    check_integer("patch", number, 0)
    if np.shape(grid) != (2,) or number >= math.prod(check_integer("patch_grid", n) for n in grid):
        raise InputError(f"patch={number} is not a cell of patch_grid={grid}, which must be [rows,columns].")
    cell = zip(divmod(number, grid[1]), source.shape, grid, strict=False)
    source = source.part(*(slice(i * side // count, (i + 1) * side // count) for i, side, count in cell))
    if source.truth is not None and len(np.unique(source.truth[source.truth > 0])) < 2:
        raise UnavailableError("The patch holds fewer than two classes.")
    return source


def preview_step(source: SceneFile) -> int | None:
    """The default method reads a large file in windows, and the pictures come from a preview. None if it is small."""
    if 4 * math.prod(source.shape) <= min(_LARGEST_WHOLE, free_memory() / 4):
        return None
    return math.ceil(math.sqrt(source.shape[0] * source.shape[1] / _PREVIEW_PIXELS))


def library_of(settings: dict[str, Any], source: SceneFile, scene: Scene) -> Library | None:
    """In the bands of ``scene``, which was read from ``source``."""
    if settings.get("library") is None:
        return None
    widths = None if source.raster.widths is None else source.raster.widths[scene.bands]
    return Library(str(settings["library"]), scene, measure=settings["library_measure"], widths=widths)


def with_model(overrides: list[str], settings: dict[str, Any]) -> str:
    """The command that reads as these overrides do, and applies the model that ``settings`` name."""
    paths = [key for key in INPUT_KEYS if settings.get(key) is not None]
    left_out = (
        *INPUT_KEYS,
        "n_clusters",
        "method",
        "preprocess",
        "part",
        "launcher",
        "experiment",
        "block_gb",
    )
    kept = [word for word in overrides if re.split("[.=]", word.lstrip("+"))[0] not in left_out]
    return shlex.join(["hsigraph", *kept, *(f"{key}={settings[key]}" for key in paths)])
