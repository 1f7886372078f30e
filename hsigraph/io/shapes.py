"""The pixels that polygons, lines and points cover. Each shape is drawn in its own window, never in the whole grid."""

import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hsigraph.errors import DataWarning
from hsigraph.io.grids import to_pixels
from hsigraph.io.vectors import Features
from hsigraph.rasters.georeference import Georeference

_WINDOW_PIXELS = 2**24


class Cover(NamedTuple):
    """The pixels of one shape, counted along the grid's rows.

    A shape that ``is_small`` covers no pixel's centre, and has the one pixel that is nearest to its middle.
    """

    shape: int
    pixels: NDArray[np.int64]
    is_small: bool = False


class Shapes:
    """A file's features, with each part of a multiple one as a shape of its own. ``owners`` are their features.

    In ``numbers``, a feature's first part has that feature's number, from 1. Further parts follow the last feature.
    """

    def __init__(self, path: Path, features: Features) -> None:
        parts = [(owner, part) for owner, whole in enumerate(features.geometries) for part in _parts(whole)]
        self.path = path
        self.owners = np.array([owner for owner, _ in parts], np.int64)
        is_first = np.diff(self.owners, prepend=-1) > 0
        self.numbers = np.where(is_first, self.owners + 1, len(features.geometries) + (~is_first).cumsum())
        self.geometries = [part for _, part in parts]
        self.bounds = _bounds(self.geometries)
        self.crs = None if _cannot_be_degrees(features.crs, self.bounds) else features.crs
        self._needs_no_crs = bool(features.axes) and features.crs is None
        self._projected: dict[str, tuple[list[Any], NDArray[np.float64]]] = {}

    @property
    def are_points(self) -> bool:
        return all(geometry["type"] == "Point" for geometry in self.geometries)

    def cover(self, grid: Georeference, size: tuple[int, ...]) -> Iterator[Cover]:
        """In the file's order, for the shapes that reach a grid of ``size``. A polygon covers a pixel by its centre."""
        from hsigraph.io.containers.gdal import quietly

        geometries, bounds = self._in_system_of(grid)
        corners = to_pixels(grid, bounds[:, [0, 0, 2, 2]].ravel(), bounds[:, [1, 3, 1, 3]].ravel())
        corners = corners.reshape(-1, 4, 2)
        starts = np.floor(corners.min(1)).clip(0)
        stops = np.minimum(np.floor(corners.max(1)) + 1, size[:2])
        for shape in np.flatnonzero((starts < stops).all(1)).tolist():
            rows, cols = map(range, starts[shape].astype(int), stops[shape].astype(int))
            if geometries[shape]["type"] == "Point":
                yield Cover(shape, np.array([rows.start * size[1] + cols.start]))
                continue
            with quietly():
                positions = _drawn(geometries[shape], grid, rows, cols)
                middle = corners[shape].mean(0)
                is_small = not len(positions) and bool(((middle >= 0) & (middle < size[:2])).all())
                if is_small:
                    touched = _drawn(geometries[shape], grid, rows, cols, all_touched=True)
                    positions = touched[np.linalg.norm(touched + 0.5 - middle, axis=1).argsort()[:1]]
            if len(positions):
                yield Cover(shape, positions[:, 0] * size[1] + positions[:, 1], is_small)

    def _in_system_of(self, grid: Georeference) -> tuple[list[Any], NDArray[np.float64]]:
        if self.crs and grid.crs:
            if grid.crs not in self._projected:
                geometries = _transformed(self.geometries, self.crs, grid.crs)
                self._projected[grid.crs] = geometries, _bounds(geometries)
            return self._projected[grid.crs]
        if not self._needs_no_crs and (self.crs or grid.crs):
            lacking, other = ("The scene", self.path) if self.crs else (self.path, "the scene")
            message = f"{lacking} names no usable coordinate system, so it is taken to have that of {other}."
            warnings.warn(message, DataWarning, stacklevel=2)
        return self.geometries, self.bounds


def _parts(geometry: Any) -> list[Any]:
    if not geometry:
        return []
    if geometry["type"] == "GeometryCollection":
        return [part for member in geometry["geometries"] for part in _parts(member)]
    kind = geometry["type"].removeprefix("Multi")
    parts = [geometry["coordinates"]] if kind == geometry["type"] else geometry["coordinates"]
    return [{"type": kind, "coordinates": part} for part in parts if len(part)]


def _bounds(geometries: list[Any]) -> NDArray[np.float64]:
    """West, south, east and north; NaN for None."""
    from rasterio.features import bounds as bounds_of

    bounds = np.full((len(geometries), 4), np.nan)
    for own, geometry in zip(bounds, geometries, strict=True):
        if geometry:
            own[:] = bounds_of(geometry)
    return np.where(np.isfinite(bounds), bounds, np.nan)


def _cannot_be_degrees(crs: str | None, bounds: NDArray[np.float64]) -> bool:
    """GeoJSON is in degrees unless it says otherwise, but many programs write metres and say nothing."""
    from rasterio.crs import CRS

    beyond = (np.abs(bounds) > [360, 90, 360, 90]).any(1)
    return bool(crs and CRS.from_user_input(crs).is_geographic and beyond.all())


def _transformed(geometries: list[Any], source: str, target: str) -> list[Any]:
    """None for a shape that lies where the target system is not defined."""
    from rasterio.warp import transform_geom

    from hsigraph.io.containers.gdal import quietly

    try:
        with quietly():
            return list(transform_geom(source, target, geometries))
    except Exception:  # GDAL's errors have no public class
        if len(geometries) <= 1:
            return [None] * len(geometries)
    half = len(geometries) // 2
    return _transformed(geometries[:half], source, target) + _transformed(geometries[half:], source, target)


def _drawn(
    geometry: Any, grid: Georeference, rows: range, cols: range, *, all_touched: bool = False
) -> NDArray[np.int64]:
    """The ``(n, 2)`` positions that a shape covers within a window."""
    from rasterio import Affine
    from rasterio.features import is_valid_geom, rasterize

    found = [np.empty((0, 2), np.int64)]
    height = max(_WINDOW_PIXELS // len(cols), 1)
    for top in rows[::height] if is_valid_geom(geometry) else ():
        size = min(height, rows.stop - top), len(cols)
        transform = Affine(*grid.moved(top, cols.start).transform)
        image = rasterize([geometry], size, transform=transform, all_touched=all_touched, dtype="uint8")
        found.append(np.add(np.argwhere(image), (top, cols.start)))
    return np.concatenate(found)
