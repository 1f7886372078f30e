"""A quick, fine k-means partition. Its cells are of like extent, so a cell's size says how common its points are."""

from dataclasses import dataclass
from typing import Self

import torch
from torch import Tensor

from hsigraph.kernels.segments import group_rows
from hsigraph.runtime import choose
from hsigraph.solvers.kmeans import kmeans, nearest_centroid

_SAMPLE = 10_000
_SMALLEST_CELL = 10  # points, on average
_STEPS = 3


@dataclass(frozen=True, kw_only=True)
class Codebook:
    centroids: Tensor
    cells: Tensor  # of each point
    sizes: Tensor  # of each cell
    squares: Tensor  # each point's squared distance from its centroid

    @classmethod
    def learn(cls, points: Tensor, n_cells: int, generator: torch.Generator) -> Self:
        n = len(points)
        n_cells = min(n_cells, max(n // _SMALLEST_CELL, min(n, _SMALLEST_CELL)))
        sample = points[choose(n, _SAMPLE, generator, points.device)]
        centroids = kmeans(sample[None], n_cells, n_init=1, max_iter=_STEPS, random_state=generator).centroids
        cells, squares = nearest_centroid(points[None], centroids)
        sizes = cells[0].bincount(minlength=n_cells).float()
        return cls(centroids=centroids[0], cells=cells[0], sizes=sizes, squares=squares[0])

    def ranks(self) -> Tensor:
        """For each point, how many points of its cell lie nearer to the centroid."""
        nearest_first = self.squares.argsort(stable=True)
        order, offsets = group_rows(self.cells[nearest_first], len(self.centroids))
        return nearest_first[order].argsort() - offsets[self.cells]
