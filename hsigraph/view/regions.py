"""The pixels that a person marks. Each way of giving them is also how ``edits.json`` holds them."""

from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hsigraph.errors import InputError, check_choice
from hsigraph.io.maps import PIXEL_GRID
from hsigraph.io.shapes import Shapes
from hsigraph.io.vectors import Features

Integers = NDArray[np.int64]
Shape = tuple[int, ...]

MOST_PIXELS = 2_000_000  # of one answer
_WIDEST_RADIUS = 64
_FARTHEST = 1e7  # of a corner from the image, in pixels
_STROKE_PIECE = 256  # the pixels of a stroke's middle line that are widened at a time


def marked_pixels(shape: Shape, **region: Any) -> Integers:
    """``(n, 2)`` rows and columns, each once, from ``pixels``, ``runs``, a ``polygon`` or a ``stroke``."""
    ways = {"pixels": _listed, "runs": _in_runs, "polygon": _in_polygon, "stroke": _in_stroke}
    if len(region) != 1:
        raise InputError(f"Give the pixels in one way: as {' or '.join(ways)}.")
    [(way, given)] = region.items()
    numbers = ways[check_choice("The way to give pixels", way, ways)](given, shape)
    if not len(numbers):
        raise InputError("There is no data there. Choose pixels within the image.")
    _require_few(len(numbers))
    return positions_of(numbers, shape)


def positions_of(numbers: Integers, shape: Shape) -> Integers:
    """From pixels that are counted along the rows."""
    return np.column_stack(np.divmod(numbers, shape[1]))


def as_runs(numbers: Integers, owners: Integers) -> tuple[list[int], Integers]:
    """Rising pixel numbers as runs that each have one owner, and those owners.

    A run is two values: how many pixels are passed over since the run before, and how many are then taken.
    """
    gaps = np.diff(numbers, prepend=-1) - 1
    firsts = np.flatnonzero((gaps > 0) | (np.diff(owners, prepend=-1) != 0))
    lengths = np.diff(firsts, append=len(numbers))
    return np.column_stack([gaps[firsts], lengths]).ravel().tolist(), owners[firsts]


def _in_runs(runs: Any, shape: Shape) -> Integers:
    steps = np.asarray(runs)
    n_pixels = shape[0] * shape[1]
    are_counts = steps.ndim == 1 and steps.dtype.kind == "i" and steps.min() >= 0
    if not are_counts or len(steps) % 2 or steps.sum(dtype=float) > n_pixels:
        raise InputError(f"Give runs as pairs of counts, within the {n_pixels:,} pixels of this scene.")
    gaps, lengths = steps.reshape(-1, 2).T
    _require_few(lengths.sum())
    return np.arange(lengths.sum()) + gaps.cumsum().repeat(lengths)


def _listed(pixels: Any, shape: Shape) -> Integers:
    try:
        array = np.asarray(pixels)
    except ValueError:
        array = np.zeros(0)
    if array.ndim != 2 or array.shape[1] != 2 or not 0 < len(array) <= MOST_PIXELS:
        raise InputError(f"Give 1 to {MOST_PIXELS:,} pixels, each as (row, col).")
    if array.dtype.kind not in "iu":
        raise InputError("Give each pixel's row and column as whole numbers.")
    if not (is_inside := _are_inside(array, shape)).all():
        row, col = array[~is_inside][0]
        raise not_in_the_scene(row, col, shape)
    return _numbers(array.astype(np.int64), shape)


def not_in_the_scene(row: Any, col: Any, shape: Shape) -> InputError:
    return InputError(
        f"Row {row}, column {col} is not among the {shape[0]} x {shape[1]} pixels of this scene."
    )


def _in_polygon(corners: Any, shape: Shape) -> Integers:
    """Those whose centres it covers, as with a polygon from a file."""
    points = _points(corners, 3)
    rows, cols = points.clip(0, shape[:2]).T
    _require_few(abs(rows @ np.roll(cols, 1) - cols @ np.roll(rows, 1)) / 4)  # half its area, before any work
    geometry = {"type": "Polygon", "coordinates": [[*points[:, ::-1].tolist(), points[0, ::-1].tolist()]]}
    covers = Shapes(Path(), Features([geometry], {}, None)).cover(PIXEL_GRID, shape)
    return np.concatenate([np.zeros(0, np.int64), *(cover.pixels for cover in covers)])


def _in_stroke(stroke: Any, shape: Shape) -> Integers:
    """Those within its ``radius`` of a pixel that the line through its ``points`` crosses."""
    if not isinstance(stroke, dict) or stroke.get("radius") not in range(_WIDEST_RADIUS + 1):
        raise InputError(f"A stroke has points, and a whole radius from 0 to {_WIDEST_RADIUS}.")
    radius = int(stroke["radius"])
    points = _points(stroke.get("points"), 1)
    travelled = np.abs(np.diff(points, axis=0, prepend=points[:1])).max(1).cumsum()
    _require_few(travelled[-1] * (2 * radius + 1))
    stops = np.union1d(travelled, np.arange(travelled[-1]))
    line = np.floor([np.interp(stops, travelled, side) for side in points.T]).T.astype(np.int64)
    disc = np.argwhere(np.ones((2 * radius + 1,) * 2)) - radius
    disc = disc[np.hypot(*disc.T) <= radius + 0.3]
    pieces = []
    for start in range(0, len(line), _STROKE_PIECE):
        pixels = (line[start : start + _STROKE_PIECE, None] + disc).reshape(-1, 2)
        pieces.append(_numbers(pixels[_are_inside(pixels, shape)], shape))
    return np.unique(np.concatenate(pieces))


def _points(given: Any, least: int) -> NDArray[np.float64]:
    """The centre of the first pixel is at (0.5, 0.5)."""
    points = np.asarray(given, float)
    if points.ndim != 2 or points.shape[1] != 2 or len(points) < least or not (abs(points) < _FARTHEST).all():
        raise InputError(f"Give {least} or more points near the image, each as (row, col).")
    return points


def _are_inside(pixels: NDArray[Any], shape: Shape) -> NDArray[np.bool_]:
    return np.asarray(((pixels >= 0) & (pixels < shape[:2])).all(1))


def _numbers(pixels: Integers, shape: Shape) -> Integers:
    return np.unique(pixels @ np.array([shape[1], 1]))


def _require_few(n_pixels: float) -> None:
    if n_pixels > MOST_PIXELS:
        raise InputError(f"One answer may cover {MOST_PIXELS:,} pixels at most. Mark a smaller area.")
