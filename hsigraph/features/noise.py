"""The noise in each band, from the spectra alone."""

import torch
from torch import Tensor


def band_noise(spectra: Tensor) -> Tensor:
    """Each band's noise variance: what a regression on all the other bands leaves (Roger and Arnold, 1996).

    That takes more spectra than bands. With fewer, every band gets the level of the median singular value.
    """
    n, n_bands = spectra.shape
    spectra = spectra.double()
    if n < 2 * n_bands:
        return (torch.linalg.svdvals(spectra).median().square() / max(n, n_bands)).repeat(n_bands)
    scatter = spectra.T @ spectra
    ridge = 1e-12 * scatter.diagonal().mean().clamp_min(1e-200)
    scatter.diagonal().add_(ridge)
    return 1 / torch.linalg.inv(scatter).diagonal() / (n - n_bands)
