"""PDHG for the two nonlocal total variation models of Zhu et al., with fused steps.

Over memberships ``u`` whose rows lie on the simplex, on a graph with unit weights and ``m`` edges leaving each
node, minimise ``sum_i sum_l |(grad u_l)_i| + <cost, u>`` (linear) or ``... + <cost, u^2>`` (quadratic).
"""

from dataclasses import dataclass

import torch
from torch import Tensor
from torch.nn.functional import pad

from hsigraph.errors import InputError, check_integer, check_number
from hsigraph.kernels.dispatch import fused
from hsigraph.kernels.segments import gather_sum
from hsigraph.operators import Graph, NonlocalGradient
from hsigraph.progress import Callback
from hsigraph.runtime import allocate, as_float, as_tensor, numerical
from hsigraph.solvers.pdhg import safe_steps
from hsigraph.solvers.proximal import project_ball, project_scaled_simplex, project_simplex
from hsigraph.solvers.result import Result

_LANES = 16  # the CPU kernels work on this many classes at a time
_CHECK_EVERY = 10


@fused("cpu", "cuda")
def dual_step(p: Tensor, divergence: Tensor, u_bar: Tensor, neighbors: Tensor, sigma: float) -> None:
    """Step 2 of Algorithms 4 and 5. ``divergence`` gets the part that comes from outgoing edges."""
    p.copy_(project_ball(p.add_(u_bar[neighbors] - u_bar[:, None], alpha=sigma), dim=1))
    torch.sum(p, 1, out=divergence)


@fused("cpu", "cuda")
def primal_step(
    u: Tensor,
    u_bar: Tensor,
    divergence: Tensor,
    p: Tensor,
    in_edges: Tensor,
    in_offsets: Tensor,
    cost: Tensor,
    tau: Tensor,
    n_classes: int,
    quadratic: bool,
) -> None:
    """Steps 3 and 4. It completes ``divergence``. Columns past ``n_classes`` are padding, and stay zero."""
    divergence -= gather_sum(p.flatten(0, 1), in_edges, p.new_ones(len(in_edges)), in_offsets)
    u, u_bar, divergence, cost = (array[:, :n_classes] for array in (u, u_bar, divergence, cost))
    tau = tau[:, None]
    if quadratic:
        a = (1 + 2 * tau * cost).sqrt()
        new = project_scaled_simplex((u + tau * divergence) / a, a)
    else:
        new = project_simplex(u + tau * (divergence - cost))
    u_bar.copy_(2 * new - u)
    u.copy_(new)


@fused("cpu")
def gradient_norms(out: Tensor, u: Tensor, neighbors: Tensor) -> None:
    """Write each node's share of the total variation."""
    out.copy_((u[neighbors] - u[:, None]).square_().sum(1).sqrt_().sum(1))


@dataclass(frozen=True, kw_only=True)
class NLTVResult(Result):
    """``residual`` is the primal-dual gap over ``energy``, so it bounds the energy's relative error."""

    memberships: Tensor
    energy: float


