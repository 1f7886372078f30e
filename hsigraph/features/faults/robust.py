"""Statistics that a minority of wild or missing values cannot move."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]

QUARTILES_APART = 1.349  # in a normal distribution's deviations
MEDIAN_SIZE = 0.6745  # of a standard normal value
_LEVEL_SAMPLE = 500
_GROUPS = 16


def quantiles(values: Array, levels: Sequence[float]) -> Array:
    """Along the first axis, without NaN. One sort is many times faster than ``np.nanquantile``."""
    ordered = np.moveaxis(values, 0, -1).copy()
    ordered.sort()
    last = np.maximum((ordered == ordered).sum(-1, keepdims=True) - 1, 0)
    places = last * np.array(levels)
    below = np.take_along_axis(ordered, np.floor(places).astype(int), -1)
    above = np.take_along_axis(ordered, np.ceil(places).astype(int), -1)
    return np.moveaxis(below / 2 + above / 2, -1, 0)


def median(values: Array) -> Array:
    return quantiles(values, [0.5])[0]


def windows_around(length: int, size: int) -> Array:
    """``(length, size)``: the places around each place. At the ends the window stops moving."""
    size = min(size, length)
    first = np.clip(np.arange(length) - size // 2, 0, length - size)
    return first[:, None] + np.arange(size)


def running_median(values: Array, size: int) -> Array:
    """Along the first axis."""
    return median(values[windows_around(len(values), size).T])


def spread_out(values: Array, count: int) -> Array:
    """At most ``count`` rows, evenly spaced, and the same ones if the rows are reversed."""
    if len(values) <= count:
        return values
    first_half = np.linspace(0, len(values) - 1, count)[: count // 2].astype(int)
    return values[np.concatenate([first_half, len(values) - 1 - first_half[::-1]])]


def complete_spectra(cube: Array, count: int) -> Array:
    """About ``count`` valid pixels at most, and the same ones if the cube is upside down."""
    valid = np.isfinite(cube[..., 0])
    draws = np.random.default_rng(0).random(((len(cube) + 1) // 2, cube.shape[1]), np.float32)
    mirrored = np.concatenate([draws, draws[: len(cube) // 2][::-1]])
    return cube[valid & (mirrored < count / max(valid.sum(), 1))]


def band_levels(cube: Array) -> Array:
    """A positive, typical size of each band's values."""
    levels = quantiles(np.abs(complete_spectra(cube, _LEVEL_SAMPLE)), [0.75])[0]
    return np.where(levels > 0, levels, 1)


def log_scale(values: Array, levels: Array, floor: float = 0.01) -> Array:
    """The logarithm, up to a constant, but flat below ``floor * levels``, where noise would rule it."""
    return np.log((values / levels) ** 2 + floor**2) / 2


def band_groups(n_bands: int) -> Array:
    """``(bands, groups)``: the weights that average adjacent bands."""
    n_groups = min(n_bands, _GROUPS)
    members = np.eye(n_groups, dtype=np.float32)[np.arange(n_bands) * n_groups // n_bands]
    return members / members.sum(0)


def grouped_logs(cube: Array, levels: Array) -> Array:
    """In these, a gain that is smooth along the spectrum is an offset."""
    groups = band_groups(len(levels))
    return log_scale(cube @ (groups / levels[:, None]), np.ones(1, np.float32), floor=0.002)


def step_whitener(steps: Array) -> Array:
    """Of ``(n, d)`` steps between adjacent pixels. Those across edges are weighted down, as by Student's t."""
    steps = steps.astype(np.float64)
    identity = np.eye(steps.shape[1])
    weights = np.ones((len(steps), 1))
    for _ in range(3):
        covariance = (weights * steps).T @ steps / max(len(steps), 1)
        floor = 1e-4 * np.trace(covariance) / len(identity) + 1e-10
        whiten = np.linalg.inv(np.linalg.cholesky(covariance + floor * identity)).T
        weights = 2 / (1 + ((steps @ whiten) ** 2).mean(1, keepdims=True))
    return whiten.astype(np.float32)
