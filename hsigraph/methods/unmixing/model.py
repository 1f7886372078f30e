"""What a fit leaves, and how it turns pixels into fractions."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import torch
from torch import Tensor

from hsigraph.features.pixels import Pixels
from hsigraph.solvers import nnls


class Mixtures(NamedTuple):
    """For each pixel: the fraction of each class, the shade, and the ``(n, bands)`` spectrum that they fit."""

    abundances: Tensor
    shade: Tensor
    fit: Tensor


@dataclass(frozen=True, kw_only=True)
class MixingModel:
    """``spectra`` are ``(m, bands)`` in the scene's units, and ``classes`` says which material each stands for.

    Least squares are taken after multiplying by ``band_weights``. A band whose weight is 0 is not used.
    """

    spectra: Tensor
    classes: Tensor
    band_weights: Tensor
    shade: bool
    smoothing: float
    min_fraction: float

    @classmethod
    def plain(cls, spectra: Tensor) -> Self:
        """Fully constrained least squares, and nothing more."""
        return cls(
            spectra=spectra,
            classes=torch.arange(len(spectra), device=spectra.device),
            band_weights=torch.ones_like(spectra[0]) / spectra.abs().max().clamp_min(1e-300),
            shade=False,
            smoothing=0.0,
            min_fraction=0.0,
        )

    @property
    def margin(self) -> int:
        """How far the smoothing reaches, in pixels."""
        return 0

    @property
    def membership(self) -> Tensor:
        """``(m, n_classes)``: 1 where a spectrum is of a class."""
        classes = torch.arange(int(self.classes.max()) + 1, device=self.classes.device)
        return (self.classes[:, None] == classes).to(self.spectra.dtype)

    def unmix(self, pixels: Pixels) -> Mixtures:
        weights = (self.band_weights * pixels.unit).float()
        amounts = nnls(
            self.spectra * self.band_weights, pixels.spectra * weights, sum_to_one=not self.shade
        ).x
        brightness = amounts.sum(1, keepdim=True)
        shares = torch.where(brightness > 0, amounts / brightness, 1 / amounts.shape[1])
        return Mixtures(
            shares @ self.membership.float(), 1 - brightness[:, 0], amounts @ self.spectra.float()
        )
