"""Labels spread from a few nodes of a graph to all the others."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import torch
from torch import Tensor
from torch.nn.functional import one_hot

from hsigraph.errors import InputError, check_choice
from hsigraph.operators import Diagonal, Graph, Laplacian
from hsigraph.operators.base import Product
from hsigraph.operators.graph import safe_power
from hsigraph.operators.matrix import as_graph
from hsigraph.progress import Callback
from hsigraph.runtime import as_tensor, make_generator, numerical
from hsigraph.solvers.cg import CGResult, cg
from hsigraph.solvers.result import Result

Solve = Callable[[Any, Tensor], CGResult]


@dataclass(frozen=True, kw_only=True)
class PropagationResult(Result):
    """What ``propagate_labels`` returns, beside ``iterations``, ``residual`` and ``converged``.

    Attributes
    ----------
    scores : (n, largest class id + 1) tensor
        Column ``c`` belongs to class ``c``. A node that no path joins to a known node has a row of zeros.
    labels : (n,) int tensor
        A known node's own class, and elsewhere the class with the highest score, or -1 if there is no such path.

    Examples
    --------
    >>> from hsigraph.operators import Graph
    >>> propagate_labels(Graph([0], [1], n_nodes=3).symmetrized(), [1, -1, -1]).labels
    tensor([ 1,  1, -1])
    """

    scores: Tensor
    labels: Tensor


@numerical
def propagate_labels(
    graph: Any,
    known: Any,
    *,
    method: str = "laplace",
    tol: float | None = None,
    max_iter: int = 5000,
    callback: Callback | None = None,
    differentiable: bool = False,
) -> PropagationResult:
    """Give every node a score for each class, from the classes of a few.

    With ``L`` the combinatorial Laplacian, and ``y`` the known nodes' one-hot classes ::

        laplace   L u = 0 at unknown nodes, and u = y at known ones       (Zhu, Ghahramani and Lafferty, 2003)
        poisson   L u = y - mean(y) at known nodes, and 0 elsewhere       (Calder, Cook, Thorpe and Slepcev, 2020)

    Laplace's scores are the probabilities that a random walk meets each class first. With very few known nodes they
    are nearly constant, and Poisson's are the better choice. Those have a degree-weighted mean of zero. A graph in
    several pieces is solved piece by piece, and each piece's scores are raised by its own ``mean(y)`` less the
    whole graph's.

    Parameters
    ----------
    graph : Graph, or a tensor or SciPy matrix of weights
        It must be undirected.
    known : (n,) int tensor or array
        Class ids from 0, and -1 at the nodes whose class is not known.
    method : {"laplace", "poisson"}
        The equation to solve.
    tol, max_iter, callback
        As for ``cg``, which solves for all classes at once.
    differentiable : bool
        Give the scores first derivatives in the graph's weights.

    Returns
    -------
    PropagationResult

    Examples
    --------
    >>> from hsigraph.operators import Graph
    >>> path = Graph([0, 1, 2], [1, 2, 3]).symmetrized()
    >>> propagate_labels(path, [0, -1, -1, 1]).scores[:, 1]
    tensor([0.0000, 0.3333, 0.6667, 1.0000])
    """
    check_choice("method", method, ("laplace", "poisson"))
    graph = as_graph(graph)
    _require_undirected(graph)
    known = _checked_classes(known, graph)
    is_known = known >= 0
    classes = known[is_known].unique()
    targets = one_hot(torch.searchsorted(classes, known), len(classes)) * is_known[:, None]
    targets = targets.to(graph.weight.dtype)

    solve = partial(cg, tol=tol, max_iter=max_iter, callback=callback, differentiable=differentiable)
    sum_over_piece = _piece_sums(graph)
    is_reached = sum_over_piece(targets.sum(1, keepdim=True)) > 0
    if method == "laplace":
        scores, solved = _laplace(graph, targets, is_reached, solve)
    else:
        scores, solved = _poisson(graph, targets, sum_over_piece, solve)
    scores = scores * is_reached

    best = torch.where(is_reached[:, 0], classes[scores.argmax(1)], -1)
    labels = torch.where(is_known, known, best)
    all_scores = scores.new_zeros(graph.n_nodes, int(classes[-1]) + 1).index_copy(1, classes, scores)
    return PropagationResult(
        scores=all_scores,
        labels=labels,
        iterations=solved.iterations,
        residual=solved.residual,
        converged=solved.converged,
    )


def _laplace(graph: Graph, targets: Tensor, is_reached: Tensor, solve: Solve) -> tuple[Tensor, CGResult]:
    is_free = is_reached & ~targets.any(1, keepdim=True)
    free = is_free[:, 0].to(targets.dtype)
    among_free = graph.with_weight(graph.weight * free[graph.source] * free[graph.target])
    pull = graph.matmul(targets) * is_free
    # The rows of the nodes that are not free say u = 0.
    solved = solve(Laplacian(among_free) + Diagonal(pull.sum(1) + (1 - free)), pull)
    return solved.x + targets, solved


def _poisson(graph: Graph, targets: Tensor, sum_over_piece: Product, solve: Solve) -> tuple[Tensor, CGResult]:
    is_known = targets.sum(1, keepdim=True)
    class_frequencies = sum_over_piece(targets) / sum_over_piece(is_known).clamp_min(1)
    solved = solve(Laplacian(graph), targets - is_known * class_frequencies)
    # L leaves a constant free in each piece. Fixing it also puts the backward pass's gradient in L's range.
    degree = graph.degree()[:, None]
    mean = sum_over_piece(degree * solved.x) * safe_power(sum_over_piece(degree), -1)
    return solved.x - mean + (class_frequencies - targets.sum(0) / is_known.sum()), solved


def _piece_sums(graph: Graph) -> Product:
    """The function that gives each node the sum of a signal over its connected component."""
    pieces = graph.components()
    if not pieces.any():
        return lambda signal: signal.sum(0).expand_as(signal)
    membership = Graph(torch.arange(graph.n_nodes, device=pieces.device), pieces)
    return lambda signal: membership.matmul(membership.rmatmul(signal.double())).to(signal.dtype)


@torch.no_grad()
def _require_undirected(graph: Graph) -> None:
    probe = torch.rand(graph.n_nodes, 1, generator=make_generator(0)).to(graph.weight)
    forward = graph.matmul(probe)
    if not (forward - graph.rmatmul(probe)).norm() <= 1e-4 * forward.norm():
        raise InputError(
            "Labels spread on an undirected graph with finite weights. Pass graph.symmetrized()."
        )


def _checked_classes(known: Any, graph: Graph) -> Tensor:
    known = as_tensor(known)
    if known.shape != (graph.n_nodes,) or known.is_floating_point() or known.dtype == torch.bool:
        raise InputError(
            f"known must hold a whole number for each of the {graph.n_nodes} nodes: a class id, or -1. "
            f"It has the shape {tuple(known.shape)} and the type {known.dtype}."
        )
    known = known.to(graph.weight.device, torch.int64)
    if known.min() < -1 or known.max() < 0:
        raise InputError("known must give some node a class id from 0, and mark every other node with -1.")
    return known
