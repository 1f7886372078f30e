"""What a fit leaves, and how it turns pixels into fractions."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple, Self

import torch
from torch import Tensor

from hsigraph.features.pixels import Pixels
from hsigraph.methods.unmixing.chart import Chart
from hsigraph.methods.unmixing.denoiser import REACH, TotalVariation
from hsigraph.methods.unmixing.subspace import Subspace
from hsigraph.solvers import nnls

_BLOCK_VALUES = 2**21


class Mixtures(NamedTuple):
    """For each pixel, what ``Fractions`` describes."""

    abundances: Tensor
    residual: Tensor
    shade: Tensor


@dataclass(frozen=True, kw_only=True)
class MixingModel:
    """``spectra`` are ``(m, bands)`` in the scene's units, and ``classes`` says which material each stands for.

    After the ``denoiser``, a pixel ``y`` gets the amounts ``x >= 0`` that minimise ::

        |(x @ spectra - y) * band_weights|^2 + chart.sum_weight^2 (sum(x) - 1)^2

    and its shares are ``x / sum(x)``. Without shade the sum is exactly 1. A band whose weight is 0 is not used.
    """

    spectra: Tensor
    classes: Tensor
    band_weights: Tensor
    chart: Chart = field(default_factory=Chart)
    denoiser: TotalVariation | None = None
    subspace: Subspace | None = None
    min_fraction: float = 0.0

    @classmethod
    def plain(cls, spectra: Tensor) -> Self:
        """Fully constrained least squares, and nothing more."""
        weights = torch.ones_like(spectra[0]) / spectra.abs().max().clamp_min(1e-300)
        return cls(
            spectra=spectra, classes=torch.arange(len(spectra), device=spectra.device), band_weights=weights
        )

    @property
    def has_shade(self) -> bool:
        return self.chart.gauge is not None

    @property
    def margin(self) -> int:
        """How far the smoothing reaches, in pixels."""
        return REACH if self.denoiser else 0

    @property
    def membership(self) -> Tensor:
        """``(m, n_classes)``: 1 where a spectrum is of a class."""
        classes = torch.arange(int(self.classes.max()) + 1, device=self.classes.device)
        return (self.classes[:, None] == classes).to(self.spectra.dtype)

    def unmix(self, pixels: Pixels, wanted: Tensor) -> Mixtures:
        """Of the pixels with these indices. The others only take part in the smoothing."""
        membership = self.membership.float()
        is_used = self.band_weights > 0
        parts = []
        for block, shares, brightness in self.solutions(pixels, wanted):
            fit = (shares * brightness) @ (self.spectra / pixels.unit).float()
            misfit = fit.sub_(pixels.spectra[block]).mul_(is_used).norm(dim=1)
            parts.append(
                (shares @ membership, misfit / is_used.sum().sqrt() * pixels.unit, 1 - brightness[:, 0])
            )
        return Mixtures(*map(torch.cat, zip(*parts, strict=True)))

    def solutions(self, pixels: Pixels, wanted: Tensor) -> Iterator[tuple[Tensor, Tensor, Tensor]]:
        """By blocks: the pixels' indices, each spectrum's ``(n, m)`` share, and the ``(n, 1)`` brightness."""
        weights = (self.band_weights * pixels.unit).float()
        denoiser = None if pixels.is_table else self.denoiser
        if denoiser:
            changes = denoiser.changes(pixels.spectra, weights, self.chart, pixels.valid)
        for block in wanted.split(max(_BLOCK_VALUES // sum(self.spectra.shape), 1)):
            whitened = denoised = pixels.spectra[block] * weights
            if denoiser:
                denoised = self.chart.spectra(
                    self.chart.points(whitened).addmm_(changes[block], denoiser.axes.T)
                )
            shares = self._shares(denoised)
            yield block, shares, self._brightness(whitened, shares)

    def _shares(self, whitened: Tensor) -> Tensor:
        components = self._extended(self.spectra * self.band_weights, is_noisy=False)
        targets = self._extended(whitened, is_noisy=True)
        shares = _summing_to_one(nnls(components, targets, sum_to_one=not self.has_shade).x)
        for _ in range(self.membership.shape[1] if self.min_fraction else 0):
            # One class goes at a time, since its rival may then grow past the limit.
            fractions = shares @ self.membership.float()
            least, smallest = fractions.where(fractions > 0, torch.inf).min(1, keepdim=True)
            rows = ((least[:, 0] < self.min_fraction) & ((fractions > 0).sum(1) > 1)).nonzero()[:, 0]
            if not len(rows):
                break
            allowed = (fractions[rows] > 0)[:, self.classes] & (self.classes != smallest[rows])
            refitted = nnls(components, targets[rows], sum_to_one=not self.has_shade, allowed=allowed)
            shares[rows] = _summing_to_one(refitted.x)
        return shares

    def _extended(self, whitened: Tensor, *, is_noisy: bool) -> Tensor:
        """With a column that keeps the sum near 1, and for a large library one that keeps the spectra few."""
        columns = [whitened, torch.full_like(whitened[:, :1], self.chart.sum_weight)]
        if self.subspace:
            columns.append(self.subspace.distances(whitened, is_noisy=is_noisy))
        return torch.cat(columns, 1)

    def _brightness(self, whitened: Tensor, shares: Tensor) -> Tensor:
        """Smoothing is for the fractions. A pixel keeps its own brightness."""
        if not self.has_shade:
            return torch.ones_like(shares[:, :1])
        mixture = shares @ (self.spectra * self.band_weights).float()
        overlap = (mixture * whitened).sum(1, keepdim=True).clamp_min(0)
        return overlap / mixture.square().sum(1, keepdim=True).clamp_min(1e-30)


def _summing_to_one(amounts: Tensor) -> Tensor:
    """A pixel that is unlike any mixture, such as a negative one, gets equal shares."""
    total = amounts.sum(1, keepdim=True)
    return torch.where(total > 0, amounts / total, 1 / amounts.shape[1])
