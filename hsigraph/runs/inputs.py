"""From a run's settings to its inputs, which are still on disk."""

import math
import re
import shlex
from collections.abc import Callable
from typing import Any

import numpy as np

from hsigraph.errors import InputError, UnavailableError, check_integer
from hsigraph.io import Library, SceneFile, open_scene
from hsigraph.memory import free_memory
from hsigraph.records import PATH_KEYS
from hsigraph.runs.settings import Group, Settings
from hsigraph.scene import Scene

_LARGEST_WHOLE = 2**29
_PREVIEW_PIXELS = 250_000
_KEYS_OF_A_FIT = (
    "n_clusters",
    "method",
    "answers_variable",
    "preprocess",
    "part",
    "launcher",
    "experiment",
    "block_gb",
)


def open_input(settings: Settings, build_scene: Callable[[Group], Any]) -> SceneFile:
    """The file, or without one ``build_scene(settings.scene)``; or the patch of it that the settings choose."""
    named = build_scene(settings.scene) if settings.file is None else str(settings.file)
    source = open_scene(named, **settings.reading_options)
    return source if settings.patch is None else _patch(source, settings.patch, settings.patch_grid)


def _patch(source: SceneFile, number: int, grid: list[int]) -> SceneFile:
    """One cell of a grid over the scene, counted along its rows."""
    check_integer("patch", number, 0)
    if np.shape(grid) != (2,) or number >= math.prod(check_integer("patch_grid", n) for n in grid):
        raise InputError(f"patch={number} is not a cell of patch_grid={grid}, which must be [rows,columns].")
    rows, cols, _ = source.shape
    n_down, n_across = grid
    down, across = divmod(number, n_across)
    source = source.part(
        slice(down * rows // n_down, (down + 1) * rows // n_down),
        slice(across * cols // n_across, (across + 1) * cols // n_across),
    )
    if source.truth is not None and len(np.unique(source.truth[source.truth > 0])) < 2:
        raise UnavailableError("The patch holds fewer than two classes.")
    return source


def preview_step(source: SceneFile) -> int | None:
    """The step between the rows and columns of a large file's pictures. None if it is small enough to read whole."""
    is_in_memory = bool(source.raster.sample_ids)
    if is_in_memory or 4 * math.prod(source.shape) <= min(_LARGEST_WHOLE, free_memory() / 4):
        return None
    return math.ceil(math.sqrt(source.shape[0] * source.shape[1] / _PREVIEW_PIXELS))


def library_of(settings: Settings, source: SceneFile, scene: Scene) -> Library | None:
    """The run's library in the bands of ``scene``, which was read from ``source``."""
    if settings.library is None:
        return None
    widths = None if source.raster.widths is None else source.raster.widths[scene.bands]
    return Library(str(settings.library), scene, measure=settings.library_measure, widths=widths)


def command_with_model(overrides: list[str], settings: Settings) -> str:
    """The command that reads as these overrides do, and applies the model that ``settings`` name."""
    left_out = (*PATH_KEYS, *_KEYS_OF_A_FIT)
    kept = [word for word in overrides if re.split("[.=]", word.lstrip("+"))[0] not in left_out]
    paths = [f"{key}={path}" for key in PATH_KEYS if (path := getattr(settings, key)) is not None]
    return shlex.join(["hsigraph", *kept, *paths])
