"""k-means: Lloyd's iteration from greedy k-means++ starts."""

import math
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import torch
from torch import Tensor

from hsigraph.errors import InputError, check_choice, check_integer, check_number
from hsigraph.features.scaling import safe_unit
from hsigraph.kernels.centroids import group_sums
from hsigraph.kernels.distances import as_left, as_right
from hsigraph.kernels.segments import indicators
from hsigraph.progress import Callback
from hsigraph.runtime import RandomState, as_float, as_points, choose, make_generator, numerical
from hsigraph.solvers.point_cloud import Assignment, PointCloud, assign
from hsigraph.solvers.result import Result
from hsigraph.solvers.seeding import greedy_seeds, random_seeds

_SAMPLE = 4096
_POINTS_PER_CLUSTER = 64
_GROWTH = 8
_BORDER_SHARE = 16
_ROUNDING = 1e-9  # of the movement, where sums are taken in two parts
_ROUGHER = 10  # times the tolerance: a sample's own optimum is only near the true one
_CHECK_EVERY = 3
_BATCH_CANDIDATES = 3
_TILE_VALUES = 2**20
_OVERSHOOT = 1.8  # any step below twice Lloyd's lowers the inertia, and a long one gets on faster


@dataclass(frozen=True, kw_only=True)
class KMeansResult(Result):
    """What ``kmeans`` returns, beside ``iterations``, ``residual`` and ``converged``.

    Attributes
    ----------
    labels : (n,) or (batch, n) tensor
        Each point's nearest centroid.
    centroids : (n_clusters, d) or (batch, n_clusters, d) tensor
        The clusters' centres.
    inertia : float
        The weighted sum of squared distances from the points to their centroids, over all of a batch.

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

    The starts run as one batch on a weighted sample. The best is refined on a larger sample, and last on all the
    points. An empty cluster restarts at the point farthest from its centroid.

    A batch of small problems is solved at once. It takes exactly ``max_iter`` steps, so that a GPU never waits for the
    host, and a cluster may come out empty.

    Parameters
    ----------
    points : (n, d) or (batch, n, d) tensor or array
        The points to cluster.
    n_clusters : int
        The number of centroids.
    init : "k-means++", "random" or tensor
        A tensor gives the starting centroids.
    n_init : int
        The number of starts.
    tol, max_iter
        A run stops when the centroids' squared movement is below ``tol`` times the points' variance per
        coordinate.
    weights : (n,) or (batch, n) tensor, optional
        Finite, not negative, and not all zero.
    random_state : int or torch.Generator, optional
        The seed of the starts.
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
    points = as_float(points).detach()
    points = points if points.ndim == 3 else as_points("points", points)
    if check_integer("n_clusters", n_clusters) > points.shape[-2]:
        raise InputError(f"Cannot make {n_clusters} clusters from {points.shape[-2]} points. Ask for fewer.")
    generator = make_generator(random_state)
    stop = _Stop(check_number("tol", tol), check_integer("max_iter", max_iter), callback)
    if points.ndim == 3:
        return _solve_batch(
            points, weights, n_clusters, init, check_integer("n_init", n_init), stop, generator
        )
    weights = points.new_ones(len(points)) if weights is None else _checked_weights(weights, points)
    unit = safe_unit(points)  # where squares vanish, no centroid seems to move
    cloud = PointCloud.of(points if unit == 1 else points / unit, weights)
    if isinstance(init, str):
        run = _best_start(cloud, n_clusters, init, n_init, stop, generator)
    else:
        centroids = as_points("init", init).to(points)
        if centroids.shape != (n_clusters, points.shape[1]):
            raise InputError(f"init must have the shape {(n_clusters, points.shape[1])}.")
        run = _lloyd(cloud, (centroids / unit - cloud.origin)[None], stop)
    result = run.result(cloud, tol)
    return replace(result, centroids=result.centroids * unit, inertia=result.inertia * unit * unit)


def _solve_batch(
    points: Tensor,
    weights: Tensor | None,
    n_clusters: int,
    init: str | Tensor,
    n_init: int,
    stop: "_Stop",
    generator: torch.Generator,
) -> KMeansResult:
    batch = len(points)
    weights = torch.ones_like(points[..., 0]) if weights is None else weights.to(points)
    if weights.shape != points.shape[:2] or not isinstance(init, str):
        raise InputError("For a batch, weights must have the shape (batch, n), and init must name a method.")
    origin = points.mean(1, keepdim=True)
    if not (origin.sum() + weights.sqrt().sum()).isfinite():
        raise InputError("The points and the weights must be finite, and the weights not negative.")
    points = (points - origin).repeat(n_init, 1, 1)
    weights = weights.repeat(n_init, 1)
    if check_choice("init", init, ("k-means++", "random")) == "random":
        centroids = random_seeds(points, weights, n_clusters, generator)
    else:
        levels = torch.rand(n_clusters, len(points), _BATCH_CANDIDATES, generator=generator).transpose(0, 1)
        centroids = greedy_seeds(points, weights, levels)

    left = as_left(points)
    for _ in range(stop.max_iter):
        previous = centroids
        means, mass = cluster_means(points, _nearest_in_batch(left, centroids)[0], n_clusters, weights)
        centroids = torch.where(mass[..., None] > 0, means, centroids)
    labels, squares = _nearest_in_batch(left, centroids)
    inertias, best_start = (squares * weights).sum(1).view(n_init, batch).min(0)
    best = best_start * batch + torch.arange(batch, device=points.device)

    variances = points.square().mean((1, 2)).clamp_min(torch.finfo(points.dtype).tiny)
    movements = (centroids - previous).square().sum((1, 2)) / variances
    inertia, movement = torch.stack([inertias.sum(), movements[best].max()]).tolist()
    return KMeansResult(
        labels=labels[best],
        centroids=centroids[best] + origin,
        inertia=inertia,
        iterations=stop.max_iter,
        residual=movement,
        converged=movement <= stop.tol,
    )


def _checked_weights(weights: Tensor, points: Tensor) -> Tensor:
    weights = weights.to(points)
    if weights.shape != (len(points),) or not (weights.min() >= 0 and 0 < weights.max() < math.inf):
        raise InputError(f"weights must be {len(points)} finite numbers, not negative and not all zero.")
    return weights


def _best_start(
    cloud: PointCloud, n_clusters: int, init: str, n_init: int, stop: "_Stop", generator: torch.Generator
) -> "_Run":
    size = max(_SAMPLE, _POINTS_PER_CLUSTER * n_clusters)
    rough = stop._replace(tol=_ROUGHER * stop.tol)
    sample = cloud.coreset(size, generator)
    larger = cloud.coreset(_GROWTH * size, generator)
    centroids = _seeds(sample, init, check_integer("n_init", n_init), n_clusters, generator)
    if sample is not cloud or n_init > 1:
        centroids = _lloyd(sample, centroids, rough).centroids
        centroids = centroids[(larger.assign(centroids).squares @ larger.weights).argmin(0, keepdim=True)]
    if larger is not cloud:
        centroids = _lloyd(larger, centroids, rough).centroids
    return (_lloyd if sample is cloud else _lloyd_at_borders)(cloud, centroids, stop)


class _Stop(NamedTuple):
    tol: float
    max_iter: int
    callback: Callback | None


class _Run(NamedTuple):
    centroids: Tensor
    found: Assignment
    iterations: int
    movement: float

    def result(self, cloud: PointCloud, tol: float) -> KMeansResult:
        return KMeansResult(
            labels=self.found.labels[0],
            centroids=self.centroids[0] + cloud.origin,
            inertia=float((cloud.weights * self.found.squares[0]).sum(dtype=torch.float64)),
            iterations=self.iterations,
            residual=self.movement,
            converged=self.movement <= tol,
        )


def _seeds(cloud: PointCloud, init: str, n_starts: int, count: int, generator: torch.Generator) -> Tensor:
    centred = cloud.points - cloud.origin
    if check_choice("init", init, ("k-means++", "random")) == "random":
        return centred[
            torch.stack([choose(len(centred), count, generator, centred.device) for _ in range(n_starts)])
        ]
    levels = torch.stack([_levels(count, 0, generator) for _ in range(n_starts)])
    return greedy_seeds(centred, cloud.weights.repeat(n_starts, 1), levels)


def _levels(n_clusters: int, n_given: int, generator: torch.Generator) -> Tensor:
    """The random numbers for ``greedy_seeds``. The very first seed has no rivals, or every start would share it."""
    draw = partial(torch.rand, generator=generator, dtype=torch.float64)
    width = 2 + int(math.log(n_clusters))
    if n_given:
        return draw(n_clusters - n_given, width)
    return torch.cat([draw(1, 1).expand(1, width), draw(n_clusters - 1, width)])


def _lloyd(cloud: PointCloud, centroids: Tensor, stop: _Stop) -> _Run:
    """All of the ``(starts, k, d)`` centroids at once, until half of the starts are still."""
    found = cloud.assign(centroids)
    for iteration in range(1, stop.max_iter + 1):
        previous = centroids
        centroids, empty = found.means(centroids)
        check = iteration % _CHECK_EVERY == 0 or iteration == stop.max_iter
        if not check:
            centroids = previous.lerp(centroids, _OVERSHOOT)
        elif empty.any():
            turn = (empty.cumsum(1)[..., 0] - 1).clamp_min(0)
            farthest = found.squares.topk(centroids.shape[1]).indices.gather(1, turn)
            centroids = torch.where(empty, cloud.points[farthest] - cloud.origin, centroids)
        found = cloud.assign(centroids)
        if check:
            movement = _movement(cloud, previous, centroids)
            if stop.callback:
                stop.callback(iteration, movement)
            if movement <= stop.tol:
                break
    return _Run(centroids, found, iteration, movement)


def _lloyd_at_borders(cloud: PointCloud, centroids: Tensor, stop: _Stop) -> _Run:
    """Near the end few points change cluster, so iterate on those at a border, until all the points agree."""
    size = max(len(cloud.points) // _BORDER_SHARE, _SAMPLE, centroids.shape[1])
    iterations = 0
    while True:
        found = cloud.assign(centroids)
        means = found.means(centroids)[0]
        movement = _movement(cloud, centroids, means)
        if iterations and (movement <= max(stop.tol, _ROUNDING) or iterations >= stop.max_iter):
            return _Run(centroids, found, iterations, movement if movement > _ROUNDING else 0.0)
        left = stop._replace(max_iter=stop.max_iter - iterations)
        run = _lloyd(cloud.border(size, centroids, found), centroids, left)
        centroids = run.centroids
        iterations = iterations + run.iterations


def _movement(cloud: PointCloud, before: Tensor, after: Tensor) -> float:
    return float((after - before).square().sum((1, 2)).median() / cloud.variance)


def nearest_centroid(points: Tensor, centroids: Tensor) -> tuple[Tensor, Tensor]:
    """Each point's nearest centroid, and its squared distance. Both tensors may have a batch axis in front."""
    if points.ndim == 3:
        origin = centroids.mean(1, keepdim=True)
        return _nearest_in_batch(as_left(points - origin), centroids - origin)
    origin = centroids.mean(0)
    found = assign(points, origin, (centroids - origin)[None])
    return found.labels[0], found.squares[0]


