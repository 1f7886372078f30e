"""Small samples in which a rare material counts for more than its area, and a mixed pixel for less."""

from dataclasses import dataclass

import torch
from torch import Tensor
from torch.nn.functional import pad

from hsigraph.features.pixels import Pixels
from hsigraph.features.windows import window_index
from hsigraph.methods.auto.recipe import Recipe
from hsigraph.runtime import choose
from hsigraph.solvers.codebook import Codebook
from hsigraph.solvers.kmeans import nearest_centroid

_DRAWN_RARITY = 0.75
_EDGE = 4  # times the median pixel's squared differences from its neighbours


@dataclass(frozen=True, kw_only=True)
class Sample:
    """Pixels by ``index``, along the last axis. Each stands for ``area`` pixels of a cell of ``cell_size``."""

    index: Tensor
    area: Tensor
    cell_size: Tensor

    def weights(self, rarity: float | Tensor) -> Tensor:
        """At a rarity of 0 every pixel of the scene counts the same, and at 1 every cell does."""
        weights = self.area * self.cell_size**-rarity
        return weights / weights.mean(-1, keepdim=True)


@dataclass(frozen=True, kw_only=True)
class Census:
    """A few sets of random pixels, each divided into cells of like spectra. A small cell holds a rare spectrum.

    One set would do, but its chance cells would then bend every member of the ensemble the same way.
    """

    index: Tensor  # (sets, n)
    codebook: Codebook
    emphasis: Tensor  # (sets, n): more for a material that is in few of many scenes
    smoothness: Tensor  # (sets, n): less for a pixel that differs from its neighbours

    def draw(self, copies: int, size: int, generator: torch.Generator) -> Sample:
        """``copies`` samples from each set, by priority sampling (Duffield, Lund and Thorup, 2007)."""
        cell_size = self.codebook.sizes.gather(1, self.codebook.cells)
        favour = self.emphasis * cell_size**-_DRAWN_RARITY
        uniform = 1 - torch.rand(copies, *favour.shape, generator=generator).to(favour)
        priority, drawn = (favour / uniform).topk(min(size, favour.shape[1]))
        area = self.emphasis * self.smoothness * (priority[..., -1:] / favour).clamp_min(1)

        def of_drawn(values: Tensor) -> Tensor:
            return values.expand_as(uniform).gather(2, drawn).flatten(0, 1)

        return Sample(index=of_drawn(self.index), area=of_drawn(area), cell_size=of_drawn(cell_size))

    def draw_pool(self, size: int, generator: torch.Generator) -> Sample:
        """One sample from all the sets together."""
        parts = self.draw(1, size // len(self.index), generator)
        return Sample(**{name: values.flatten() for name, values in vars(parts).items()})

    def cells(self, features: Tensor) -> Tensor:
        """The first set's cell for each of some ``(n, d)`` features."""
        return nearest_centroid(features[None], self.codebook.centroids[:1])[0][0]


def take_census(
    pixels: Pixels, features: Tensor, scene_sizes: list[int], recipe: Recipe, generator: torch.Generator
) -> Census:
    sets = [
        choose(len(pixels), recipe.census_size, generator, features.device)
        for _ in range(recipe.n_census_sets)
    ]
    index = torch.stack(sets)
    codebook = Codebook.learn(features[index], recipe.n_cells, generator)
    smoothness = (1 + _roughness(pixels, features)[index]) ** -recipe.roughness_power
    emphasis = (
        _concentration(codebook, index, scene_sizes) if len(scene_sizes) > 1 else torch.ones_like(smoothness)
    )
    return Census(index=index, codebook=codebook, emphasis=emphasis, smoothness=smoothness)


def _concentration(codebook: Codebook, index: Tensor, scene_sizes: list[int]) -> Tensor:
    """Each pixel's cell's largest share of any one scene, over its share of all; 1 if it is spread as most are."""
    n_sets, n_cells = codebook.sizes.shape
    scenes = torch.bucketize(index, torch.tensor(scene_sizes).cumsum(0).to(index.device), right=True)
    counts = index.new_zeros(n_sets, len(scene_sizes) * n_cells)
    counts.scatter_add_(1, scenes * n_cells + codebook.cells, torch.ones_like(scenes))
    counts = counts.view(n_sets, -1, n_cells).float()  # (sets, scenes, cells)
    shares = (counts - counts.sqrt()) / counts.sum(2, keepdim=True).clamp_min(
        1
    )  # less what chance may have added
    overall_share = codebook.sizes.clamp_min(1) / index.shape[1]
    ratio = (shares.amax(1) / overall_share).clamp(1, len(scene_sizes)).gather(1, codebook.cells)
    return (ratio / ratio.median()).clamp_min(1)


def _roughness(pixels: Pixels, features: Tensor) -> Tensor:
    """How much each pixel differs from those next to it: 1 on a weak edge, and 0 throughout a table."""
    if pixels.is_table:
        return features.new_zeros(len(features))
    image = pixels.to_image(features, torch.nan)
    down, across = (image.diff(dim=axis).square().sum(2).nan_to_num() for axis in (0, 1))
    on_four_sides = (
        pad(down, (0, 0, 1, 0)) + pad(down, (0, 0, 0, 1)) + pad(across, (1, 0)) + pad(across, (0, 1))
    )
    squares = on_four_sides[pixels.valid]
    return squares / (_EDGE * squares.median().clamp_min(1e-6))


def mixedness(pixels: Pixels, features: Tensor, index: Tensor) -> Tensor:
    """For the pixels at ``index``, how far each lies between its two neighbours, along its row and its column.

    That is ``(x - before) . (after - x)`` where positive, in units of the median squared step. It is large on the ramp
    from one material to another, and zero on either side of a sharp edge or on a thin line.
    """
    if pixels.is_table:
        return features.new_zeros(len(index))
    _, above, _, left, _, right, _, below, _ = window_index(pixels, 3)[:, index]
    centre = features[index]
    steps_in = centre - features[torch.stack([above, left])]
    steps_out = features[torch.stack([below, right])] - centre
    between = (steps_in * steps_out).sum(2).clamp_min(0).sum(0)
    return between / steps_in.square().sum(2).median().clamp_min(1e-6)
