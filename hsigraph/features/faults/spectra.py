"""Bad values and bad bands, which a pixel's other bands contradict and can replace. It takes many narrow bands."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from hsigraph.features.faults.robust import (
    MEDIAN_SIZE,
    Array,
    median,
    quantiles,
    running_median,
    windows_around,
)

_FEWEST_BANDS = 20
_FEWEST_SPECTRA = 300
_SMOOTH = 0.9  # the step from band to band, against the deviation from the usual spectrum
_BLOCK = 7  # bands, of which a spike may take three
_FEWEST_SATURATED = 15  # of the spectra
_SCALED_SHARE = 0.98
_RANK = 12
_WILD = 12  # times the scatter about the prediction
_AROUND = 21  # bands
_BAD_BAND = 10  # times the misfit of the bands around
_MILD_BAD_BAND = 25  # the same for a misfit well below the signal, or for noise, which the denoiser bears
_DEAD = 0.02  # of the predicted value; no absorption is this deep


@dataclass(frozen=True, kw_only=True)
class Predictor:
    """Predicts each band from the medians of blocks of bands, which a few wild values cannot move.

    It works on standard scores, ``(spectra - centre) / spread``, and ``scatter`` is its usual error in those.
    """

    centre: Array
    spread: Array
    coefficients: Array
    scatter: Array

    @classmethod
    def learn(cls, spectra: Array) -> Self | None:
        """None if there is too little to learn from, or if the spectra are not smooth."""
        if len(spectra) < _FEWEST_SPECTRA or spectra.shape[1] < _FEWEST_BANDS:
            return None
        low, centre, high = quantiles(spectra, [0.02, 0.5, 0.98])
        spread = (high - low) / 4
        if not median(spread) > 0:
            return None
        spread = np.maximum(spread, 1e-3 * median(spread))
        scores = (spectra - centre) / spread
        if not _are_smooth(scores):
            return None
        medians = _block_medians(scores)
        own_block = medians[:, np.arange(len(centre)) * (medians.shape[1] - 1) // len(centre)]
        coefficients = _least_squares(medians, own_block + np.clip(scores - own_block, -3, 3))
        scatter = median(np.abs(scores - medians @ coefficients)) / MEDIAN_SIZE
        return cls(centre=centre, spread=spread, coefficients=coefficients, scatter=np.maximum(scatter, 1e-3))

    @property
    def tolerance(self) -> Array:
        """The least error, in standard scores, that is both beyond chance and large enough to matter."""
        return np.maximum(_WILD * self.scatter, 1)

    def scores(self, spectra: Array) -> Array:
        return (spectra - self.centre) / self.spread

    def excess(self, scores: Array) -> Array:
        return scores - _block_medians(scores) @ self.coefficients

    def suspect_values(self, spectra: Array) -> Array:
        """Narrow peaks, and values that drop to nothing. Any other dip may be a material's absorption."""
        scores = self.scores(spectra)
        excess = self.excess(scores)
        suspect = np.abs(excess) > self.tolerance
        pixels, bands = np.nonzero(suspect)
        size = excess[pixels, bands]
        value = spectra[pixels, bands]
        around = pixels, windows_around(len(self.centre), 9)[bands].T
        is_narrow = np.abs(size) > 4 * median(np.abs(excess[around]))
        is_narrow &= (scores[pixels, bands] - median(scores[around])) / size > 0.5
        is_peak = (size > 0) & (value > median(spectra[around]))
        is_dead = (size < 0) & (value <= _DEAD * (value - size * self.spread[bands]))
        suspect[pixels, bands] = is_narrow & (is_peak | is_dead)
        return suspect

    def bad_bands(self, spectra: Array) -> Array:
        """Those that noise or a spike spoils in many pixels, so that they fit far worse than the bands around."""
        scores = self.scores(spectra)
        excess = self.excess(scores)
        misfit = _width(excess) * self.spread
        is_suspect = misfit > 2 * running_median(misfit, _AROUND)
        if not is_suspect.any() or is_suspect.mean() > 0.5:
            return np.zeros_like(is_suspect)
        # Medians of blocks miss a narrow feature of the materials, but all the sound bands together do not.
        is_wild = np.abs(excess) > 3 * self.tolerance
        is_wild &= is_wild.mean(0) < 0.01
        residuals = _residuals(np.where(is_wild, scores - excess, scores), ~is_suspect) * self.spread
        low, high = quantiles(residuals, [0.01, 0.99])
        misfit = high - low
        ratio = misfit / running_median(misfit, _AROUND)
        size = misfit / np.maximum(running_median(self.spread, _AROUND), self.spread)
        least_ratio = np.where((size > 2) & ~_is_noise(residuals), _BAD_BAND, _MILD_BAD_BAND)
        is_bad = is_suspect & (ratio > least_ratio) & (size > 0.25)
        for band in np.flatnonzero(is_bad).tolist():
            bump = spectra[:, band] - median(spectra[:, _nearest(~is_suspect, band, 4)].T)
            above = median(bump[residuals[:, band] >= high[band]])
            below = median(bump[residuals[:, band] <= low[band]])
            is_absorption = -below > 2 * abs(above)
            is_bad[band] = not is_absorption
        return is_bad


