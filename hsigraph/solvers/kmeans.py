"""k-means: Lloyd's iteration from greedy k-means++ starts."""

import math
from dataclasses import dataclass, replace
from typing import Any

import torch
from torch import Tensor

from hsigraph.errors import InputError, check_choice, check_integer, check_number
from hsigraph.kernels.centroids import assign_nearest, group_sums
from hsigraph.progress import Callback
from hsigraph.runtime import RandomState, as_points, choose, make_generator, numerical
from hsigraph.solvers.result import Result

_TILE_VALUES = 2**21
_CHECK_EVERY = 2


@dataclass(frozen=True, kw_only=True)
class KMeansResult(Result):
    """What ``kmeans`` returns, beside ``iterations``, ``residual`` and ``converged``.

    Attributes
    ----------
    labels : (n,) tensor
    centroids : (n_clusters, d) tensor
    inertia : float
        The weighted sum of squared distances from the points to their centroids.

    Examples
    --------
    >>> kmeans([[0.0], [2.0]], 1).inertia
    2.0
    """

    labels: Tensor
    centroids: Tensor
    inertia: float


@numerical
def kmeans(
    points: Any,
    n_clusters: int,
    *,
    init: str | Tensor = "k-means++",
    n_init: int = 10,
    max_iter: int = 300,
    tol: float = 1e-4,
    weights: Tensor | None = None,
    random_state: RandomState = None,
    callback: Callback | None = None,
) -> KMeansResult:
    """Minimise ``sum_i w_i |x_i - c_label(i)|^2`` and return the best of ``n_init`` starts.

    An empty cluster restarts at the point farthest from its centroid.

    Parameters
    ----------
    points : (n, d) tensor or array
    n_clusters : int
    init : "k-means++", "random" or tensor
        A tensor gives the starting centroids.
    n_init : int
    tol, max_iter
        A run stops when the centroids' squared movement is below ``tol`` times the points' variance per
        coordinate.
    weights : (n,) tensor, optional
    random_state : int or torch.Generator, optional
    callback : callable, optional
        Called as ``callback(iteration, residual)``.

    Returns
    -------
    KMeansResult

    Examples
    --------
    >>> kmeans([[0.0], [1.0], [9.0]], 2).centroids.flatten().sort().values.tolist()
    [0.5, 9.0]
    """
    points = as_points("points", points)
    if check_integer("n_clusters", n_clusters) > len(points):
        raise InputError(f"Cannot make {n_clusters} clusters from {len(points)} points. Ask for fewer.")
    check_integer("max_iter", max_iter)
    weights = points.new_ones(len(points)) if weights is None else weights.to(points)
    generator = make_generator(random_state)
    mean = points.mean(0)
    points = points - mean  # distances by matrix product lose their digits far from the origin
    variance = max(float(points.norm()) ** 2 / points.numel(), torch.finfo(points.dtype).tiny)

    def start() -> Tensor:
        if not isinstance(init, str):
            centroids = as_points("init", init).to(points)
            if centroids.shape != (n_clusters, points.shape[1]):
                raise InputError(f"init must have the shape {(n_clusters, points.shape[1])}.")
            return centroids - mean
        if check_choice("init", init, ("k-means++", "random")) == "random":
            return points[choose(len(points), n_clusters, generator, points.device)]
        return kmeans_plus_plus(points, n_clusters, generator, weights=weights)

    n_starts = check_integer("n_init", n_init) if isinstance(init, str) else 1
    tol = check_number("tol", tol)
    runs = (_lloyd(points, weights, start(), max_iter, tol, variance, callback) for _ in range(n_starts))
    best = min(runs, key=lambda run: run.inertia)
    return replace(best, centroids=best.centroids + mean)


