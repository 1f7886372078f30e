"""The density tree: each point hangs from the nearest point that is denser."""

from dataclasses import dataclass, replace
from typing import Self

import torch
from torch import Tensor

from hsigraph.graphs.neighbors import knn
from hsigraph.runtime import choose, make_generator

_PAIR_SAMPLE = 2000
_NEIGHBORS_TRIED = 12
_TILE_VALUES = 2**22


def kernel_density(points: Tensor, distances: Tensor) -> Tensor:
    """Equation 5 of Murphy and Maggioni, from the distances to each point's neighbours. It sums to 1."""
    sample = points[choose(len(points), _PAIR_SAMPLE, make_generator(0), points.device)]
    sample = sample - sample.mean(0)
    bandwidth = (torch.cdist(sample, sample).mean() / 20).clamp_min(1e-12)
    # In logarithms: on noisy data every term would underflow.
    return torch.softmax(torch.logsumexp(-(distances / bandwidth).double().square(), 1), 0)


@dataclass(frozen=True)
class DensityTree:
    """``order`` lists the points by falling density, ties by index. The first is its own ``parent``.

    ``separation`` is the distance to the parent, over the largest such distance (rho in the paper).
    """

    density: Tensor
    order: Tensor
    parent: Tensor
    separation: Tensor

    @classmethod
    def build(cls, coordinates: Tensor, density: Tensor) -> Self:
        order = density.argsort(descending=True, stable=True)
        ranked = coordinates[order]
        distance, parent_rank = _nearest_earlier(ranked)
        distance[0] = (ranked - ranked[0]).norm(dim=1).max()
        parent = torch.empty_like(order)
        separation = torch.empty_like(distance)
        parent[order] = order[parent_rank]
        separation[order] = distance / distance.max().clamp_min(torch.finfo(distance.dtype).tiny)
        return cls(density, order, parent, separation)

    @property
    def mode_score(self) -> Tensor:
        """Equation 6: high for a dense point far from any denser one."""
        return self.density * self.separation

    def peaks(self) -> Tensor:
        """All points by falling mode score. The densest leads, since nothing else could label it."""
        rest = self.order[1:]
        return torch.cat([self.order[:1], rest[self.mode_score[rest].argsort(descending=True, stable=True)]])

    def with_shortcuts(self, coordinates: Tensor, known: Tensor) -> Self:
        """The tree in which a point hangs from a ``known`` point, of any density, if that is nearer than its parent."""
        distances, nearest = knn(coordinates[known], 1, queries=coordinates)
        nearer = distances[:, 0] < (coordinates - coordinates[self.parent]).norm(dim=1)
        return replace(self, parent=torch.where(nearer, known[nearest[:, 0]], self.parent))

    def propagate(self, seeds: Tensor) -> Tensor:
        """Give each point whose seed is -1 the label of its nearest labelled ancestor."""
        ancestor = torch.where(seeds >= 0, torch.arange(len(seeds), device=seeds.device), self.parent)
        for _ in range(len(seeds).bit_length()):  # each pass doubles the reach
            ancestor = ancestor[ancestor]
        return seeds[ancestor]


def _nearest_earlier(points: Tensor) -> tuple[Tensor, Tensor]:
    """For each row, the distance to the nearest row above it, and that row.

    Most rows find it among their few nearest neighbours. The rest are local peaks, which lie mostly near the
    top, and are compared with every row above them.
    """
    n = len(points)
    distances, indices = knn(points, min(_NEIGHBORS_TRIED, n - 1))
    earlier = indices < torch.arange(n, device=points.device)[:, None]
    distance, column = torch.where(earlier, distances, torch.inf).min(1)
    nearest = indices.gather(1, column[:, None])[:, 0]
    nearest[0] = 0
    peaks = distance.isinf().nonzero()[1:, 0]
    centred = points.double() - points.mean(0)
    squares = centred.square().sum(1)
    for rows in peaks.split(max(1, _TILE_VALUES // n)) if len(peaks) else ():
        last = int(rows[-1])
        scores = torch.addmm(squares[:last], centred[rows], centred[:last].T, alpha=-2)
        scores.masked_fill_(torch.arange(last, device=rows.device) >= rows[:, None], torch.inf)
        nearest[rows] = scores.argmin(1)
        distance[rows] = (points[rows] - points[nearest[rows]]).norm(dim=1)
    return distance, nearest
