"""Weighted points as k-means sees them, and the smaller sets that can stand in for them."""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import torch
from torch import Tensor

from hsigraph.kernels.centroids import lloyd_step
from hsigraph.kernels.segments import running_sum
from hsigraph.runtime import evenly

_ORIGIN_SAMPLE = 4096


class Assignment(NamedTuple):
    """What ``lloyd_step`` writes, with a row for each start."""

    labels: Tensor
    squares: Tensor
    margins: Tensor
    sums: Tensor

    def means(self, centroids: Tensor) -> tuple[Tensor, Tensor]:
        """The clusters' means, and which clusters are empty: those keep their ``centroids``."""
        mass = self.sums[..., -1:]
        return torch.where(mass > 0, (self.sums[..., :-1] / mass).to(centroids.dtype), centroids), mass <= 0


def assign(points: Tensor, origin: Tensor, centroids: Tensor, weights: Tensor | None = None) -> Assignment:
    """``(starts, k, d)`` centroids are measured from ``origin``. Without ``weights`` there are no sums."""
    n_starts, k, d = centroids.shape
    squares = points.new_empty(n_starts, len(points))
    sums = points.new_zeros(0 if weights is None else n_starts, k, d + 1, dtype=torch.float64)
    found = Assignment(torch.empty_like(squares, dtype=torch.long), squares, torch.empty_like(squares), sums)
    weights = squares[0] if weights is None else weights
    lloyd_step(*found, points.contiguous(), weights.contiguous(), origin, centroids.contiguous())
    return found


@dataclass(frozen=True)
class PointCloud:
    """``squares`` are squared distances from ``origin``. ``settled`` are the sums of points that were set aside."""

    points: Tensor
    weights: Tensor
    origin: Tensor
    squares: Tensor
    variance: Tensor
    settled: Tensor | None = None

    @classmethod
    def of(cls, points: Tensor, weights: Tensor) -> Self:
        origin = points[evenly(len(points), _ORIGIN_SAMPLE, points.device)].mean(0)
        squares = assign(points, origin, torch.zeros_like(origin)[None, None]).squares[0]
        variance = (squares.mean() / points.shape[1]).clamp_min(torch.finfo(points.dtype).tiny)
        return cls(points, weights, origin, squares, variance)

    def assign(self, centroids: Tensor) -> Assignment:
        found = assign(self.points, self.origin, centroids, self.weights)
        return found if self.settled is None else found._replace(sums=found.sums + self.settled)

    def coreset(self, size: int, generator: torch.Generator) -> Self:
        """A weighted sample that favours far points, and so small clusters (Bachem, Lucic and Krause, 2018)."""
        if 2 * size > len(self.points):
            return self
        favour = 1 + self.squares / (self.variance * self.points.shape[1])
        cumulative = running_sum((favour * self.weights).double())
        levels = (torch.arange(size) + torch.rand(size, generator=generator, dtype=torch.float64)) / size
        drawn = torch.searchsorted(cumulative, levels.to(cumulative) * cumulative[-1])
        return self._part(drawn, 1 / favour[drawn])

    def border(self, size: int, centroids: Tensor, found: Assignment) -> Self:
        """The points nearest to changing cluster. All others are taken to stay where ``found`` has them."""
        nearest = found.margins[0].topk(size, largest=False, sorted=False).indices.sort().values
        part = self._part(nearest, self.weights[nearest])
        return replace(part, settled=found.sums - part.assign(centroids).sums)

    def _part(self, rows: Tensor, weights: Tensor) -> Self:
        return replace(
            self, points=self.points.index_select(0, rows), weights=weights, squares=self.squares[rows]
        )
