"""A small sample in which a rare material counts for more than its area."""

from dataclasses import dataclass
from typing import Self

import torch
from torch import Tensor
from torch.nn.functional import pad

from hsigraph.features.pixels import Pixels
from hsigraph.kernels.segments import group_rows
from hsigraph.methods.auto.recipe import Recipe
from hsigraph.runtime import choose
from hsigraph.solvers.batched_kmeans import batched_kmeans, nearest

_CELL_SAMPLE = 10_000
_SMALLEST_CELL = 10  # pixels, on average
_DRAWN_RARITY = 0.75
_EDGE = 4  # times the median pixel's squared differences from its neighbours


@dataclass(frozen=True, kw_only=True)
class Cells:
    """A fine k-means partition. Cells are of like extent, so a cell's size says how common its spectra are."""

    centroids: Tensor
    of_pixel: Tensor
    sizes: Tensor
    squares: Tensor  # each pixel's squared distance from its centroid

    @classmethod
    def of(cls, features: Tensor, count: int, generator: torch.Generator) -> Self:
        some = features[choose(len(features), _CELL_SAMPLE, generator, features.device)][None]
        count = min(count, max(len(features) // _SMALLEST_CELL, min(len(features), _SMALLEST_CELL)))
        centroids = batched_kmeans(some, torch.ones_like(some[..., 0]), count, generator, n_iter=3)[1][0]
        squares, of_pixel = nearest(features, centroids)
        sizes = of_pixel.bincount(minlength=count).float()
        return cls(centroids=centroids, of_pixel=of_pixel, sizes=sizes, squares=squares)

    def concentration(self, scene_sizes: list[int]) -> Tensor:
        """Each cell's largest share of any one scene, over its share of all; about 1 if it is spread as most are."""
        parts = self.of_pixel.split(scene_sizes)
        counts = torch.stack([part.bincount(minlength=len(self.sizes)) for part in parts if len(part)])
        shares = (counts - counts.sqrt()) / counts.sum(1, keepdim=True)  # less what chance may have added
        ratio = (shares.amax(0) * len(self.of_pixel) / self.sizes.clamp_min(1)).clamp(1, len(counts))
        return (ratio / ratio[self.of_pixel].median()).clamp_min(1)

    def ranks(self) -> Tensor:
        """How many pixels of its cell lie nearer to the centroid than each pixel does."""
        nearest_first = self.squares.argsort(stable=True)
        order, offsets = group_rows(self.of_pixel[nearest_first], len(self.centroids))
        return nearest_first[order].argsort() - offsets[self.of_pixel]


@dataclass(frozen=True, kw_only=True)
class Sample:
    """Pixels by ``index``. Each stands for ``area`` pixels, and lies in a ``cell`` of ``cell_size``."""

    index: Tensor
    area: Tensor
    cell: Tensor
    cell_size: Tensor

    @classmethod
    def draw(
        cls,
        features: Tensor,
        roughness: Tensor,
        scene_sizes: list[int],
        size: int,
        recipe: Recipe,
        generator: torch.Generator,
    ) -> Self:
        """Priority sampling (Duffield, Lund and Thorup, 2007), which favours the pixels of small cells.

        A material that is in one of many scenes counts as if it were as common in all.
        """
        cells = Cells.of(features, recipe.n_cells, generator)
        cell_size = cells.sizes[cells.of_pixel]
        emphasis = cells.concentration(scene_sizes)[cells.of_pixel] if len(scene_sizes) > 1 else 1.0
        favour = emphasis * cell_size**-_DRAWN_RARITY
        luck = 1 - torch.rand(len(features), generator=generator).to(features)
        priority, index = (favour / luck).topk(min(size, len(features)))
        area = (emphasis * (priority[-1] / favour).clamp_min(1))[index] * (
            1 + roughness[index]
        ) ** -recipe.purity
        return cls(index=index, area=area, cell=cells.of_pixel[index], cell_size=cell_size[index])

    def weights(self, rarity: float | Tensor) -> Tensor:
        """At a rarity of 0 every pixel of the scene counts the same, and at 1 every cell does."""
        weights = self.area * self.cell_size**-rarity
        return weights / weights.mean(-1, keepdim=True)


def roughness(pixels: Pixels, features: Tensor) -> Tensor:
    """How much each pixel differs from those next to it: 1 on a weak edge, and 0 throughout a table."""
    if pixels.is_table:
        return features.new_zeros(len(features))
    image = pixels.to_image(features, torch.nan)
    down, across = (image.diff(dim=axis).square().sum(2).nan_to_num() for axis in (0, 1))
    squares = pad(down, (0, 0, 1, 0)) + pad(down, (0, 0, 0, 1)) + pad(across, (1, 0)) + pad(across, (0, 1))
    return squares[pixels.valid] / (_EDGE * squares[pixels.valid].median().clamp_min(1e-6))
