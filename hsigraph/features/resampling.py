"""Spectra as another sensor would see them."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from hsigraph.features.preprocessing import gaps
from hsigraph.rasters.resampling import interpolation_matrix

_SIGMA_PER_WIDTH = 1 / np.sqrt(8 * np.log(2))


def resampled(
    values: NDArray[Any], source: NDArray[Any], target: NDArray[Any], widths: Any
) -> NDArray[np.float64]:
    """As bands with Gaussian responses would see the spectra; NaN for a band that a spectrum does not cover."""
    order = np.argsort(source, kind="stable")
    source = source[order]
    values = np.where(np.abs(values) < 1e30, values, np.nan)[:, order]  # USGS marks a gap with -1.23e34
    sigmas = _SIGMA_PER_WIDTH * (_spacings(target) if widths is None else np.asarray(widths, float))
    spacings = _spacings(source)
    offsets = source[:, None] - target
    response = np.exp(-0.5 * (offsets / sigmas.clip(1e-9)) ** 2) * spacings[:, None]
    # A library that is no finer than the bands has been smoothed as much already, and is interpolated.
    nearest = np.abs(offsets).argmin(0)
    coarse = spacings[nearest] > 2 * sigmas
    response[:, coarse] = interpolation_matrix(source, target[coarse])
    response /= response.sum(0).clip(1e-300)
    known = np.isfinite(values) @ response
    covered = (known > 0.5) & (np.abs(source[nearest] - target) <= spacings[nearest].clip(sigmas))
    return np.where(covered, np.nan_to_num(values) @ response / known.clip(0.5), np.nan)


def _spacings(x: NDArray[Any]) -> NDArray[np.float64]:
    """The step at each position, leaving out the gaps."""
    order = np.argsort(x)
    steps = np.ones(len(x))
    for run in np.split(order, gaps(x[order])):
        steps[run] = np.gradient(x[run]) if len(run) > 1 else 1
    return steps
