"""From spectra to a few coordinates, smoothed within fields but not across their edges."""

from dataclasses import dataclass
from typing import Self

import torch
from torch import Tensor

from hsigraph.features.denoising import diffuse, noise_whitener, signal_axes
from hsigraph.features.pixels import Pixels
from hsigraph.features.scaling import dim_brightness
from hsigraph.features.windows import adjacent_pairs
from hsigraph.kernels.distances import pairwise_squares
from hsigraph.kernels.labelling import project_spectra
from hsigraph.operators.graph import safe_power
from hsigraph.runtime import evenly

# The power of a pixel's norm that project_spectra keeps. Views can restore or remove the rest.
BRIGHTNESS = 0.5

_SAMPLE = 4000
_TABLE_SAMPLE = 1500
_TABLE_NEIGHBOR = 5
_MOST_BANDS = 256


@dataclass(frozen=True, kw_only=True)
class DenoiserSettings:
    n_axes: int = 16
    axes_ridge: float = 0.7  # the noise floor in whitening, as a share of the mean noise variance
    edge_ridge: float = 0.3  # the same, where edges are measured
    edge_contrast: float = 1.5  # in median steps between adjacent pixels
    smoothing_steps: tuple[int, ...] = (1, 10)  # a fine and a coarse copy


@dataclass(frozen=True, kw_only=True)
class Denoiser:
    """Scale the bands, project on an orthonormal ``basis``, and diffuse on the image's graph.

    ``band_scale`` is in the input's units. Edges are measured after multiplying by ``edge_metric``, which makes a
    difference of 1 a weak edge. The result is one copy of the coordinates for each number of ``steps``.
    """

    band_scale: Tensor
    basis: Tensor
    edge_metric: Tensor
    steps: list[int]

    @classmethod
    def learn(cls, pixels: Pixels, settings: DenoiserSettings) -> tuple[Self, Tensor]:
        """Also returns ``(2, m, d)`` pairs of like pixels in its coordinates. Their differences are noise."""
        band_scale, pairs = _band_scale_and_pairs(pixels)
        sample = pixels.spectra[evenly(len(pixels), _SAMPLE, pairs.device)]
        sample = dim_brightness(sample * band_scale, BRIGHTNESS)
        pairs = dim_brightness(pairs * band_scale, BRIGHTNESS)
        basis = _signal_basis(sample, pairs[0] - pairs[1], settings)
        pairs = pairs @ basis
        denoiser = cls(
            band_scale=band_scale.double() / pixels.unit,
            basis=basis,
            edge_metric=_edge_metric(sample @ basis, pairs[0] - pairs[1], settings),
            steps=list(settings.smoothing_steps),
        )
        return denoiser, pairs

    def __call__(self, pixels: Pixels) -> tuple[Tensor, Tensor]:
        """The ``(copies, d, n)`` coordinates, and the length of what the basis leaves out of each pixel."""
        as_column = pixels.spectra[:, None]
        all_valid = torch.ones_like(as_column[..., 0], dtype=torch.bool)
        planes, residuals = self.project(as_column, all_valid, pixels.unit, 0.0)
        image = pixels.to_image(planes[..., 0].T, 0).permute(2, 0, 1)
        copies = self.smooth(image, pixels.valid, is_table=pixels.is_table)
        return copies.index_select(2, pixels.valid.flatten().nonzero()[:, 0]), residuals[:, 0]

    def project(
        self, cube: Tensor, valid: Tensor, scale: Tensor | float, offset: Tensor | float
    ) -> tuple[Tensor, Tensor]:
        """For ``cube * scale + offset``: its ``(d, rows, cols)`` image in the edge metric, and its residuals."""
        planes = self.basis.new_empty(self.basis.shape[1] + 1, *cube.shape[:2])
        gain = (self.band_scale * scale).float()
        shift = (self.band_scale * offset).float()
        project_spectra(
            planes, cube, valid, gain, shift, self.basis.T.contiguous(), self.edge_metric.T.contiguous()
        )
        return planes[:-1], planes[-1]

    def smooth(
        self, image: Tensor, valid: Tensor, *, is_table: bool, window: tuple[slice, ...] = ()
    ) -> Tensor:
        """From a projected image to the ``(copies, d, n)`` coordinates of the pixels in ``window``."""
        copies = []
        done = 0
        for steps in self.steps:
            image = diffuse(image, valid, 0 if is_table else steps - done)
            done = steps
            copies.append(image[:, *window])
        from_edge_metric = torch.linalg.inv_ex(self.edge_metric).inverse.T
        return from_edge_metric @ torch.stack(copies).flatten(2)


def _band_scale_and_pairs(pixels: Pixels) -> tuple[Tensor, Tensor]:
    """What standardises each band, and ``(2, m, bands)`` pixels that are adjacent, or in a table similar."""
    spectra = pixels.spectra
    spread = spectra.std(0, correction=0)
    scale = safe_power(spread * (spread > 1e-4 * spread.max()), -1)
    first, second = adjacent_pairs(pixels.valid)
    if pixels.is_table or not len(first):
        return scale, _similar_pairs(spectra, scale)
    chosen = evenly(len(first), _SAMPLE, spectra.device)
    pairs = spectra[torch.stack([first[chosen], second[chosen]])]
    # Standardising would blow up a band of pure noise, so each keeps the deviation that neighbours share.
    correlation = 1 - ((pairs[0] - pairs[1]) * scale).square().mean(0) / 2
    return scale * correlation.clamp_min(0.02).sqrt(), pairs


def _similar_pairs(spectra: Tensor, scale: Tensor) -> Tensor:
    sample = spectra[evenly(len(spectra), _TABLE_SAMPLE, spectra.device)]
    points = dim_brightness(sample * scale, BRIGHTNESS)
    points = points - points.mean(0)
    nearest = pairwise_squares(points, points).topk(min(_TABLE_NEIGHBOR + 1, len(sample)), largest=False)
    return torch.stack([sample, sample[nearest.indices[:, -1]]])


def _signal_basis(sample: Tensor, noise: Tensor, settings: DenoiserSettings) -> Tensor:
    """The directions of most signal for their noise, and the mean spectrum's, so that norms survive."""
    if sample.shape[1] > _MOST_BANDS:  # the eigenproblems cost the cube of the bands
        span = torch.linalg.svd(sample[:: 1 + len(sample) // 1000], False).Vh[:_MOST_BANDS].T
        return span @ _signal_basis(sample @ span, noise @ span, settings)
    mean, axes = signal_axes(sample, noise, settings.n_axes, settings.axes_ridge)
    return torch.linalg.qr(torch.cat([axes, mean[:, None]], 1)).Q


def _edge_metric(sample: Tensor, noise: Tensor, settings: DenoiserSettings) -> Tensor:
    whiten = noise_whitener(noise, settings.edge_ridge).float()
    typical_step = (noise @ whiten).norm(dim=1).median()
    least_step = 1e-3 * (sample @ whiten).std(0, correction=0).norm() + 1e-30  # for a scene with no noise
    return whiten / (settings.edge_contrast * typical_step.maximum(least_step))
