"""Dead columns: a pushbroom sensor's detectors that give one value along the whole flight line."""

import numpy as np

from hsigraph.features.faults.robust import Array, spread_out

WIDEST_DEAD = 8  # columns; a wider constant area is fill or a background
_SHORTEST = 24  # rows
_ROWS = 64


def dead_columns(cube: Array) -> Array:
    """``(cols, bands)``: stuck at one value, where the columns around vary and seldom have that value."""
    cube = spread_out(cube, _ROWS)
    highest = np.fmax.reduce(cube, 0)
    is_long = np.isfinite(cube[..., 0]).sum(0) >= _SHORTEST
    is_constant = (highest == np.fmin.reduce(cube, 0)) & is_long[:, None]
    dead = np.zeros_like(is_constant)
    for col in np.flatnonzero(is_constant.any(1)).tolist():
        bands = np.flatnonzero(is_constant[col])
        around = slice(max(col - WIDEST_DEAD, 0), col + WIDEST_DEAD + 1)
        is_live = ~is_constant[around, bands]
        values = np.where(is_live, cube[:, around, bands], np.nan)
        n_known = np.isfinite(values).sum((0, 1))
        is_unusual = (values == highest[col, bands]).sum((0, 1)) < 0.1 * n_known
        is_varied = (np.abs(np.diff(values, axis=0)) > 0).sum((0, 1)) > 0.5 * n_known
        dead[col, bands] = is_unusual & is_varied & (is_live.mean(0) > 0.5)
    dead |= is_constant & (dead.mean(1, keepdims=True) > 0.5)
    # A painted or simulated line is constant too, but has a spectrum.
    has_spectrum = dead.all(1) & (np.ptp(highest, axis=1) > 0)
    is_extreme = (highest <= np.fmin.reduce(cube, (0, 1))) | (highest >= np.fmax.reduce(highest, 0))
    return dead & ~(has_spectrum & ~is_extreme.all(1))[:, None]


def copy_into_dead(cube: Array, dead: Array) -> None:
    """From the nearest live column. A mean of both sides would make mixed pixels at edges."""
    for col in np.flatnonzero(dead.any(1)).tolist():
        near = np.arange(max(col - WIDEST_DEAD, 0), min(col + WIDEST_DEAD + 1, len(dead)))
        near = near[np.argsort(np.abs(near - col), kind="stable")]
        bands = np.flatnonzero(dead[col])
        donors = near[dead[near][:, bands].argmin(0)]
        copied = cube[:, donors, bands]
        own = cube[:, col, bands]
        cube[:, col, bands] = np.where(np.isnan(copied + own), own, copied)
