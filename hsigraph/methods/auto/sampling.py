"""A small sample in which a rare material counts for more than its area."""

from dataclasses import dataclass

import torch
from torch import Tensor
from torch.nn.functional import pad

from hsigraph.features.pixels import Pixels
from hsigraph.methods.auto.recipe import Recipe
from hsigraph.solvers.codebook import Codebook

_DRAWN_RARITY = 0.75
_EDGE = 4  # times the median pixel's squared differences from its neighbours


@dataclass(frozen=True, kw_only=True)
class Sample:
    """Pixels by ``index``. Each stands for ``area`` pixels, and lies in a ``cell`` of ``cell_size`` pixels."""

    index: Tensor
    area: Tensor
    cell: Tensor
    cell_size: Tensor

    def weights(self, rarity: float | Tensor) -> Tensor:
        """At a rarity of 0 every pixel of the scene counts the same, and at 1 every cell does."""
        weights = self.area * self.cell_size**-rarity
        return weights / weights.mean(-1, keepdim=True)


def draw_sample(
    pixels: Pixels,
    features: Tensor,
    scene_sizes: list[int],
    size: int,
    recipe: Recipe,
    generator: torch.Generator,
) -> Sample:
    """Priority sampling (Duffield, Lund and Thorup, 2007), which favours the pixels of small cells.

    A material that is in one of many scenes counts as if it were as common in all.
    """
    codebook = Codebook.learn(features, recipe.n_cells, generator)
    cell_size = codebook.sizes[codebook.cells]
    emphasis = _concentration(codebook, scene_sizes)[codebook.cells] if len(scene_sizes) > 1 else 1.0
    favour = emphasis * cell_size**-_DRAWN_RARITY
    uniform = 1 - torch.rand(len(features), generator=generator).to(features)
    priority, index = (favour / uniform).topk(min(size, len(features)))
    area = emphasis * (priority[-1] / favour).clamp_min(1)
    purity = (1 + _roughness(pixels, features)) ** -recipe.purity
    return Sample(
        index=index, area=(area * purity)[index], cell=codebook.cells[index], cell_size=cell_size[index]
    )


def _concentration(codebook: Codebook, scene_sizes: list[int]) -> Tensor:
    """Each cell's largest share of any one scene, over its share of all; about 1 if it is spread as most are."""
    parts = codebook.cells.split(scene_sizes)
    counts = torch.stack([part.bincount(minlength=len(codebook.sizes)) for part in parts if len(part)])
    shares = (counts - counts.sqrt()) / counts.sum(1, keepdim=True)  # less what chance may have added
    overall_share = codebook.sizes.clamp_min(1) / len(codebook.cells)
    ratio = (shares.amax(0) / overall_share).clamp(1, len(counts))
    return (ratio / ratio[codebook.cells].median()).clamp_min(1)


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