@dataclass(frozen=True, kw_only=True)
class UsualSpectra:
    """Probabilistic principal components: a spectrum is ``mean + loadings @ standard normal + noise``.

    ``loadings`` are in units of the ``noise``. A band whose noise is infinite takes no part.
    """

    mean: Array
    loadings: Array
    noise: Array

    @classmethod
    def learn(cls, spectra: Array, noise: Array) -> Self:
        mean = spectra.mean(0)
        scores = ((spectra - mean) / noise).astype(np.float64)
        variances, axes = np.linalg.eigh(scores.T @ scores / len(scores))
        rank = min(_RANK, len(mean) // 3)
        loadings = axes[:, -rank:] * np.sqrt(variances[-rank:].clip(0))
        return cls(mean=mean, loadings=loadings, noise=noise)

    def filled(self, spectra: Array, missing: Array) -> Array:
        """The ``missing`` values replaced by their expectations given the rest."""
        n_bands, rank = self.loadings.shape
        products = (self.loadings[:, :, None] * self.loadings[:, None]).reshape(n_bands, -1)
        precisions = (~missing @ products).reshape(-1, rank, rank) + np.eye(rank)
        evidence = np.where(missing, 0, (spectra - self.mean) / self.noise) @ self.loadings
        factors = np.linalg.solve(precisions, evidence[..., None])[..., 0]
        expected = factors @ self.loadings.T * self.noise + self.mean
        return np.where(missing & np.isfinite(self.noise), expected, spectra)


def wild_values(
    spectra: Array, missing: Array, predictor: Predictor, subspace: UsualSpectra, strictness: float = 1
) -> Array:
    """The suspect values that all the pixel's other bands contradict too."""
    wild = predictor.suspect_values(spectra) & np.isfinite(subspace.noise)
    pixels = np.flatnonzero(wild.any(1))
    expected = subspace.filled(spectra[pixels], (wild | missing)[pixels])
    wild[pixels] &= np.abs(spectra[pixels] - expected) > strictness * predictor.tolerance * predictor.spread
    return wild


def saturation_levels(spectra: Array) -> Array:
    """Each band's highest value where many more pixels have it than have the next, and elsewhere infinity."""
    highest = spectra.max(0)
    is_highest = spectra == highest
    next_highest = np.where(is_highest, -np.inf, spectra).max(0)
    counts = is_highest.sum(0)
    piles_up = counts > np.maximum(5 * (spectra == next_highest).sum(0), _FEWEST_SATURATED)
    piles_up &= counts < len(spectra)
    # Copies of one pixel, or a material with no noise, share their other values too.
    for band in np.flatnonzero(piles_up).tolist():
        piles_up[band] = np.ptp(spectra[is_highest[:, band]], axis=0).any()
    levels = np.where(np.isin(highest, highest[piles_up]), highest, np.inf).astype(np.float32)
    # Where every spectrum touches the level, they were scaled to it, as by removing their continuum.
    return np.full_like(levels, np.inf) if (spectra >= levels).any(1).mean() > _SCALED_SHARE else levels


def band_estimates(spectra: Array, is_bad: Array) -> Array:
    """``(bands + 1, bad bands)``: each bad band as a sum of the sound ones beside it, and a constant."""
    matrix = np.zeros((len(is_bad) + 1, is_bad.sum()), np.float32)
    unit = np.abs(spectra).mean(dtype=np.float64)
    for column, band in enumerate(np.flatnonzero(is_bad).tolist()):
        beside = _nearest(~is_bad, band, 4)
        design = np.column_stack([spectra[:, beside] / unit, np.ones(len(spectra))])
        target = spectra[:, band] / unit
        weights = _fit_below_spikes(design, target)
        matrix[beside, column] = weights[:-1]
        matrix[-1, column] = weights[-1] * unit
    return matrix


def _is_noise(residuals: Array) -> Array:
    """Whether they have the shape of a bell. A spike makes them lopsided, or parts them in two."""
    lowest, low, middle, high, highest = quantiles(residuals, [0.01, 0.25, 0.5, 0.75, 0.99])
    tails = np.array([middle - lowest, highest - middle]) / (high - low)  # 1.7 each, if they are normal
    return ((tails > 1.2) & (tails < 2.6)).all(0)


def _width(values: Array) -> Array:
    return np.ptp(quantiles(values, [0.01, 0.99]), axis=0)


def _residuals(scores: Array, is_sound: Array) -> Array:
    """Of each band, from its regression on the sound bands other than itself."""
    centred = scores - scores.mean(0)
    gram = (centred.T @ centred).astype(np.float64)
    sound = gram[is_sound]
    precision = np.linalg.inv(sound[:, is_sound] + 1e-5 * len(scores) * np.eye(len(sound)))
    weights = np.eye(len(gram))
    weights[is_sound] -= precision @ sound
    weights[np.ix_(is_sound, is_sound)] = precision / precision.diagonal()
    return centred @ weights.astype(np.float32)


def _nearest(is_sound: Array, band: int, count: int) -> Array:
    sound = np.flatnonzero(is_sound)
    return sound[np.argsort(np.abs(sound - band), kind="stable")[:count]]


def _fit_below_spikes(design: Array, target: Array) -> Array:
    """Least squares on the pixels that lie no higher above the fit than noise would put them."""
    # Heavy noise leaves room for no more than a slope and a constant.
    averaging = np.array([[0.25, 0]] * 4 + [[0, 1]])
    weights = averaging @ _least_squares(design @ averaging, target)
    if _is_noise(target - design @ weights):
        return weights
    residuals = target - design[:, :2].mean(1)
    for _ in range(4):
        lowest, low = quantiles(residuals, [0.05, 0.3])
        kept = residuals <= low + 3 * (low - lowest)
        weights = _least_squares(design[kept], target[kept])
        residuals = target - design @ weights
    return weights


def _are_smooth(scores: Array) -> bool:
    """Independent bands give steps of about 1.3 times the scores."""
    steps = np.abs(np.diff(scores, axis=1))
    return bool(steps.clip(max=2).mean() < _SMOOTH * np.abs(scores).clip(max=2).mean())


def _block_medians(scores: Array) -> Array:
    """``(n, blocks + 1)``, with a last column of ones."""
    n_bands = scores.shape[1]
    starts = np.linspace(0, n_bands - _BLOCK, -(-n_bands // _BLOCK)).round().astype(int)
    members = [scores[:, starts + place] for place in range(_BLOCK)]
    # A few passes of a bubble sort over whole arrays are far faster than sorting each block.
    for unsorted in range(_BLOCK - 1, _BLOCK // 2 - 1, -1):
        for place in range(unsorted):
            pair = members[place : place + 2]
            members[place : place + 2] = np.minimum(*pair), np.maximum(*pair)
    return np.column_stack([members[_BLOCK // 2], np.ones(len(scores), scores.dtype)])


def _least_squares(design: Array, targets: Array) -> Array:
    design = design.astype(np.float64)
    gram = design.T @ design
    ridge = 1e-8 * np.trace(gram) / len(gram) * np.eye(len(gram))
    return np.linalg.solve(gram + ridge, design.T @ targets).astype(np.float32)
