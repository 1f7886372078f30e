"""Bringing a raster onto another's grid, by their georeferencing."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hsigraph.rasters.georeference import Georeference
from hsigraph.rasters.raster import Raster

_SLACK = 0.01  # pixels
_ANY_SYSTEM = "EPSG:3857"  # stands in where neither side names one


def same_grid(first: Raster, second: Raster) -> bool:
    """Without georeferencing on both, only the sizes can tell."""
    if first.shape[:2] != second.shape[:2]:
        return False
    if not (first.georeference and second.georeference):
        return True
    corners = np.array([[0, 0], [0, 1], [1, 0], [1, 1]]) * first.shape[:2]
    return bool(np.abs(_in_pixels(corners, first.georeference, second.georeference) - corners).max() < _SLACK)


def on_grid(
    source: Raster, grid: Georeference | None, shape: tuple[int, ...], method: str = "nearest"
) -> Raster:
    """``source`` on a grid of ``shape``, still read in windows, with no data where it does not reach."""
    from rasterio import Affine
    from rasterio.enums import Resampling
    from rasterio.warp import reproject

    own = source.georeference
    plain = replace(source, scale=1.0, offset=0.0)
    assert own is not None and grid is not None

    def read(rows: slice, cols: slice) -> NDArray[Any]:
        top, bottom, _ = rows.indices(shape[0])
        left, right, _ = cols.indices(shape[1])
        result = np.full((source.shape[2], bottom - top, right - left), np.nan, np.float32)
        if window := _covering(source, grid.moved(top, left), result.shape[1:]):
            reproject(
                plain.values(*window).transpose(2, 0, 1),
                result,
                src_transform=Affine(*own.moved(window[0].start, window[1].start).transform),
                dst_transform=Affine(*grid.moved(top, left).transform),
                src_crs=own.crs or grid.crs or _ANY_SYSTEM,
                dst_crs=grid.crs or own.crs or _ANY_SYSTEM,
                src_nodata=np.nan,
                dst_nodata=np.nan,
                resampling=Resampling[method],
            )
        return result.transpose(1, 2, 0)[:: rows.step, :: cols.step]

    return replace(
        source, shape=(shape[0], shape[1], source.shape[2]), read=read, georeference=grid, parts=()
    )


def overlaps(source: Raster, grid: Georeference, shape: tuple[int, ...]) -> bool:
    return _covering(source, grid, shape, margin=-_SLACK) is not None


def _covering(
    source: Raster, grid: Georeference, shape: tuple[int, ...], margin: float = 2
) -> tuple[slice, slice] | None:
    """The window of ``source`` that a grid lies in."""
    assert source.georeference is not None
    lattice = np.mgrid[0 : shape[0] : 9j, 0 : shape[1] : 9j].reshape(2, -1).T
    points = _in_pixels(lattice, grid, source.georeference)
    if not len(points := points[np.isfinite(points).all(1)]):
        return None
    rows, cols = (
        slice(max(math.floor(at.min() - margin), 0), min(math.ceil(at.max() + margin), side))
        for at, side in zip(points.T, source.shape, strict=False)
    )
    return (rows, cols) if rows.start < rows.stop and cols.start < cols.stop else None


def _in_pixels(points: NDArray[Any], grid: Georeference, other: Georeference) -> NDArray[Any]:
    """Rows and columns of one grid, as those of another."""
    from rasterio.warp import transform

    x, y = grid.locate(*points.T)
    if grid.crs and other.crs and grid.crs != other.crs:
        x, y = transform(grid.crs, other.crs, x, y)
    return to_pixels(other, x, y)


def to_pixels(grid: Georeference, x: Any, y: Any) -> NDArray[Any]:
    """The ``(n, 2)`` rows and columns, with their fractions, of points in the grid's own coordinate system."""
    a, b, c, d, e, f = grid.transform
    return np.linalg.solve([[b, a], [e, d]], [np.subtract(x, c), np.subtract(y, f)]).T