class NLTVSolver:
    """Keeps the primal and dual variables, so that each ``solve`` starts from the one before.

    Parameters
    ----------
    neighbors : int tensor, (n, m)
    start : float tensor, (n, n_classes)
        The first memberships.
    """

    def __init__(self, neighbors: Tensor, start: Tensor, *, quadratic: bool = False) -> None:
        graph, start = Graph.from_knn(neighbors), as_float(start).detach()
        if start.ndim != 2 or len(start) != graph.n_nodes:
            raise InputError(f"start must have the shape ({graph.n_nodes}, n_classes).")
        self.order = _nearby_first(graph)
        self.rank = self.order.argsort()
        graph = Graph.from_knn(self.rank[graph.target.view(graph.n_nodes, -1)[self.order]])
        self.quadratic, self.n_classes = quadratic, start.shape[1]
        index_type = torch.int32 if graph.n_edges < 2**31 else torch.int64
        self.neighbors = graph.target.view(graph.n_nodes, -1).to(index_type)
        self.in_edges, self.in_offsets = graph.in_edges.to(index_type), graph.in_offsets.to(index_type)
        # Per-node steps: with one step for all, the graph's hubs would set the pace.
        tau, sigma = safe_steps(NonlocalGradient(graph), "diagonal")
        balance = 0.25 if quadratic else 1.0  # soft memberships move less than their dual does
        self.tau, self.sigma = tau.to(start) * balance, float(sigma[0]) / balance
        self.u = self._laid_out(start)
        self.u_bar, self.divergence, self.cost = self.u.clone(), *(torch.zeros_like(self.u) for _ in range(2))
        self.p = allocate((*self.neighbors.shape, self.u.shape[1]), self.u).zero_()

    @numerical
    def solve(
        self, cost: Tensor, *, tol: float = 1e-4, max_iter: int = 10_000, callback: Callback | None = None
    ) -> NLTVResult:
        """Iterate until the relative gap is below ``tol``. ``cost`` is ``(n, n_classes)`` and not negative."""
        if cost.shape != (len(self.u), self.n_classes) or not 0 <= cost.min() <= cost.max() < torch.inf:
            raise InputError(
                f"cost must be finite, not negative, and of shape {(len(self.u), self.n_classes)}."
            )
        check_number("tol", tol)
        self.cost = self._laid_out(cost.to(self.u))
        for iteration in range(1, check_integer("max_iter", max_iter) + 1):
            self.step()
            if iteration % _CHECK_EVERY == 0 or iteration == max_iter:
                energy = self.energy()
                residual = (energy - self._dual_energy()) / max(energy, torch.finfo(self.u.dtype).eps)
                if callback:
                    callback(iteration, residual)
                if residual <= tol:
                    break
        return NLTVResult(
            memberships=self.u[self.rank, : self.n_classes],
            energy=energy,
            iterations=iteration,
            residual=residual,
            converged=residual <= tol,
        )

    def step(self) -> None:
        dual_step(self.p, self.divergence, self.u_bar, self.neighbors, self.sigma)
        primal_step(
            self.u, self.u_bar, self.divergence, self.p, self.in_edges, self.in_offsets, self.cost, self.tau,
            self.n_classes, self.quadratic,
        )  # fmt: skip

    def total_variation(self) -> float:
        shares = self.u.new_empty(len(self.u))
        gradient_norms(shares, self.u, self.neighbors)
        return float(shares.sum())

    def energy(self) -> float:
        return self.total_variation() + float(
            (self.cost * (self.u.square() if self.quadratic else self.u)).sum()
        )

    def _dual_energy(self) -> float:
        """A lower bound: the least that the fidelity less ``<div p, u>`` can be over the simplex."""
        cost, divergence = self.cost[:, : self.n_classes], self.divergence[:, : self.n_classes]
        if not self.quadratic:
            return float((cost - divergence).amin(1).sum())
        # Any multiplier for sum(u) = 1 gives a bound. This one is the best once u is optimal.
        u = self.u[:, : self.n_classes]
        multiplier = (u * (2 * cost * u - divergence)).sum(1, keepdim=True)
        pull = divergence + multiplier
        best = (pull / (2 * cost).clamp_min(torch.finfo(u.dtype).tiny)).clamp_(0, 1)
        return float(multiplier.sum() + (best * (cost * best - pull)).sum())

    def _laid_out(self, values: Tensor) -> Tensor:
        return pad(values[self.order], (0, -self.n_classes % _LANES if values.is_cpu else 0)).contiguous()


def _nearby_first(graph: Graph) -> Tensor:
    """An order of the nodes that keeps neighbours close in memory, and so mostly with one thread."""
    from scipy.sparse.csgraph import reverse_cuthill_mckee

    return as_tensor(reverse_cuthill_mckee(graph.to_scipy())).to(graph.source)
