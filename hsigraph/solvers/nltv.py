"""PDHG for the two nonlocal total variation models of Zhu et al.

Over memberships ``u`` whose rows lie on the simplex, minimise ``sum_i sum_l |(grad u_l)_i| + <cost, u>`` (linear)
or ``... + <cost, u^2>`` (quadratic). The norm is over the edges that leave node ``i``.
"""

import math
from dataclasses import dataclass
from typing import Any

import torch
from torch import Tensor
from torch.nn.functional import pad

from hsigraph.errors import InputError, check_integer, check_number
from hsigraph.kernels.dispatch import kernels_allowed
from hsigraph.kernels.nltv import LANES, dual_step, gradient_norms, primal_step
from hsigraph.operators import Graph, NonlocalGradient
from hsigraph.progress import Callback
from hsigraph.runtime import allocate, as_float, as_tensor, numerical
from hsigraph.solvers.pdhg import CHECK_EVERY, pdhg, safe_steps
from hsigraph.solvers.proximal import project_scaled_simplex, project_simplex
from hsigraph.solvers.result import Result

_QUADRATIC_BALANCE = 0.25  # soft memberships move less than their dual does


@dataclass(frozen=True, kw_only=True)
class NLTVResult(Result):
    """What ``NLTVSolver.solve`` returns. ``residual`` is the primal-dual gap over ``energy``, and bounds its error.

    Attributes
    ----------
    memberships : (n, n_classes) tensor
        ``u``. Each row is not negative and sums to 1.
    energy : float
        The total variation plus the fidelity term, at ``memberships``.

    Examples
    --------
    >>> import torch
    >>> NLTVSolver(torch.tensor([[1], [0]]), torch.eye(2)).solve(9 - 9 * torch.eye(2)).energy
    4.0
    """

    memberships: Tensor
    energy: float


