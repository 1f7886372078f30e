"""Where pixels lie on the ground."""

import math
import re
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

_TRUE_TO_AREA = 0.005
_DIFFERENCE = 10  # metres, each way from a point, for the derivatives of a projection


@dataclass(frozen=True)
class Georeference:
    """Where an image lies.

    Attributes
    ----------
    transform : (a, b, c, d, e, f)
        ``x = a col + b row + c`` and ``y = d col + e row + f``, from the image's top left corner.
    crs : str or None
        As WKT.

    Examples
    --------
    >>> Georeference((30, 0, 500, 0, -30, 900)).locate(row=1, col=2)
    (560, 870)
    """

    transform: tuple[float, ...]
    crs: str | None = None

    def locate(self, row: Any, col: Any) -> tuple[Any, Any]:
        """``(x, y)``. A pixel's centre is at ``row + 0.5``, ``col + 0.5``."""
        a, b, c, d, e, f = self.transform
        return a * col + b * row + c, d * col + e * row + f

    def moved(self, row: int, col: int) -> "Georeference":
        """That of a crop which starts at this pixel."""
        a, b, _, d, e, _ = self.transform
        x, y = self.locate(row, col)
        return replace(self, transform=(a, b, x, d, e, y))

    def pixel_area(self, row: int = 0, col: int = 0) -> float | None:
        """The square metres of ground in one pixel. None if the coordinate system does not tell."""
        areas = self.ground_areas(np.array([row]), np.array([col]))
        return None if areas is None else float(areas[0, 0])

    def nominal_size(self) -> float | None:
        """A pixel's side in metres, where the map is true to scale. None if the system is not tied to the ground."""
        from rasterio.crs import CRS

        system = CRS.from_user_input(self.crs) if self.crs else None
        if system is None or not (system.is_projected or system.is_geographic):
            return None
        metres = system.units_factor[1] * (1 if system.is_projected else _ellipsoid(system)[0])
        return math.sqrt(self._cell_area) * metres

    def ground_areas(self, rows: NDArray[Any], cols: NDArray[Any]) -> NDArray[np.float64] | None:
        """The square metres of ground in the pixels ``rows`` x ``cols``. None if the system does not tell.

        A projection that is true to area within 0.5% at all of them, as UTM is, is taken at its word.
        """
        from rasterio.crs import CRS
        from scipy import ndimage

        size = self.nominal_size()
        if not size:
            return None
        system = CRS.from_user_input(self.crs)
        row, col = np.meshgrid(rows + 0.5, cols + 0.5, indexing="ij")
        step = _DIFFERENCE / size
        down = np.array([step, -step, 0, 0])[:, None, None]
        across = np.array([0, 0, step, -step])[:, None, None]
        below, above, right, left = _in_space(system, *self.locate(row + down, col + across))
        areas = np.linalg.norm(np.cross(below - above, right - left), axis=-1) / (2 * step) ** 2

        is_off_the_globe = np.isnan(areas)
        if system.is_projected and (np.abs(areas[~is_off_the_globe] / size**2 - 1) < _TRUE_TO_AREA).all():
            return np.full(areas.shape, self._cell_area * system.units_factor[1] ** 2)
        if is_off_the_globe.all():
            return None
        _, nearest = ndimage.distance_transform_edt(is_off_the_globe, return_indices=True)
        return areas[tuple(nearest)]

    @property
    def _cell_area(self) -> float:
        a, b, _, d, e, _ = self.transform
        return abs(a * e - b * d)


def _ellipsoid(system: Any) -> tuple[float, float]:
    """Its two semi-axes in metres. It need not be the Earth's."""
    pattern = r'ELLIPSOID\["(?:[^"]|"")*",([^,]+),([^,]+),LENGTHUNIT\["[^"]*",([^,\]]+)'
    found = re.findall(pattern, system.to_wkt(version="WKT2_2019"))
    radius, inverse_flattening, metres = map(float, found[0])
    flattening = 1 / inverse_flattening if inverse_flattening else 0
    return radius * metres, radius * metres * (1 - flattening)


