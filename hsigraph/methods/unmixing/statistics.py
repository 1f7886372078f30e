"""What a scene's spectra say about its bad pixels, its noise and its light."""

import torch
from torch import Tensor

from hsigraph.features.noise import Moments, band_noise

_MOST_LEVERAGE = 0.3
_SCREENINGS = 5
_QUIETEST = 1e-4  # the least noise, as a share of the values
_NOISE_FLOOR = 0.1  # of the median band's noise variance, so that no band takes over


def is_ordinary(spectra: Tensor, count: int) -> Tensor:
    """False for a flat spectrum, as a dead or saturated pixel has, and for one that spans a direction alone."""
    is_kept = spectra.amax(1) > spectra.amin(1)
    if spectra.shape[1] < 4 or is_kept.sum() < 20 * count:  # among so few, a pure pixel may look the same
        return torch.ones_like(is_kept)
    norms = spectra.norm(dim=1, keepdim=True)
    directions = spectra / norms.clamp_min(norms.mean())
    rank = 2 * count
    products = Moments.of(directions.mul_(is_kept[:, None])).products * len(spectra)
    for _ in range(_SCREENINGS):
        energies, axes = torch.linalg.eigh(products)
        scaled_axes = axes[:, -rank:] * (energies[-rank:] + _QUIETEST**2 * energies[-1]).rsqrt()
        leverage = (directions @ scaled_axes.float()).square().sum(1)
        is_odd = is_kept & (leverage > (10 * rank / is_kept.sum()).clamp_min(_MOST_LEVERAGE))
        if not is_odd.any():
            break
        is_kept &= ~is_odd
        odd = directions[is_odd].double()
        products -= odd.T @ odd
    return is_kept


def whitening_weights(moments: Moments, misfit: Tensor) -> Tensor:
    """A float64 factor for each band, after which the noise is about 1 in all.

    With few bands or few spectra, signal passes for noise. But noise cannot exceed a model's mean squared ``misfit``.
    """
    variances = band_noise(moments).clamp_min(1e-200)
    variances = variances * (misfit / variances.mean()).clamp_max(1)
    variances = variances.clamp_min(_QUIETEST**2 * moments.products.diagonal().mean().clamp_min(1e-30))
    weights = (variances + _NOISE_FLOOR * variances.median()).rsqrt()
    return weights / (variances * weights**2).mean().sqrt()


def subspace_misfit(moments: Moments, count: int) -> Tensor:
    """The variance that the best ``count`` spectra leave in a value."""
    energies = torch.linalg.eigvalsh(moments.products)
    freedom = max((moments.n - count) * (len(energies) - count), 1)
    return energies[:-count].sum().clamp_min(0) * moments.n / freedom


def light_spread(whitened: Moments, count: int) -> float:
    """How much the light varies between pixels: the standard deviation of the fractions' sum, beyond its noise.

    The sum is a linear function of a spectrum, so the function that is nearest to 1 everywhere stands for it.
    """
    if count > len(whitened.mean):  # only brightness can then tell the last material
        return 0.0
    energies, axes = torch.linalg.eigh(whitened.products)
    energies = energies[-count:].clamp_min(1)
    mean = whitened.mean @ axes[:, -count:]
    function = mean / energies
    mean_sum = (mean @ function).clamp_min(1e-30)  # by least squares, also the mean of the squared sums
    variance = mean_sum - mean_sum**2 - function.square().sum()
    return float(variance.clamp_min(0).sqrt() / mean_sum)