class NLTVSolver:
    """Multi-class total variation on a graph. Each ``solve`` starts from the one before.

    It runs ``pdhg`` over ``NonlocalGradient``. On neighbour lists, whose weights are all 1, two fused kernels
    take the same steps about ten times as fast.

    Parameters
    ----------
    neighbors : (n, m) int tensor, or Graph
        Each node's neighbours, or any weighted graph.
    start : (n, n_classes) tensor
        The first memberships.
    quadratic : bool
        Square the memberships in the fidelity term.

    Examples
    --------
    >>> import torch
    >>> neighbors = torch.tensor([[1, 2], [0, 2], [0, 1]])
    >>> cost = torch.tensor([[0.0, 3.0], [0.0, 3.0], [1.0, 0.0]])
    >>> NLTVSolver(neighbors, torch.full((3, 2), 0.5)).solve(cost).memberships.argmax(1)
    tensor([0, 0, 0])
    """

    def __init__(self, neighbors: Any, start: Tensor, *, quadratic: bool = False) -> None:
        is_list = not isinstance(neighbors, Graph)
        graph = Graph.from_knn(neighbors) if is_list else neighbors
        start = as_float(start).detach()
        if start.ndim != 2 or len(start) != graph.n_nodes:
            raise InputError(f"start must have the shape ({graph.n_nodes}, n_classes).")
        if not (start.isfinite().all() and graph.weight.isfinite().all()):
            raise InputError("start and the graph's weights must be finite.")
        self.quadratic = quadratic
        self.n_classes = start.shape[1]
        self.order = _nearby_first(graph)
        self.rank = self.order.argsort()
        graph = _renumbered(graph, self.rank).to(start.dtype)
        self.gradient = NonlocalGradient(graph)
        # Per-node steps: with one step for all, the graph's hubs would set the pace.
        tau, sigma = safe_steps(self.gradient, "diagonal")
        balance = _QUADRATIC_BALANCE if quadratic else 1.0
        self.tau = tau * balance
        self.sigma = float(sigma.min()) / balance
        self.fused = is_list and kernels_allowed()
        self.u = self._laid_out(start)
        self.u_bar = self.u.clone()
        self.divergence = torch.zeros_like(self.u)
        self.cost = torch.zeros_like(self.u)
        self.p = allocate((graph.n_edges, self.u.shape[1]), self.u).zero_()
        if is_list:
            index_type = torch.int32 if graph.n_edges < 2**31 else torch.int64
            self.neighbors = graph.target.view(graph.n_nodes, -1).to(index_type)
            self.in_edges = graph.in_edges.to(index_type)
            self.in_offsets = graph.in_offsets.to(index_type)
            self.p = self.p.view(*self.neighbors.shape, -1)

    @numerical
    def solve(
        self, cost: Tensor, *, tol: float = 1e-4, max_iter: int = 10_000, callback: Callback | None = None
    ) -> NLTVResult:
        """Iterate until the relative gap is below ``tol``. ``cost`` is ``(n, n_classes)`` and not negative."""
        if cost.shape != (len(self.u), self.n_classes) or not 0 <= cost.min() <= cost.max() < torch.inf:
            raise InputError(
                f"cost must be finite, not negative, and of shape {(len(self.u), self.n_classes)}."
            )
        self.cost = self._laid_out(cost.to(self.u))
        iterate = self._by_kernels if self.fused else self._by_pdhg
        iterations, gap = iterate(check_number("tol", tol), check_integer("max_iter", max_iter), callback)
        return NLTVResult(
            memberships=self.u[self.rank, : self.n_classes],
            energy=self.energy(),
            iterations=iterations,
            residual=gap,
            converged=gap <= tol,
        )

    def _by_pdhg(self, tol: float, max_iter: int, callback: Callback | None) -> tuple[int, float]:
        scaled_cost = self.tau[:, None] * self.cost  # the steps never change
        stretch = (1 + 2 * scaled_cost).sqrt()

        def fit_the_cost(u: Tensor, tau: Tensor) -> Tensor:
            if not self.quadratic:
                return project_simplex(u - scaled_cost)
            return project_scaled_simplex(u / stretch, stretch)

        def into_unit_balls(p: Tensor, sigma: Tensor) -> Tensor:
            return p / self._node_norms(p).clamp_min(1)[self.gradient.graph.source]

        def gap(u: Tensor, p: Tensor) -> float:
            self.u = u
            self.p = p.view(self.p.shape)
            self.divergence = -self.gradient.adjoint(p)
            return self._gap()

        solved = pdhg(
            self.gradient,
            fit_the_cost,
            into_unit_balls,
            self.u,
            y=self.p.flatten(0, -2),
            steps=(self.tau, self.sigma),
            gap=gap,
            tol=tol,
            max_iter=max_iter,
            callback=callback,
            warn=False,
        )
        return solved.iterations, solved.residual

    def _by_kernels(self, tol: float, max_iter: int, callback: Callback | None) -> tuple[int, float]:
        self.u_bar.copy_(self.u)
        for iteration in range(1, max_iter + 1):
            self.step()
            if iteration % CHECK_EVERY == 0 or iteration == max_iter:
                gap = self._gap()
                if callback:
                    callback(iteration, gap)
                if not gap > tol:
                    break
        return iteration, gap

    def step(self) -> None:
        """One iteration in place, on neighbour lists only."""
        dual_step(self.p, self.divergence, self.u_bar, self.neighbors, self.sigma)
        primal_step(
            self.u, self.u_bar, self.divergence, self.p, self.in_edges, self.in_offsets, self.cost, self.tau,
            self.n_classes, self.quadratic,
        )  # fmt: skip

    def total_variation(self) -> float:
        """Of the current memberships."""
        if not self.fused:
            return float(self._node_norms(self.gradient(self.u)).sum())
        norms = self.u.new_empty(len(self.u))
        gradient_norms(norms, self.u, self.neighbors)
        return float(norms.sum())

    def energy(self) -> float:
        """The total variation and the fidelity to the last cost."""
        fidelity = self.cost * (self.u.square() if self.quadratic else self.u)
        return self.total_variation() + float(fidelity.sum())

    def _node_norms(self, on_edges: Tensor) -> Tensor:
        return self.gradient.graph.sum_out(on_edges.square()).sqrt()

    def _gap(self) -> float:
        energy = self.energy()
        bound = self._dual_energy()
        if not math.isfinite(energy - bound):  # an overflow proves nothing
            return math.nan
        # No energy is below 0. The floor is for an optimum of 0, and follows the cost so as to hold at any scale.
        precision = torch.finfo(self.u.dtype)
        floor = max(precision.eps * min(float(self.cost.max()), 1.0), precision.tiny)
        return (energy - max(bound, 0.0)) / max(energy, floor)

    def _dual_energy(self) -> float:
        """A lower bound: the least that the fidelity less ``<div p, u>`` can be over the simplex."""
        cost = self.cost[:, : self.n_classes]
        divergence = self.divergence[:, : self.n_classes]
        if not self.quadratic:
            return float((cost - divergence).amin(1).sum())
        # Any multiplier for sum(u) = 1 gives a bound. This one is the best once u is optimal.
        u = self.u[:, : self.n_classes]
        multiplier = (u * (2 * cost * u - divergence)).sum(1, keepdim=True)
        pull = divergence + multiplier
        best = (pull / (2 * cost).clamp_min(torch.finfo(u.dtype).tiny)).clamp_(0, 1)
        return float(multiplier.sum() + (best * (cost * best - pull)).sum())

    def _laid_out(self, values: Tensor) -> Tensor:
        padding = -self.n_classes % LANES if self.fused and values.is_cpu else 0
        return pad(values[self.order], (0, padding)).contiguous()


def _nearby_first(graph: Graph) -> Tensor:
    """An order of the nodes that keeps neighbours close in memory, and so mostly with one thread."""
    from scipy.sparse.csgraph import reverse_cuthill_mckee

    return as_tensor(reverse_cuthill_mckee(graph.to_scipy())).to(graph.source)


def _renumbered(graph: Graph, rank: Tensor) -> Graph:
    """With node ``i`` as node ``rank[i]``, and the edges grouped by the node they leave."""
    source, edges = rank[graph.source].sort(stable=True)
    return Graph(source, rank[graph.target][edges], graph.weight.detach()[edges], n_nodes=graph.n_nodes)
