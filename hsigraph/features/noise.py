"""The noise in each band, from the spectra alone."""

from typing import NamedTuple, Self

import torch
from torch import Tensor

_BLOCK = 8192


class Moments(NamedTuple):
    """Of ``n`` spectra, in float64: their mean, and the mean of their outer products."""

    n: int
    mean: Tensor
    products: Tensor

    @classmethod
    def of(cls, spectra: Tensor) -> Self:
        total = spectra.new_zeros(spectra.shape[1], dtype=torch.float64)
        products = torch.diag(total)
        for block in spectra.split(_BLOCK):
            block = block.double()
            total += block.sum(0)
            products += block.T @ block
        return cls(len(spectra), total / len(spectra), products / len(spectra))

    def scaled(self, weights: Tensor) -> "Moments":
        """Those of ``spectra * weights``."""
        return Moments(self.n, self.mean * weights, self.products * weights * weights[:, None])

    @property
    def has_many(self) -> bool:
        """Whether there are enough spectra to tell the bands' noise from their signal."""
        return self.n >= 2 * len(self.mean)


def band_noise(moments: Moments) -> Tensor:
    """Each band's noise variance: what a regression on all the other bands leaves (Roger and Arnold, 1996).

    With few spectra, every band gets the level of the median eigenvalue.
    """
    n, _, products = moments
    n_bands = len(products)
    if not moments.has_many:
        return (torch.linalg.eigvalsh(products)[-n:].median() * n / max(n, n_bands)).repeat(n_bands)
    ridge = 1e-12 * products.diagonal().mean().clamp_min(1e-200)
    inverse = torch.linalg.inv(products + torch.diag(ridge.repeat(n_bands)))
    return n / (n - n_bands) / inverse.diagonal()
