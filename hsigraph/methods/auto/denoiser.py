"""From spectra to a few coordinates, smoothed within fields but not across their edges."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import torch
from torch import Tensor

from hsigraph.features.denoising import diffuse, noise_whitener, signal_axes
from hsigraph.features.pixels import Pixels
from hsigraph.features.scaling import dim_brightness
from hsigraph.features.windows import adjacent_pairs
from hsigraph.kernels.labelling import project_spectra
from hsigraph.methods.auto.recipe import Recipe
from hsigraph.methods.auto.tiles import Tile
from hsigraph.operators.graph import safe_power
from hsigraph.runtime import evenly
from hsigraph.solvers.batched_kmeans import pairwise_squares

BRIGHTNESS = (
    0.5  # the power of a pixel's norm that project_spectra keeps; views can restore or remove the rest
)

_SAMPLE = 4000
_TABLE_SAMPLE = 1500
_TABLE_NEIGHBOR = 5
_MOST_BANDS = 256


@dataclass(frozen=True, kw_only=True)
class Denoiser:
    """Scale the bands, project on an orthonormal ``basis``, and diffuse.

    ``band_scale`` is in the input's units. Edges are measured after multiplying by ``edge_metric``, which
    makes a step of 1 a weak edge.
    """

    band_scale: Tensor
    basis: Tensor
    edge_metric: Tensor
    steps: list[int]

    @classmethod
    def learn(cls, pixels: Pixels, recipe: Recipe) -> tuple[Self, Tensor]:
        """Also returns ``(2, m, d)`` pairs of like pixels in its coordinates: their differences are noise."""
        spectra = pixels.spectra
        band_scale, pairs = _band_scale_and_pairs(pixels)
        sample = dim_brightness(
            spectra[evenly(len(spectra), _SAMPLE, spectra.device)] * band_scale, BRIGHTNESS
        )
        pairs = dim_brightness(pairs * band_scale, BRIGHTNESS)
        basis = _signal_basis(sample, pairs[0] - pairs[1], recipe)
        pairs = pairs @ basis
        metric = noise_whitener(pairs[0] - pairs[1], recipe.edge_ridge).float()
        typical_step = ((pairs[0] - pairs[1]) @ metric).norm(dim=1).median()
        # The floor is for a scene with no noise.
        least_step = 1e-3 * (sample @ basis @ metric).std(0, correction=0).norm() + 1e-30
        denoiser = cls(
            band_scale=band_scale.double() / pixels.unit,
            basis=basis,
            edge_metric=metric / (recipe.edge_contrast * typical_step.maximum(least_step)),
            steps=list(recipe.smoothing_steps),
        )
        return denoiser, pairs

    def __call__(self, pixels: Pixels) -> tuple[Tensor, Tensor]:
        """``(len(steps), d, n)`` ever smoother coordinates, and the length of what the basis leaves out."""
        scale = self.band_scale * pixels.unit
        every = torch.ones_like(pixels.spectra[:, :1], dtype=torch.bool)
        planes = self._project(pixels.spectra[:, None], every, scale, torch.zeros_like(scale))[..., 0]
        image = pixels.to_image(planes[:-1].T, 0).permute(2, 0, 1)
        copies = self._smooth(image, pixels.valid, pixels.is_table, np.s_[:, :])
        return copies.index_select(2, pixels.valid.flatten().nonzero()[:, 0]), planes[-1]

    def on_tile(self, tile: Tile) -> tuple[Tensor, Tensor]:
        """The same for a tile's inner pixels, valid or not."""
        planes = self._project(
            tile.cube, tile.valid, self.band_scale * tile.scale, self.band_scale * tile.offset
        )
        return self._smooth(planes[:-1], tile.valid, tile.is_table, tile.inner), planes[-1][
            tile.inner
        ].flatten()

    def _project(self, cube: Tensor, valid: Tensor, gain: Tensor, offset: Tensor) -> Tensor:
        planes = self.basis.new_empty(self.basis.shape[1] + 1, *cube.shape[:2])
        basis, metric = self.basis.T.contiguous(), self.edge_metric.T.contiguous()
        project_spectra(planes, cube, valid, gain.float(), offset.float(), basis, metric)
        return planes

    def _smooth(self, image: Tensor, valid: Tensor, is_table: bool, inner: tuple[slice, slice]) -> Tensor:
        copies, done = [], 0
        for steps in self.steps:
            image, done = diffuse(image, valid, 0 if is_table else steps - done), steps
            copies.append(image[:, *inner])
        return torch.linalg.inv_ex(self.edge_metric).inverse.T @ torch.stack(copies).flatten(2)


def _band_scale_and_pairs(pixels: Pixels) -> tuple[Tensor, Tensor]:
    """What standardises each band, and ``(2, m, bands)`` pixels that are adjacent, or in a table similar."""
    spectra = pixels.spectra
    spread = spectra.std(0, correction=0)
    scale = safe_power(spread * (spread > 1e-4 * spread.max()), -1)
    first, second = adjacent_pairs(pixels.valid)
    if pixels.is_table or not len(first):
        some = spectra[evenly(len(spectra), _TABLE_SAMPLE, spectra.device)]
        centred = dim_brightness(some * scale, BRIGHTNESS)
        centred = centred - centred.mean(0)
        closest = pairwise_squares(centred, centred).topk(min(_TABLE_NEIGHBOR + 1, len(some)), largest=False)
        return scale, torch.stack([some, some[closest.indices[:, -1]]])
    chosen = evenly(len(first), _SAMPLE, spectra.device)
    pairs = spectra[torch.stack([first[chosen], second[chosen]])]
    # Standardising would blow up a band of pure noise, so each keeps the deviation that neighbours share.
    shared = 1 - ((pairs[0] - pairs[1]) * scale).square().mean(0) / 2
    return scale * shared.clamp_min(0.02).sqrt(), pairs


def _signal_basis(sample: Tensor, differences: Tensor, recipe: Recipe) -> Tensor:
    """The directions of most signal for their noise, and the mean spectrum's, so that norms survive."""
    if sample.shape[1] > _MOST_BANDS:  # the eigenproblems cost the cube of the bands
        span = torch.linalg.svd(sample[:: 1 + len(sample) // 1000], False).Vh[:_MOST_BANDS].T
        return span @ _signal_basis(sample @ span, differences @ span, recipe)
    mean, axes = signal_axes(sample, differences, recipe.n_axes, recipe.axes_ridge)
    return torch.linalg.qr(torch.cat([axes, mean[:, None]], 1)).Q
