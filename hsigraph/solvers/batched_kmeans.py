"""Many small k-means problems at once, in a fixed number of steps, so that a GPU never waits for the host."""

import math

import torch
from torch import Tensor

from hsigraph.kernels.segments import indicators, running_sum

_CANDIDATES = 3
_MOST_STEPS = 50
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
    if greedy:
        levels = torch.rand(n_clusters, len(points), _CANDIDATES, generator=generator).transpose(0, 1)
        centroids = greedy_seeds(points, weights, levels)
    else:
        centroids = _random_seeds(points, weights, n_clusters, generator)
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


def pairwise_squares(first: Tensor, second: Tensor) -> Tensor:
    """``(..., n, m)`` squared distances between centred points, as one matrix product."""
    return (as_left(first) @ as_right(second).mT).clamp_min_(0)


def nearest(points: Tensor, centroids: Tensor) -> tuple[Tensor, Tensor]:
    """The squared distance from each point to its nearest centroid, and that centroid's index."""
    rows = max(_TILE_VALUES // math.prod(centroids.shape[:-1]), 2048)
    found = [pairwise_squares(tile, centroids).min(-1) for tile in points.split(rows, -2)]
    return torch.cat([tile.values for tile in found], -1), torch.cat([tile.indices for tile in found], -1)


def greedy_seeds(points: Tensor, weights: Tensor, levels: Tensor, squares: Tensor | None = None) -> Tensor:
    """k-means++ (Arthur and Vassilvitskii, 2007): draw a few points by squared distance, keep the one that helps most.

    ``weights`` is ``(batch, n)``, and the batch may share one set of points. ``levels`` are uniform random numbers,
    ``(batch, seeds, candidates)``. ``squares`` are the squared distances from any seeds that are already placed.
    Many seeds are placed several at a step.
    """
    batch, count, n_candidates = levels.shape
    problems = torch.arange(batch, device=points.device)[:, None]
    left, right = as_left(points).expand(batch, -1, -1), as_right(points).mT
    mass = weights if squares is None else weights * squares
    squares, zero = torch.full_like(weights, torch.inf) if squares is None else squares, weights.new_zeros(())
    drawn, best = [], []
    for level in levels.to(points).contiguous().split(max(count // _MOST_STEPS, 1), 1):
        cumulative = running_sum(mass)
        drawn.append(torch.searchsorted(cumulative, level.flatten(1) * cumulative[:, -1:]))
        with_each = (left[problems, drawn[-1]] @ right).clamp_(zero, squares[:, None])
        best.append((with_each @ weights[..., None]).view(level.shape).argmin(2, keepdim=True))
        chosen = best[-1][..., None].expand(-1, -1, -1, points.shape[-2])
        squares = with_each.unflatten(1, level.shape[1:]).gather(2, chosen).amin((1, 2))
        mass = weights * squares
    seeds = torch.cat(drawn, 1).view(batch, -1, n_candidates).gather(2, torch.cat(best, 1))[..., 0]
    return left[problems, seeds, :-2]


def _random_seeds(points: Tensor, weights: Tensor, count: int, generator: torch.Generator) -> Tensor:
    """Distinct points, drawn by weight (Efraimidis and Spirakis, 2006)."""
    waits = torch.empty(weights.shape).exponential_(generator=generator).to(weights) / weights
    drawn = waits.topk(count, largest=False).indices
    return points.take_along_dim(drawn[..., None], 1)


def as_left(points: Tensor) -> Tensor:
    """``as_left(x) @ as_right(y).mT`` is ``|x|^2 - 2 x y + |y|^2``."""
    squares = points.square().sum(-1, keepdim=True)
    return torch.cat([points, squares, torch.ones_like(squares)], -1)


def as_right(points: Tensor) -> Tensor:
    squares = points.square().sum(-1, keepdim=True)
    return torch.cat([-2 * points, torch.ones_like(squares), squares], -1)
