"""A PDHG step of nonlocal total variation as two passes, on neighbour lists with unit weights."""

import torch
from torch import Tensor

from hsigraph.kernels.dispatch import fused
from hsigraph.kernels.projections import project_ball, project_scaled_simplex, project_simplex
from hsigraph.kernels.segments import gather_sum

LANES = 16  # the CPU kernels work on this many classes at a time


@fused("cpu", "cuda")
def dual_step(p: Tensor, divergence: Tensor, u_bar: Tensor, neighbors: Tensor, sigma: float) -> None:
    """Step 2 of Algorithms 4 and 5. ``divergence`` gets the part that comes from outgoing edges."""
    gradient = u_bar[neighbors] - u_bar[:, None]
    p.copy_(project_ball(p + sigma * gradient, dim=1))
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
