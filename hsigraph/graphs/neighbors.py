"""The one entry point for nearest-neighbour search."""

import logging
import math
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import torch
from torch import Tensor

from hsigraph.cache import cached
from hsigraph.errors import InputError, check_choice, check_integer, check_number
from hsigraph.features.scaling import safe_unit
from hsigraph.graphs.approximate import approximate_candidates
from hsigraph.graphs.cells import exact_squares, partition
from hsigraph.kernels import keops
from hsigraph.progress import Advance, stage
from hsigraph.runtime import as_points, as_tensor, numerical

logger = logging.getLogger(__name__)

_APPROXIMATE_FROM = {"cpu": 100_000, "cuda": 1_000_000}
_FEW_DIMENSIONS = 16
_SPARE_CANDIDATES = 2
_SORTED_VALUES = 2**20


class Neighbors(NamedTuple):
    """Two ``(n, k)`` tensors, nearest first."""

    distances: Tensor
    indices: Tensor


@numerical
def knn(
    points: Any,
    n_neighbors: int,
    *,
    queries: Any = None,
    batch: Any = None,
    query_batch: Any = None,
    metric: str = "euclidean",
    backend: str = "auto",
    recall: float = 0.96,
    memory_budget: int = 2**28,
) -> Neighbors:
    """Find the ``n_neighbors`` nearest ``points`` to each point, or to each of ``queries``.

    Parameters
    ----------
    points : (n, d) tensor or array
        The search runs on its device. Without ``queries``, a point is not its own neighbour.
    metric : {"euclidean", "cosine"}
        The cosine distance is one minus the cosine; a zero vector is at distance 1 from every other vector.
    backend : {"auto", "exact", "approximate", "keops"}
        ``auto`` is exact except for many points in many dimensions. The choice is logged.
    recall : float
        The share of true neighbours that the approximate search aims for, measured on a sample.
    memory_budget : int
        Bytes of scratch space, beyond the points and the result.
    n_neighbors : int
        How many to find for each point or query.
    queries : (m, d) tensor or array, optional
        The points whose neighbours are wanted, if they are not ``points`` themselves.
    batch : (n,) int tensor or array, optional
        The example that each point belongs to, as in PyTorch Geometric. Neighbours are of the same example, and
        their indices count through all of ``points``.
    query_batch : (m,) int tensor or array, optional
        The same for ``queries``.

    Returns
    -------
    distances, indices : (n, n_neighbors) tensor
        Nearest first, and detached.

    Examples
    --------
    >>> knn([[0.0], [1.0], [3.0]], 1).indices.tolist()
    [[1], [0], [1]]
    """
    points = as_points("points", points)
    among_themselves = queries is None
    queries = points if among_themselves else as_points("queries", queries).to(points)
    if queries.shape[1] != points.shape[1]:
        raise InputError(f"queries have {queries.shape[1]} coordinates but points have {points.shape[1]}.")
    if batch is not None or query_batch is not None:
        search = partial(knn, metric=metric, backend=backend, recall=recall, memory_budget=memory_budget)
        return _by_example(
            search, points, n_neighbors, batch, None if among_themselves else queries, query_batch
        )
    available = len(points) - among_themselves
    if check_integer("n_neighbors", n_neighbors) > available:
        raise InputError(f"n_neighbors={n_neighbors}, but a point has only {available}. Ask for fewer.")
    check_choice("metric", metric, ("euclidean", "cosine"))
    check_number("recall", recall, positive=True, maximum=1)
    check_integer("memory_budget", memory_budget, 2**16)

    unit = 1.0 if metric == "cosine" else safe_unit(points, queries)
    points = _embed(points, metric, unit)
    queries = points if among_themselves else _embed(queries, metric, unit)
    k = min(n_neighbors + among_themselves + _SPARE_CANDIDATES, len(points))
    backend = _choose_backend(backend, points, k)
    logger.info("kNN: %s search, %d neighbours among %d points", backend, n_neighbors, len(points))

    with stage("neighbours") as advance:
        wanted = n_neighbors + among_themselves
        if backend == "exact":
            squares, indices = _exact(queries, points, k, wanted, memory_budget, advance)
        else:
            if backend == "keops":
                indices = keops.nearest(queries, points, k)
            else:
                indices = approximate_candidates(queries, points, wanted, recall, memory_budget, advance)
            squares = exact_squares(queries, points, indices)
        if among_themselves:
            squares[indices == torch.arange(len(points), device=points.device)[:, None]] = math.inf
        squares, indices = _nearest_first(squares, indices, n_neighbors)
    return Neighbors(squares / 2 if metric == "cosine" else squares.sqrt_().mul_(unit), indices)


