"""From the reading keys of a config to a scene that is still on disk."""

import math
from typing import Any

import numpy as np

from hsigraph.errors import InputError, UnavailableError, check_integer
from hsigraph.io import SceneFile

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
