"""A scene of any size, read with its sensor's faults mended."""

import math
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from hsigraph.features.faults.repairs import Probe, Repairs, find_repairs
from hsigraph.models.site import widened
from hsigraph.models.windows import Windowed
from hsigraph.scene import Scene

_PROBED_VALUES = 6_000_000
_PROBED_PIXELS = 50_000
_FEWEST_LINES = 32
_MOST_VALUES_FOR_COLUMNS = 2**27  # whole columns touch every part of a file


def survey(source: Windowed, bands: NDArray[np.int64]) -> tuple[Repairs, list[str]]:
    """The repairs that a scene needs in some of its bands, and a sentence on each, from a bounded sample."""
    n_rows, n_cols, _ = source.shape
    n_values = math.prod(source.shape)
    step = math.ceil(max(n_values / _PROBED_VALUES, n_rows * n_cols / _PROBED_PIXELS))
    rows = _probe(source, bands, _some_lines(n_rows, step), range(n_cols))
    if len(rows.rows) == n_rows:
        cols = rows
    elif n_values <= _MOST_VALUES_FOR_COLUMNS and n_cols >= _FEWEST_LINES:
        cols = _probe(source, bands, range(n_rows), _some_lines(n_cols, step))
    else:
        cols = None
    with np.errstate(all="ignore"):
        return find_repairs(rows, cols, bands)


def mended_window(
    source: Windowed, bands: NDArray[np.int64], repairs: Repairs, rows: slice, cols: slice
) -> Scene:
    """Read with a margin, so that a pixel is mended alike in whichever window it lies."""
    n_rows, n_cols, _ = source.shape
    down, inner_rows = widened(range(n_rows)[rows], repairs.margin, n_rows)
    across, inner_cols = widened(range(n_cols)[cols], repairs.margin, n_cols)
    scene = _read(source, bands, down, across)
    with np.errstate(all="ignore"):
        cube = repairs(_as_probe(scene, down, across))
    return replace(scene, cube=cube).window(inner_rows, inner_cols)


def _some_lines(count: int, step: int) -> range:
    step = max(min(step, count // _FEWEST_LINES), 1)
    return range((count - 1) % step // 2, count, step)


def _read(source: Windowed, bands: NDArray[np.int64], rows: range, cols: range) -> Scene:
    scene = source.window(*(slice(part.start, part.stop, part.step) for part in (rows, cols)))
    return scene if np.array_equal(scene.bands, bands) else scene.with_bands(np.isin(scene.bands, bands))


def _probe(source: Windowed, bands: NDArray[np.int64], rows: range, cols: range) -> Probe:
    return _as_probe(_read(source, bands, rows, cols), rows, cols)


def _as_probe(scene: Scene, rows: range, cols: range) -> Probe:
    cube = (
        scene.cube if scene.valid.all() else np.where(scene.valid[..., None], scene.cube, np.float32("nan"))
    )
    return Probe(cube, np.array(rows), np.array(cols))
