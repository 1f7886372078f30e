"""How much ground the pixels of an image cover."""

import math
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from hsigraph.rasters.georeference import Georeference, Lookup
from hsigraph.rasters.resampling import interpolation_matrix

_NODE_SPACING = 10_000  # metres, over which a pixel's area is linear to about one part in a million
_MOST_NODES = 129
_BLOCK_PIXELS = 2**20


@dataclass(frozen=True, eq=False)
class PixelAreas:
    """Square metres for each pixel: ``values`` at the pixels ``node_rows`` x ``node_cols``, and linear between."""

    node_rows: NDArray[Any]
    node_cols: NDArray[Any]
    values: NDArray[np.float64]

    @classmethod
    def of(cls, place: Georeference | Lookup | None, shape: tuple[int, ...]) -> Self | None:
        """None if ``place`` does not say where on the ground the image lies."""
        if isinstance(place, Lookup):
            return cls._of_a_swath(place, shape)
        if place is None or not (size := place.nominal_size()):
            return None
        rows, cols = (
            np.linspace(0, n - 1, min(n, _MOST_NODES, 2 + math.floor(n * size / _NODE_SPACING)))
            for n in shape[:2]
        )
        values = place.ground_areas(rows, cols)
        return None if values is None else cls(rows, cols, values)

    @classmethod
    def _of_a_swath(cls, lookup: Lookup, shape: tuple[int, ...]) -> Self | None:
        """A pixel of a swath covers the cells that show it on the map."""
        cells = cls.of(lookup.georeference, lookup.rows.shape)
        if cells is None:
            return None
        rows, cols = shape[:2]
        pixel_of_cell = lookup.to_map(np.arange(rows * cols).reshape(rows, cols), -1)
        values = cells.of_labels(pixel_of_cell, rows * cols).reshape(rows, cols)
        return cls(np.arange(rows), np.arange(cols), values)

    @property
    def mean(self) -> float:
        return float(self.values.mean())

    @property
    def are_equal(self) -> bool:
        return bool(np.ptp(self.values) == 0)

    def window(self, rows: Any, cols: Any) -> NDArray[np.float64]:
        """``(len(rows), len(cols))``."""
        down = interpolation_matrix(self.node_rows, np.asarray(rows))
        across = interpolation_matrix(self.node_cols, np.asarray(cols))
        return down.T @ self.values @ across

    def of_labels(self, labels: NDArray[Any], count: int, step: int = 1) -> NDArray[np.float64]:
        """The area of each label's pixels. ``labels`` has every ``step``-th row and column, and -1 for no data."""
        n_rows, n_cols = labels.shape
        totals = np.zeros(count + 1)
        height = max(_BLOCK_PIXELS // max(n_cols, len(self.node_rows)), 1)
        for top in range(0, n_rows, height):
            block = labels[top : top + height]
            weights = None
            if not self.are_equal:
                weights = self.window((top + np.arange(len(block))) * step, np.arange(n_cols) * step).ravel()
            totals += np.bincount(block.ravel() + 1, weights, count + 1)
        return totals[1:] * (self.values[0, 0] if self.are_equal else 1)
