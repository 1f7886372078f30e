"""What a sample of spectra says about its bad pixels, its noise and its light."""

import torch
from torch import Tensor

from hsigraph.features.noise import band_noise

_MOST_LEVERAGE = 0.3
_SCREENINGS = 5
_QUIETEST = 1e-4  # the least noise, as a share of the values
_NOISE_FLOOR = 0.1  # of the median band's noise variance, so that no band takes over


def is_ordinary(spectra: Tensor, count: int) -> Tensor:
    """False for a flat spectrum, as a dead or saturated pixel has, and for one that spans a direction alone."""
    norms = spectra.norm(dim=1, keepdim=True)
    directions = (spectra / norms.clamp_min(norms.mean())).double()
    is_kept = spectra.amax(1) > spectra.amin(1)
    if spectra.shape[1] < 4 or is_kept.sum() < 20 * count:  # among so few, a pure pixel may look the same
        return torch.ones_like(is_kept)
    rank = 2 * count
    for _ in range(_SCREENINGS):
        kept = directions[is_kept]
        energies, axes = torch.linalg.eigh(kept.T @ kept)
        energies = energies[-rank:] + _QUIETEST**2 * energies[-1]
        leverage = ((directions @ axes[:, -rank:]).square() / energies).sum(1)
        is_odd = is_kept & (leverage > max(_MOST_LEVERAGE, 10 * rank / len(kept)))
        if not is_odd.any():
            break
        is_kept &= ~is_odd
    return is_kept


def whitening_weights(spectra: Tensor, misfit: Tensor) -> Tensor:
    """A float64 factor for each band, after which the noise is about 1 in all.

    With few bands or few spectra, signal passes for noise. But noise cannot exceed a model's mean squared ``misfit``.
    """
    variances = band_noise(spectra).clamp_min(1e-200)
    variances = variances * (misfit / variances.mean()).clamp_max(1)
    variances = variances.clamp_min(_QUIETEST**2 * spectra.square().mean().clamp_min(1e-30))
    weights = (variances + _NOISE_FLOOR * variances.median()).rsqrt()
    return weights / (variances * weights**2).mean().sqrt()


def subspace_misfit(spectra: Tensor, count: int) -> Tensor:
    """The variance that the best ``count`` spectra leave in a value."""
    n, n_bands = spectra.shape
    energies = torch.linalg.eigvalsh(spectra.T.double() @ spectra.double())
    return energies[:-count].sum().clamp_min(0) / max((n - count) * (n_bands - count), 1)


def light_spread(whitened: Tensor, count: int) -> float:
    """How much the light varies between pixels: the standard deviation of the fractions' sum, beyond its noise.

    The sum is a linear function of a spectrum, so the function that is nearest to 1 everywhere stands for it.
    """
    if count > whitened.shape[1]:  # only brightness can then tell the last material
        return 0.0
    whitened = whitened.double()
    energies, axes = torch.linalg.eigh(whitened.T @ whitened / len(whitened))
    coordinates = whitened @ axes[:, -count:]
    function = coordinates.mean(0) / energies[-count:].clamp_min(1)
    sums = coordinates @ function
    variance = sums.var(correction=0) - function.square().sum()
    return float(variance.clamp_min(0).sqrt() / sums.mean().clamp_min(1e-30))
