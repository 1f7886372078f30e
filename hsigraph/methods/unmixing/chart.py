"""Coordinates in which mixtures fill a simplex, whatever their brightness."""

import warnings
from dataclasses import dataclass
from typing import Self

import torch
from torch import Tensor

from hsigraph.errors import DataWarning
from hsigraph.features.scaling import unit_norm

_DARKEST = 1e-3  # of the typical brightness
_MOST_NEGATIVE = 0.05  # of the spectra's energy


@dataclass(frozen=True)
class Chart:
    """A spectrum ``y``, whitened so that its noise is 1, is the point ``[y / b, sum_weight / b]``.

    Its brightness ``b = y @ gauge`` is 1 for a typical pixel. Dividing by it moves each spectrum along its ray
    onto one plane, where a mixture still lies between its endmembers, with noise ``1 / b``. The last coordinate
    keeps what the brightness says about the mixture, as far as that can be trusted. Without a ``gauge`` there is
    no shade, and ``b`` is 1.
    """

    gauge: Tensor | None = None
    sum_weight: float = 0.0

    @classmethod
    def with_shade(cls, spectra: Tensor, spread: float) -> Self:
        """``spread`` is the standard deviation of the light on a pixel, relative to its mean."""
        direction = unit_norm(spectra.mean(0), 0)
        heights = (spectra @ direction).double()
        if not heights.clamp_max(0).square().sum() < _MOST_NEGATIVE * heights.square().sum():
            message = "These spectra lie on both sides of zero and have no brightness, so no shade is fitted."
            warnings.warn(f"{message} Set shade to false to say so.", DataWarning, stacklevel=2)
            return cls()
        typical = float(heights.square().sum() / heights.abs().sum())  # a black background does not count
        return cls(direction / typical, (spread**2 + typical**-2) ** -0.5)

    def brightness(self, spectra: Tensor) -> Tensor:
        if self.gauge is None:
            return torch.ones_like(spectra[:, 0])
        return (spectra @ self.gauge).clamp_min(_DARKEST)

    def points(self, spectra: Tensor) -> Tensor:
        """``(n, bands + 1)``."""
        lifted = torch.nn.functional.pad(spectra, (0, 1), value=self.sum_weight)
        return lifted.div_(self.brightness(spectra)[:, None])

    def spectra(self, points: Tensor) -> Tensor:
        """The inverse of ``points``."""
        if self.gauge is None:
            return points[:, :-1]
        return points[:, :-1] / (points[:, -1:] / self.sum_weight).clamp_min(_DARKEST)
