"""The directions that a scene's spectra show above the noise. They tell which of a library's spectra are likely."""

import math
from dataclasses import dataclass
from typing import Self

import torch
from torch import Tensor

from hsigraph.features.noise import Moments

_ORDINARY = 0.95  # the share of pixels whose distance is taken for noise


@dataclass(frozen=True, kw_only=True)
class Subspace:
    """An orthonormal ``(bands, d)`` ``basis``, and the squared distance from it that ``noise`` alone can give.

    Many spectra of a large library can cancel one another outside the subspace, and so imitate any pixel. Their
    distances cannot cancel, so the fit takes the distance as one more band.
    """

    basis: Tensor
    noise: float

    @classmethod
    def of(cls, whitened: Tensor, moments: Moments) -> Self:
        energies, axes = torch.linalg.eigh(moments.products)
        largest_of_noise = (
            1 + math.sqrt(len(energies) / moments.n)
        ) ** 2  # by the law of Marchenko and Pastur
        basis = axes[:, energies > 2 * largest_of_noise].float()
        return cls(basis=basis, noise=float(_squared_distances(whitened, basis).quantile(_ORDINARY)))

    def distances(self, whitened: Tensor, *, is_noisy: bool) -> Tensor:
        """``(n, 1)``."""
        squares = _squared_distances(whitened, self.basis.to(whitened.dtype)) - self.noise * is_noisy
        return squares.clamp_min(0).sqrt()[:, None]


def _squared_distances(spectra: Tensor, basis: Tensor) -> Tensor:
    return (spectra - spectra @ basis @ basis.T).square().sum(1)
