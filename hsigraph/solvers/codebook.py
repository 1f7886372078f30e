"""Quick, fine k-means partitions. Cells are of like extent, so a cell's size says how common its points are."""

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
    """Each tensor has a batch axis in front, with one entry for each set of points."""

    centroids: Tensor
    cells: Tensor  # of each point
    sizes: Tensor  # of each cell
    squares: Tensor  # each point's squared distance from its centroid

    @classmethod
    def learn(cls, points: Tensor, n_cells: int, generator: torch.Generator) -> Self:
        """For ``(batch, n, d)`` points."""
        n = points.shape[1]
        n_cells = min(n_cells, max(n // _SMALLEST_CELL, min(n, _SMALLEST_CELL)))
        sample = points[:, choose(n, _SAMPLE, generator, points.device)]
        centroids = kmeans(sample, n_cells, n_init=1, max_iter=_STEPS, random_state=generator).centroids
        cells, squares = nearest_centroid(points, centroids)
        sizes = cells.new_zeros(len(points), n_cells).scatter_add_(1, cells, torch.ones_like(cells))
        return cls(centroids=centroids, cells=cells, sizes=sizes.float(), squares=squares)

    def ranks(self) -> Tensor:
        """For each point of the first set, how many points of its cell lie nearer to the centroid."""
        cells = self.cells[0]
        nearest_first = self.squares[0].argsort(stable=True)
        order, offsets = group_rows(cells[nearest_first], self.sizes.shape[1])
        return nearest_first[order].argsort() - offsets[cells]