def _in_space(system: Any, x: Any, y: Any) -> NDArray[np.float64]:
    """``(..., 3)`` metres from the centre of the ellipsoid, and NaN for a point that is not on it."""
    from rasterio import Env
    from rasterio._err import CPLE_BaseError
    from rasterio.warp import transform

    geocentric = "+proj=geocent +a={} +b={} +units=m".format(*_ellipsoid(system))

    def convert(x: NDArray[Any], y: NDArray[Any]) -> NDArray[np.float64]:
        try:
            return np.transpose(transform(system, geocentric, x, y, np.zeros(len(x))))
        except CPLE_BaseError:  # one point that fails spoils the call
            if len(x) == 1:
                return np.full((1, 3), np.nan)
            half = len(x) // 2
            return np.concatenate([convert(x[:half], y[:half]), convert(x[half:], y[half:])])

    points = np.full((*x.shape, 3), np.nan)
    is_possible = system.is_projected | (np.abs(y) * system.units_factor[1] <= np.pi / 2)
    with Env():
        points[is_possible] = convert(x[is_possible], y[is_possible])
    return np.where(np.isfinite(points), points, np.nan)


@dataclass(frozen=True, eq=False)
class Lookup:
    """For each cell of a map grid, the row and column of the swath that shows it, or -1."""

    rows: NDArray[np.int64]
    cols: NDArray[np.int64]
    georeference: Georeference

    def moved(self, row: int, col: int) -> "Lookup":
        """That of a crop which starts at this pixel."""
        return replace(self, rows=self.rows - row, cols=self.cols - col)

    def to_map(self, swath: NDArray[Any], blank: float) -> NDArray[Any]:
        seen = self._within(swath.shape)
        image = np.full((*seen.shape, *swath.shape[2:]), blank, swath.dtype)
        image[seen] = swath[self.rows[seen], self.cols[seen]]
        return image

    def to_swath(self, image: NDArray[Any], shape: tuple[int, ...]) -> NDArray[Any]:
        """0 where no cell shows a pixel."""
        seen = self._within(shape)
        swath = np.zeros(shape, image.dtype)
        swath[self.rows[seen], self.cols[seen]] = image[seen]
        return swath

    def _within(self, shape: tuple[int, ...]) -> NDArray[np.bool_]:
        return (self.rows >= 0) & (self.rows < shape[0]) & (self.cols >= 0) & (self.cols < shape[1])


def from_centres(y: NDArray[Any], x: NDArray[Any], crs: str | None) -> Georeference | None:
    """From the coordinates of the pixels' centres, if they are evenly spaced."""
    steps = []
    for axis in (x, y):
        if len(axis) < 2 or axis.dtype.kind not in "iuf" or axis[0] == axis[-1]:
            return None
        steps.append((float(axis[-1]) - float(axis[0])) / (len(axis) - 1))
        slack = 0.01 * abs(steps[-1]) + np.spacing(np.abs(axis).max())
        if np.abs(np.diff(axis.astype(np.float64)) - steps[-1]).max() > slack:
            return None
    dx, dy = steps
    return Georeference((dx, 0.0, float(x[0]) - dx / 2, 0.0, dy, float(y[0]) - dy / 2), crs)


def from_gdal_order(numbers: Any, crs: str | None) -> Georeference:
    x, a, b, y, d, e = map(float, numbers)
    return Georeference((a, b, x, d, e, y), crs)


@lru_cache(16)
def with_a_name(wkt: str) -> str:
    """A system that was built from parameters has no name. This gives the registered one that equals it, if any."""
    from rasterio import Env
    from rasterio.crs import CRS

    if not re.match(r'(?i)\w+\["(unnamed|unknown)', wkt):
        return wkt
    with Env():
        system = CRS.from_wkt(wkt)
        code = system.to_epsg()
        return epsg(code) if code and CRS.from_epsg(code).to_dict() == system.to_dict() else wkt


def epsg(code: Any) -> str:
    """The WKT of an EPSG code."""
    from rasterio.crs import CRS

    return str(CRS.from_epsg(int(code)).to_wkt())
