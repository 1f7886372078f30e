"""Striped columns: a pushbroom sensor's detectors, each with a gain or an offset of its own."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.linalg import solveh_banded

from hsigraph.features.faults.robust import (
    MEDIAN_SIZE,
    QUARTILES_APART,
    Array,
    band_levels,
    complete_spectra,
    grouped_logs,
    log_scale,
    median,
    quantiles,
    running_median,
    spread_out,
    step_whitener,
)

_SHORTEST = 24  # rows
_WINDOW = 9  # columns, of which a stripe may take four
_FIRST_LOOK = 32  # rows
_FIRST_AXES = 48
_ROWS = 160
_PAIRS = 1500
_BEYOND_CHANCE = 7  # deviations of all columns' offsets

# In units of the scatter of the steps between adjacent pixels.
_STRONG = 1.2  # one column's offset
_PERVASIVE = 0.45  # the deviation of all columns' offsets
_FAINT = 0.15  # stripes below this, over all bands, are left alone


class Stripes(NamedTuple):
    """``cube * gain + offset`` is free of stripes. Both are ``(cols, bands)``."""

    gain: Array
    offset: Array

    @property
    def columns(self) -> Array:
        return ((self.gain != 1) | (self.offset != 0)).any(1)


class _Steps(NamedTuple):
    """From each column to the next, in some components of the spectra."""

    typical: Array  # (cols - 1, components): the median over the rows
    scatter: Array  # likewise, the deviation over the rows
    counts: Array  # (cols - 1, 1)
    to_bands: Array  # (components, bands)


def find_stripes(cube: Array) -> Stripes | None:
    """As one gain a column, as gains or as offsets: whichever leaves adjacent columns most alike."""
    if len(cube) < _SHORTEST or cube.shape[1] < 2 * _WINDOW:
        return None
    cube = spread_out(cube, _ROWS)
    levels = band_levels(cube)
    is_material = _material_test(cube)
    few_rows = spread_out(cube, _FIRST_LOOK)
    first_look = (_brightness_steps(few_rows, levels), _principal_steps(few_rows, _FIRST_AXES))
    if not any(_stripe_variances(steps, is_material, leniency=0.8).any() for steps in first_look):
        return None
    flat = _column_offsets(_brightness_steps(cube, levels), is_material)
    log_gains = _column_offsets(_principal_steps(log_scale(cube, levels)), is_material)
    offsets = _column_offsets(_principal_steps(cube), is_material)
    candidates = [
        Stripes(np.exp(-flat), np.zeros_like(flat)),
        Stripes(np.exp(-log_gains), np.zeros_like(flat)),
        Stripes(np.ones_like(flat), -offsets),
    ]
    few_rows = spread_out(cube, 2 * _FIRST_LOOK)
    roughness = np.array([_roughness((few_rows * gain + offset) / levels) for gain, offset in candidates])
    roughness[0] *= 0.99  # it has far fewer parameters to fit the scene's own texture with
    best = candidates[roughness.argmin()]
    return best if _are_worth_mending(best, few_rows) else None


def _roughness(cube: Array) -> float:
    return float(np.nanmean(np.sqrt(np.abs(np.diff(cube, axis=1)))))


def _are_worth_mending(stripes: Stripes, cube: Array) -> bool:
    if not stripes.columns.any():
        return False
    mended = cube * stripes.gain + stripes.offset
    usual_step = median(np.abs(complete_spectra(np.diff(mended, axis=1), _PAIRS))) / MEDIAN_SIZE
    change = complete_spectra((mended - cube)[:, stripes.columns], _PAIRS)
    contrast = change / np.where(usual_step > 0, usual_step, np.inf)
    return bool(np.mean(contrast**2) > _FAINT**2)


def _stripe_free_steps(steps: Array) -> Array:
    """A stripe adds the same to the steps in every row, so their differences lack it."""
    some_columns = spread_out(steps.swapaxes(0, 1), 4 * _PAIRS // len(steps)).swapaxes(0, 1)
    sample = complete_spectra(np.diff(some_columns, axis=0), _PAIRS)
    return sample if len(sample) else np.zeros_like(steps[0, :1])


def _brightness_steps(cube: Array, levels: Array) -> _Steps:
    """The best estimate of a flat gain: the ground seldom changes its brightness and not its colour."""
    steps = np.diff(grouped_logs(cube, levels), axis=1)
    whiten = step_whitener(_stripe_free_steps(steps))
    weights = whiten @ whiten.sum(0)
    return _summary(steps @ weights[:, None] / weights.sum(), np.ones((1, len(levels))), 1e-4)


def _principal_steps(cube: Array, most_axes: int | None = None) -> _Steps:
    """A scene's texture lies along a few axes, so along the others even a faint stripe stands out."""
    steps = np.diff(cube, axis=1)
    sample = _stripe_free_steps(steps)
    unit, large = quantiles(np.abs(sample), [0.5, 0.9])
    is_used = unit > 0.01 * large  # not so in a band of coarser pixels or few values: most steps are nothing
    scale = is_used / np.where(is_used, unit, 1)
    sample = np.clip(sample * scale, -10, 10)
    axes = np.linalg.eigh(sample.T @ sample)[1][:, -max(is_used.sum(), 1) :]
    axes = spread_out(axes.T, most_axes or len(axes)).T
    return _summary(steps @ (axes * scale[:, None]), axes.T * unit, 1e-2)


def _summary(steps: Array, to_bands: Array, least_scatter: float) -> _Steps:
    low, typical, high = quantiles(steps, [0.25, 0.5, 0.75])
    counts = np.isfinite(steps[..., :1]).sum(0)
    scatter = (high - low) / QUARTILES_APART
    scatter = np.fmax(scatter, np.fmax(median(scatter), least_scatter))
    return _Steps(np.where(counts >= _SHORTEST, typical, 0), scatter, counts, to_bands)


