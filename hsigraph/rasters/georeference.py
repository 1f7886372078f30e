"""Where pixels lie on the ground."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray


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

    def locate(self, row: float, col: float) -> tuple[float, float]:
        """``(x, y)``. A pixel's centre is at ``row + 0.5``, ``col + 0.5``."""
        a, b, c, d, e, f = self.transform
        return a * col + b * row + c, d * col + e * row + f

    def moved(self, row: int, col: int) -> "Georeference":
        """That of a crop which starts at this pixel."""
        a, b, _, d, e, _ = self.transform
        x, y = self.locate(row, col)
        return replace(self, transform=(a, b, x, d, e, y))

    def pixel_area(self) -> float | None:
        """In square metres, if the coordinates are projected."""
        from rasterio.crs import CRS

        if not self.crs or not (system := CRS.from_user_input(self.crs)).is_projected:
            return None
        a, b, _, d, e, _ = self.transform
        return abs(a * e - b * d) * system.linear_units_factor[1] ** 2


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


def epsg(code: Any) -> str:
    """The WKT of an EPSG code."""
    from rasterio.crs import CRS

    return str(CRS.from_epsg(int(code)).to_wkt())
