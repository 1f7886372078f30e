"""Stable simplex clustering (Zhu et al., section III-B2): cut the simplex where few points lie.

A shift ``delta`` labels a point by ``argmax(u - delta)``. The best shift minimises
``-sum_l log F_l + eta exp(G)``, where ``F_l`` is cluster ``l``'s share of the points and ``G`` is the share
whose two largest entries are within a margin of each other.
"""

from itertools import combinations

import torch
from torch import Tensor

from hsigraph.errors import InputError, check_choice, check_number
from hsigraph.kernels.simplex import simplex_energy, sweep_shift
from hsigraph.runtime import evenly

_SAMPLE = 2048
_GRID_UP_TO = 3
_GRID_STEPS = 20
_LINE_STEPS = 41
_SWEEPS = 2


def stable_simplex(u: Tensor, *, stability: float = 10, margin: float = 0.05, search: str = "auto") -> Tensor:
    """Label the rows of ``u``. ``stability`` is eta per cluster.

    ``search="grid"`` tries every point of a grid on the simplex, which is exponential in the number of
    clusters. ``"coordinate"`` moves one entry of the shift at a time, which is quadratic.
    """
    n_clusters = u.shape[1]
    if check_choice("search", search, ("auto", "grid", "coordinate")) == "auto":
        search = "grid" if n_clusters <= _GRID_UP_TO else "coordinate"
    eta = n_clusters * check_number("stability", stability)
    check_number("margin", margin)
    if not u.isfinite().all():
        raise InputError("The memberships must be finite.")
    if n_clusters == 1:
        return u.argmax(1)
    spread = evenly(len(u), _SAMPLE, u.device)
    find_shift = _grid_search if search == "grid" else _coordinate_search
    shift = find_shift(u[spread], eta, margin)
    return (u - shift).argmax(1)


def energies(u: Tensor, shifts: Tensor, eta: float, margin: float) -> Tensor:
    """The energy of each row of ``shifts``."""
    top = (u - shifts[:, None]).topk(2)  # (shifts, points, 2)
    is_member = top.indices[..., :1] == torch.arange(u.shape[1], device=u.device)
    on_edge = top.values[..., 0] - top.values[..., 1] < margin
    return simplex_energy(is_member.to(u.dtype).mean(1), on_edge.to(u.dtype).mean(1), eta, shifts)


def _grid_search(u: Tensor, eta: float, margin: float) -> Tensor:
    # Stars and bars: each way to part the steps among the clusters is a point of the grid.
    slots = _GRID_STEPS + u.shape[1] - 1
    bars = torch.tensor([(-1, *cuts, slots) for cuts in combinations(range(slots), u.shape[1] - 1)])
    grid = ((bars.diff() - 1) / _GRID_STEPS).to(u)
    return grid[torch.cat([energies(u, part, eta, margin) for part in grid.split(256)]).argmin()]


def _coordinate_search(u: Tensor, eta: float, margin: float) -> Tensor:
    """Its steps are tiny and in sequence, so they are taken on the host."""
    shift = torch.zeros(u.shape[1], dtype=u.dtype)
    levels = torch.linspace(-1, 1, _LINE_STEPS, dtype=u.dtype)
    points = u.cpu()
    for _ in range(_SWEEPS):
        sweep_shift(shift, points, levels, eta, float(margin))
    return shift.to(u.device)