def _stripe_variances(steps: _Steps, is_material: Callable[[Array], Array], leniency: float = 1) -> Array:
    """``(cols, components)``: how large a stripe to expect. A running median keeps the scene's own edges."""
    profile = np.pad(steps.typical, [(1, 0), (0, 0)]).cumsum(0)
    offsets = profile - running_median(profile, _WINDOW)
    # A stripe is reached by a step, and left by one. The scene's own ridges are gentler.
    sides = np.abs(np.pad(steps.typical / steps.scatter, [(1, 1), (0, 0)]))
    is_abrupt = np.maximum(sides[1:], sides[:-1]) > _STRONG
    scatter = np.pad(steps.scatter, [(1, 1), (0, 0)], mode="edge")
    contrast = np.abs(offsets) / np.maximum(scatter[1:], scatter[:-1])

    deviation = median(np.abs(np.diff(steps.typical, axis=0))) / MEDIAN_SIZE / 6**0.5
    chance = 3 / np.sqrt(max(np.median(steps.counts), 1))
    is_pervasive = deviation > leniency * max(_PERVASIVE, chance) * median(steps.scatter)
    is_pervasive &= median(steps.typical[1:] * steps.typical[:-1]) < 0  # each step tends to undo the last
    pervasive = np.where(is_pervasive, deviation**2, 0)

    stands_out = (contrast > _STRONG) & (np.abs(offsets) > _BEYOND_CHANCE * deviation)
    stands_out[[0, -1]] &= contrast[[0, -1]] > 2 * _STRONG  # with one side only, a slope looks the same
    is_edge_of_stripe = (stands_out & is_abrupt).any(1)
    is_suspect = stands_out.any(1) & (np.convolve(is_edge_of_stripe, np.ones(3), "same") > 0)
    is_striped = is_suspect & ~is_material(is_suspect)
    return pervasive + is_striped[:, None] * offsets**2


def _material_test(cube: Array) -> Callable[[Array], Array]:
    def is_material(is_suspect: Array) -> Array:
        found = np.zeros_like(is_suspect)
        sound = np.flatnonzero(~is_suspect)
        if len(sound) < 2:
            return is_suspect
        for col in np.flatnonzero(is_suspect).tolist():
            beside = sound[np.argsort(np.abs(sound - col), kind="stable")[:2]]
            found[col] = _is_road(cube[:, col], cube[:, beside[0]], cube[:, beside[1]])
        return found

    return is_material


def _is_road(own: Array, first: Array, second: Array) -> bool:
    """A road hides the ground, or differs from it as materials do: smoothly, in most bands, and in colour."""
    is_known = np.isfinite(own + first + second)[:, 0]
    if is_known.sum() < _SHORTEST:
        return True
    own, first, second = (column[is_known].astype(np.float64) for column in (own, first, second))
    ground = (first + second) / 2
    continuity = _correlation(first, second)
    if continuity > 0.5 and _correlation(own, ground) < continuity / 2:
        return True
    difference = median(own - ground)
    for shape in (median(ground), np.ones_like(difference), ground.std(0)):
        unexplained = difference - shape * (shape @ difference) / (shape @ shape)
        if np.linalg.norm(unexplained) < 0.25 * np.linalg.norm(difference):
            return False
    relative = difference / np.abs(ground).mean(0)
    size = np.nan_to_num(np.abs(difference))
    is_in_few_bands = np.median(size) < 0.1 * np.quantile(size, 0.95)
    is_rough = len(size) > 16 and median(np.abs(np.diff(relative))) > 0.3 * median(np.abs(relative))
    return not (is_in_few_bands or is_rough)


def _correlation(first: Array, second: Array) -> float:
    """Along two columns, in the median band."""
    first = first - first.mean(0)
    second = second - second.mean(0)
    norms = np.linalg.norm(first, axis=0) * np.linalg.norm(second, axis=0)
    return float(np.median((first * second).sum(0) / np.where(norms > 0, norms, 1)))


def _column_offsets(steps: _Steps, is_material: Callable[[Array], Array]) -> Array:
    """``(cols, bands)``: the likeliest offsets, given that the scene's own steps average to nearly nothing."""
    variances = _stripe_variances(steps, is_material)
    noise = 4 * steps.scatter**2 / np.maximum(steps.counts, 1)  # rows are not independent
    noise = np.where(steps.counts >= _SHORTEST, noise, np.inf)
    # What a stripe cannot explain of a step is an edge of the scene, and counts as more noise.
    edges = np.maximum(steps.typical**2 - 9 * (variances[1:] + variances[:-1]), 0)
    for _ in range(3):
        offsets = _posterior_mean(steps.typical, noise + edges, variances)
        edges = np.maximum(edges / 2, (steps.typical - np.diff(offsets, axis=0)) ** 2)
    return (offsets @ steps.to_bands).astype(np.float32)


def _posterior_mean(steps: Array, noise: Array, variances: Array) -> Array:
    """Minimise ``sum (diff(s) - steps)^2 / noise + sum s^2 / variances``, for all components in one banded solve."""
    weights = np.pad(1 / noise.astype(np.float64), [(1, 1), (0, 0)])
    pulls = weights * np.pad(steps, [(1, 1), (0, 0)])
    diagonal = weights[1:] + weights[:-1] + 1 / np.maximum(variances, 1e-20)
    banded = np.stack([-weights[:-1].T.ravel(), diagonal.T.ravel()])
    solution = solveh_banded(banded, (pulls[:-1] - pulls[1:]).T.ravel())
    return np.where(variances > 0, solution.reshape(variances.T.shape).T, 0)