def cached_knn(points: Tensor, n_neighbors: int) -> Neighbors:
    """``knn`` among the points themselves, through the cache if one is in use. Few points give fewer neighbours."""
    n_neighbors = min(check_integer("n_neighbors", n_neighbors), len(points) - 1)
    return Neighbors(*cached("neighbours", lambda: knn(points, n_neighbors), [points], n_neighbors))


def split_batch(name: str, batch: Any, points: Tensor) -> dict[int, Tensor]:
    """The rows of ``points`` that belong to each example."""
    if batch is None:
        raise InputError("With queries, give both batch and query_batch, or neither.")
    batch = as_tensor(batch).to(points.device)
    if batch.shape != (len(points),) or batch.is_floating_point():
        raise InputError(f"{name} must hold one whole number for each of the {len(points)} points.")
    examples, sizes = batch.unique(return_counts=True)
    return dict(zip(examples.tolist(), batch.argsort(stable=True).split(sizes.tolist()), strict=True))


def _by_example(
    search: Callable[..., Neighbors],
    points: Tensor,
    k: int,
    batch: Any,
    queries: Tensor | None,
    query_batch: Any,
) -> Neighbors:
    if queries is None and query_batch is not None:
        raise InputError("query_batch needs queries.")
    members = split_batch("batch", batch, points)
    asking = members if queries is None else split_batch("query_batch", query_batch, queries)
    distances = points.new_empty(len(points if queries is None else queries), check_integer("n_neighbors", k))
    indices = torch.empty_like(distances, dtype=torch.int64)
    for example, rows in asking.items():
        own = members.get(example, rows[:0])
        if len(own) - (queries is None) < k:
            raise InputError(
                f"n_neighbors={k}, but example {example} has only {len(own)} points. Ask for fewer."
            )
        found = search(points[own], k, queries=None if queries is None else queries[rows])
        distances[rows] = found.distances
        indices[rows] = own[found.indices]
    return Neighbors(distances, indices)


def _choose_backend(backend: str, points: Tensor, k: int) -> str:
    n, d = points.shape
    if check_choice("backend", backend, ("auto", "exact", "approximate", "keops")) == "auto":
        if d > _FEW_DIMENSIONS and n >= _APPROXIMATE_FROM["cpu" if points.is_cpu else "cuda"]:
            return "approximate"
        # KeOps keeps a query and its list in GPU registers. On a CPU the cells win at every size.
        suits_keops = points.is_cuda and d <= _FEW_DIMENSIONS and k <= 32 and 10_000 <= n <= 500_000
        backend = "keops" if suits_keops else "exact"
    return "exact" if backend == "keops" and not keops.usable(points.device) else backend


def _embed(points: Tensor, metric: str, unit: float) -> Tensor:
    """Coordinates in which the search is Euclidean."""
    if metric == "euclidean":
        return points if unit == 1 else points / unit
    largest = points.abs().amax(1, keepdim=True)
    # A zero vector has no direction, so it gets an axis of its own.
    points = torch.cat([points / torch.where(largest > 0, largest, 1), largest == 0], 1)
    return points.div_(points.norm(dim=1, keepdim=True))


def _exact(
    queries: Tensor, points: Tensor, k: int, wanted: int, budget: int, advance: Advance | None
) -> tuple[Tensor, Tensor]:
    rough, indices = partition(points, k, budget).search(queries, advance=advance)
    squares = exact_squares(queries, points, indices)
    if points.dtype == torch.float32 and k < len(points):
        # Where rounding in the products could have pushed a true neighbour out, search again in float64.
        error = (rough - squares).abs_().amax(1)
        last = squares.kthvalue(wanted, 1).values
        unsure = (last > 0) & (2 * error > (rough.amax(1) - last).maximum(1e-3 * last))
        if unsure.any():
            again = _exact(queries[unsure].double(), points.double(), k, wanted, budget, None)
            squares[unsure] = again[0].float()
            indices[unsure] = again[1]
    return squares, indices


def _nearest_first(squares: Tensor, indices: Tensor, count: int) -> tuple[Tensor, Tensor]:
    """In tiles, since sorting all rows at once would take as much memory again as the lists."""
    nearest = Neighbors(squares.new_empty(len(squares), count), indices.new_empty(len(squares), count))
    step = max(1, _SORTED_VALUES // squares.shape[1])
    for start in range(0, len(squares), step):
        rows = slice(start, start + step)
        ordered, order = squares[rows].sort(dim=1, stable=True)
        nearest.distances[rows] = ordered[:, :count]
        nearest.indices[rows] = indices[rows].gather(1, order[:, :count])
    return nearest
