"""The coordinate search of stable simplex clustering."""

import torch
from torch import Tensor

from hsigraph.kernels.dispatch import fused


def simplex_energy(proportions: Tensor, on_edge: Tensor, eta: float, shifts: Tensor) -> Tensor:
    """An empty cluster counts as a tiny one, and of equally good shifts the most even wins."""
    return -proportions.clamp_min(1e-6).log().sum(-1) + eta * on_edge.exp() + 1e-2 * shifts.var(-1)


@fused("cpu")
def sweep_shift(shift: Tensor, u: Tensor, levels: Tensor, eta: float, margin: float) -> None:
    """Move each entry of ``shift`` in turn to the best of the rising ``levels``."""
    n, n_clusters = u.shape
    identity = torch.eye(n_clusters, dtype=u.dtype, device=u.device)
    for cluster, own in enumerate(identity):
        # While one entry moves, a point belongs to that cluster or to its best rival.
        rivals = (u - shift).masked_fill(own > 0, -torch.inf)
        best, rival = rivals.max(1)
        contested = best - rivals.scatter(1, rival[:, None], -torch.inf).amax(1) < margin
        advantage = u[:, cluster] - best - levels[:, None]
        lost = (advantage <= 0).to(u.dtype)
        proportions = lost @ identity[rival] / n + (1 - lost.mean(1, keepdim=True)) * own
        on_edge = ((advantage < margin) & ((advantage > -margin) | contested)).to(u.dtype).mean(1)
        shifts = shift * (1 - own) + levels[:, None] * own
        shift.copy_(shifts[simplex_energy(proportions, on_edge, eta, shifts).argmin()])
