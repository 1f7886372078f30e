"""Hot and dead values that no adjacent pixel shares. This needs no more than one band."""

from typing import NamedTuple, Self

import numpy as np

from hsigraph.features.faults.robust import Array, median, quantiles

_AROUND = np.array([(-1, -1), (-1, 0), (-1, 1), (0, -1), (0, 1), (1, -1), (1, 0), (1, 1)])
_FEWEST_SPECTRA = 300
_GLINT = 4  # times the usual range; a pixel that is bright in several bands, but less so, is real


class Fences(NamedTuple):
    """Each band's usual range of values."""

    low: Array
    high: Array

    @classmethod
    def learn(cls, spectra: Array) -> Self | None:
        if len(spectra) < _FEWEST_SPECTRA:
            return None
        low, high = quantiles(spectra, [0.005, 0.995])
        return cls(low, np.where(high > low, high, np.inf))

    def lone_values(self, cube: Array) -> tuple[tuple[Array, ...], Array]:
        """Their rows, columns and bands, and the median of the adjacent pixels' values for each."""
        width = self.high - self.low
        is_far = (cube > self.high + width) | (cube < self.low - width)
        is_blank = cube[..., 0] == 0
        is_blank[is_blank] = ~cube[is_blank].any(1) & (cube.shape[2] > 3) & (self.low > 0).any()
        rows, cols = np.nonzero(is_far.any(2) | is_blank)
        own = cube[rows, cols]
        around = _adjacent_spectra(cube, rows, cols)
        usual = median(around)
        gap = np.fmax(own - np.fmax.reduce(around), np.fmin.reduce(around) - own)
        is_apart = gap > 0.7 * np.abs(own - usual)
        is_lone = is_apart & is_far[rows, cols] & (gap > width)
        n_raised = (np.abs(own - usual) > 0.2 * np.abs(own - usual).max(1, keepdims=True)).sum(1)
        is_narrow = n_raised <= 1 + cube.shape[2] // 20
        is_flat = (np.ptp(own, axis=1) == 0) & (is_apart.mean(1) > 0.5)
        is_blinding = (is_lone & (gap > _GLINT * width)).mean(1) > 0.5
        is_lone = (is_lone & is_narrow[:, None]) | (is_flat | is_blinding)[:, None]
        pixels, bands = np.nonzero(is_lone & np.isfinite(usual))
        return (rows[pixels], cols[pixels], bands), usual[pixels, bands]


def _adjacent_spectra(cube: Array, rows: Array, cols: Array) -> Array:
    """``(8, n, bands)``, with NaN beyond the cube."""
    down = rows + _AROUND[:, :1]
    across = cols + _AROUND[:, 1:]
    is_inside = (down >= 0) & (down < cube.shape[0]) & (across >= 0) & (across < cube.shape[1])
    spectra = cube[down * is_inside, across * is_inside]
    spectra[~is_inside] = np.nan
    return spectra