def _lloyd(
    points: Tensor,
    weights: Tensor,
    centroids: Tensor,
    max_iter: int,
    tol: float,
    variance: float,
    callback: Callback | None,
) -> KMeansResult:
    squares = points.norm(dim=1).square()
    movement = math.inf
    labels, scores = nearest_centroid(points, centroids)
    for iteration in range(1, max_iter + 1):
        previous = centroids
        centroids, mass = cluster_means(points, labels, len(centroids), weights)
        check = iteration % _CHECK_EVERY == 0 or iteration == max_iter
        if check and (n_empty := int((mass == 0).sum())):
            centroids[mass == 0] = points[(scores + squares).topk(n_empty).indices]
        else:
            centroids = torch.where(mass[:, None] > 0, centroids, previous)
        labels, scores = nearest_centroid(points, centroids)
        if check:
            movement = float((centroids - previous).square().sum()) / variance
            if callback:
                callback(iteration, movement)
            if movement <= tol:
                break
    return KMeansResult(
        labels=labels,
        centroids=centroids,
        inertia=float((weights * (scores + squares).clamp_min(0)).sum(dtype=torch.float64)),
        iterations=iteration,
        residual=movement,
        converged=movement <= tol,
    )


def nearest_centroid(points: Tensor, centroids: Tensor) -> tuple[Tensor, Tensor]:
    """Each point's nearest centroid, and its squared distance less ``|point|^2``. Centre both first."""
    labels, scores = points.new_empty(len(points), dtype=torch.long), points.new_empty(len(points))
    step = max(1, _TILE_VALUES // len(centroids))
    squares = centroids.square().sum(1)
    for tile, label, score in zip(points.split(step), labels.split(step), scores.split(step), strict=True):
        assign_nearest(label, score, tile @ centroids.T, squares)
    return labels, scores


def cluster_means(
    points: Tensor, labels: Tensor, n_clusters: int, weights: Tensor | None = None
) -> tuple[Tensor, Tensor]:
    """Each cluster's weighted mean (zero if it is empty) and its total weight."""
    weights = points.new_ones(len(points)) if weights is None else weights
    sums = points.new_zeros(n_clusters, points.shape[1] + 1, dtype=torch.float64)
    group_sums(sums, points.contiguous(), labels.contiguous(), weights.contiguous())
    mass = sums[:, -1]
    return (sums[:, :-1] / torch.where(mass > 0, mass, 1)[:, None]).to(points.dtype), mass.to(points.dtype)


def squared_distances(points: Tensor, centroids: Tensor) -> Tensor:
    """``(n, n_centroids)``, by a matrix product. Centre both first."""
    squares = points.norm(dim=1, keepdim=True).square() + centroids.square().sum(1)
    return squares.addmm_(points, centroids.T, alpha=-2).clamp_min_(0)


def kmeans_plus_plus(
    points: Tensor,
    n_clusters: int,
    generator: torch.Generator,
    *,
    weights: Tensor | None = None,
    given: Tensor | None = None,
) -> Tensor:
    """Add centroids to those ``given``, each drawn by squared distance from the rest. Centre points first.

    Each step draws a few candidates and keeps the one that lowers the inertia most (Arthur and
    Vassilvitskii, 2007).
    """
    weights = points.new_ones(len(points)) if weights is None else weights
    squares = points.norm(dim=1).square()

    def draw(mass: Tensor, count: int) -> Tensor:
        # torch.multinomial refuses more than 2**24 points.
        cumulative = mass.cumsum(0, dtype=torch.float64)
        levels = torch.rand(count, generator=generator, dtype=torch.float64).to(points.device)
        return points[torch.searchsorted(cumulative, levels * cumulative[-1]).clamp_max(len(points) - 1)]

    centroids = draw(weights, 1) if given is None else given
    nearest = (nearest_centroid(points, centroids)[1] + squares).clamp_min(0)
    while len(centroids) < n_clusters:
        candidates = draw(weights * nearest, 2 + int(math.log(n_clusters)))
        distances = torch.addmm(squares, candidates, points.T, alpha=-2)
        distances = distances.add_(candidates.square().sum(1, keepdim=True)).clamp_min_(0).minimum(nearest)
        best = (distances @ weights).argmin(0, keepdim=True)
        centroids, nearest = torch.cat([centroids, candidates[best]]), distances[best][0]
    return centroids