def _nearest_in_batch(left: Tensor, centroids: Tensor) -> tuple[Tensor, Tensor]:
    """``left`` is ``as_left`` of the points."""
    right = as_right(centroids).mT
    rows = max(_TILE_VALUES // math.prod(centroids.shape[:-1]), 2048)
    found = [(tile @ right).min(2) for tile in left.split(rows, 1)]
    labels = torch.cat([tile.indices for tile in found], 1)
    return labels, torch.cat([tile.values for tile in found], 1).clamp_min_(0)


def cluster_means(
    points: Tensor, labels: Tensor, n_clusters: int, weights: Tensor | None = None
) -> tuple[Tensor, Tensor]:
    """Each cluster's weighted mean (zero if it is empty) and its total weight. There may be a batch axis in front."""
    weights = torch.ones_like(points[..., 0]) if weights is None else weights
    if points.ndim == 3:
        members = indicators(
            labels, n_clusters, weights
        )  # a matrix product repeats, and atomic additions do not
        mass = members.sum(2)
        return members @ points / torch.where(mass > 0, mass, 1)[..., None], mass
    sums = points.new_zeros(n_clusters, points.shape[1] + 1, dtype=torch.float64)
    group_sums(sums, points.contiguous(), labels.contiguous(), weights.contiguous())
    mass = sums[:, -1]
    return (sums[:, :-1] / torch.where(mass > 0, mass, 1)[:, None]).to(points.dtype), mass.to(points.dtype)


def kmeans_plus_plus(
    points: Tensor, n_clusters: int, generator: torch.Generator, *, given: Tensor | None = None
) -> Tensor:
    """Add centroids to those ``given``, each drawn by its squared distance from the rest."""
    if given is not None and len(given) == n_clusters:
        return given
    cloud = PointCloud.of(points, points.new_ones(len(points))).coreset(_GROWTH * _SAMPLE, generator)
    levels = _levels(n_clusters, 0 if given is None else len(given), generator)
    squares = None if given is None else nearest_centroid(cloud.points, given)[1][None]
    added = greedy_seeds(cloud.points - cloud.origin, cloud.weights[None], levels[None], squares)[0]
    return added + cloud.origin if given is None else torch.cat([given, added + cloud.origin])
