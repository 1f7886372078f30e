"""Many small k-means problems at once, in a fixed number of steps, so that a GPU never waits for the host."""

import math

import torch
from torch import Tensor

_CANDIDATES = 3
_TILE_VALUES = 2**20


def batched_kmeans(
    points: Tensor,
    weights: Tensor,
    n_clusters: int,
    generator: torch.Generator,
    *,
    n_init: int = 1,
    n_iter: int = 6,
    greedy: bool = True,
) -> tuple[Tensor, Tensor]:
    """Cluster each of ``(batch, n, d)`` centred point sets, with ``(batch, n)`` weights.

    Returns the ``(batch, n)`` labels and ``(batch, n_clusters, d)`` centroids of each problem's best start.
    Seeds are ``greedy`` k-means++ ones, which find small clusters but take a step each, or random. A cluster may
    come out empty.
    """
    batch = len(points)
    points, weights = points.repeat(n_init, 1, 1), weights.repeat(n_init, 1)
    centroids = (_greedy_seeds if greedy else _random_seeds)(points, weights, n_clusters, generator)
    for _ in range(n_iter):
        means, mass = batched_means(points, nearest(points, centroids)[1], weights, n_clusters)
        centroids = torch.where(mass[..., None] > 0, means, centroids)
    squares, labels = nearest(points, centroids)
    best_start = (squares * weights).sum(1).view(n_init, batch).argmin(0)
    best = best_start * batch + torch.arange(batch, device=points.device)
    return labels[best], centroids[best]


def batched_means(points: Tensor, labels: Tensor, weights: Tensor, n_clusters: int) -> tuple[Tensor, Tensor]:
    """Each cluster's weighted mean and total weight, by a matrix product: atomic additions do not repeat."""
    members = indicators(labels, n_clusters, weights)
    mass = members.sum(-1)
    return members @ points / torch.where(mass > 0, mass, 1)[..., None], mass


def indicators(labels: Tensor, n_clusters: int, weights: Tensor) -> Tensor:
    """``(..., n_clusters, n)``: each point's weight in the row of its label, and zero elsewhere."""
    rows = weights.new_zeros(*labels.shape[:-1], n_clusters, labels.shape[-1])
    return rows.scatter_(-2, labels.unsqueeze(-2), weights.expand_as(labels).unsqueeze(-2))


def pairwise_squares(first: Tensor, second: Tensor) -> Tensor:
    """``(..., n, m)`` squared distances between centred points, as one matrix product."""
    return (_as_left(first) @ _as_right(second).mT).clamp_min_(0)


def nearest(points: Tensor, centroids: Tensor) -> tuple[Tensor, Tensor]:
    """The squared distance from each point to its nearest centroid, and that centroid's index."""
    rows = max(_TILE_VALUES // math.prod(centroids.shape[:-1]), 2048)
    found = [pairwise_squares(tile, centroids).min(-1) for tile in points.split(rows, -2)]
    return torch.cat([tile.values for tile in found], -1), torch.cat([tile.indices for tile in found], -1)


def _greedy_seeds(points: Tensor, weights: Tensor, count: int, generator: torch.Generator) -> Tensor:
    """k-means++: each step draws a few points by squared distance, and keeps the one that helps most."""
    problems = torch.arange(len(points), device=points.device)[:, None]
    levels = torch.rand(count, len(points), _CANDIDATES, generator=generator).to(points)
    left, right = _as_left(points), _as_right(points).mT
    seeds, squares, mass = [], torch.full_like(weights[:, None], torch.inf), weights
    for level in levels:
        cumulative = mass.cumsum(1)
        drawn = torch.searchsorted(cumulative, level * cumulative[:, -1:]).clamp_max_(points.shape[1] - 1)
        with_each = (left[problems, drawn] @ right).clamp_min_(0).minimum(squares)
        best = (with_each @ weights[..., None]).argmin(1)
        seeds.append(drawn.gather(1, best))
        squares = with_each[problems, best]
        mass = weights * squares[:, 0]
    return points[problems, torch.cat(seeds, 1)]


def _random_seeds(points: Tensor, weights: Tensor, count: int, generator: torch.Generator) -> Tensor:
    """Distinct points, drawn by weight (Efraimidis and Spirakis, 2006)."""
    waits = torch.empty(weights.shape).exponential_(generator=generator).to(weights) / weights
    drawn = waits.topk(count, largest=False).indices
    return points.take_along_dim(drawn[..., None], 1)


def _as_left(points: Tensor) -> Tensor:
    """``_as_left(x) @ _as_right(y).mT`` is ``|x|^2 - 2 x y + |y|^2``."""
    squares = points.square().sum(-1, keepdim=True)
    return torch.cat([points, squares, torch.ones_like(squares)], -1)


def _as_right(points: Tensor) -> Tensor:
    squares = points.square().sum(-1, keepdim=True)
    return torch.cat([-2 * points, torch.ones_like(squares), squares], -1)
