"""Nonnegative matrix factorisation, flat and hierarchical."""

from dataclasses import dataclass

import torch
from torch import Tensor

from hsigraph.errors import check_integer, check_number
from hsigraph.progress import Callback
from hsigraph.solvers.kmeans import nearest_centroid
from hsigraph.solvers.result import Result

_CHECK_EVERY = 10
_THRESHOLD_WINDOW = 0.05


@dataclass(frozen=True, kw_only=True)
class NMFResult(Result):
    """``x`` is about ``abundances @ endmembers``. ``residual`` is the error's last relative fall."""

    abundances: Tensor
    endmembers: Tensor


def nmf(
    x: Tensor, start: Tensor, *, tol: float, max_iter: int, callback: Callback | None = None
) -> NMFResult:
    """Minimise ``|x - A E|`` over ``A, E >= 0`` from ``E = start``, one row at a time (HALS)."""
    nearest = nearest_centroid(x, start)[0]
    endmembers = start.clone()
    abundances = x.new_zeros(len(start), len(x)).scatter_(0, nearest[None], 1)
    error = residual = torch.inf
    check_number("tol", tol)
    for iteration in range(1, check_integer("max_iter", max_iter) + 1):
        _improve_rows(abundances, endmembers @ endmembers.T, endmembers @ x.T)
        _improve_rows(endmembers, abundances @ abundances.T, abundances @ x)
        if iteration % _CHECK_EVERY == 0:
            previous = error
            error = float(torch.addmm(x, abundances.T, endmembers, alpha=-1).norm())
            residual = 1 - error / previous if previous else 0.0
            if callback:
                callback(iteration, residual)
            if residual <= tol:
                break
    return NMFResult(
        abundances=abundances.T,
        endmembers=endmembers,
        iterations=iteration,
        residual=residual,
        converged=residual <= tol,
    )


def _improve_rows(factor: Tensor, gram: Tensor, target: Tensor) -> None:
    scale = gram.diagonal().clamp_min(torch.finfo(gram.dtype).tiny)[:, None]
    gram = gram / scale
    target = target / scale
    for _ in range(3):  # these sweeps cost far less than the products with the data
        for row, weights, wanted in zip(factor, gram, target, strict=True):
            row.add_(wanted - weights @ factor).clamp_min_(0)


def successive_projection(x: Tensor, count: int) -> Tensor:
    """The indices of extreme rows: each is the farthest from the span of those before it."""
    remainder = x.norm(dim=1).square()
    basis = x.new_zeros(0, x.shape[1])
    chosen = []
    for _ in range(count):
        chosen.append(remainder.argmax(0, keepdim=True))
        row = x[chosen[-1]]
        direction = torch.nn.functional.normalize(row - row @ basis.T @ basis, eps=1e-30)
        basis = torch.cat([basis, direction])
        remainder = (remainder - (x @ basis[-1]).square()).index_fill(0, chosen[-1], -torch.inf)
    return torch.cat(chosen)


def hierarchical_nmf(x: Tensor, n_clusters: int) -> Tensor:
    """Labels by H2NMF (Gillis, Kuang and Park, 2015): always split the leaf whose split gains most."""
    leaves = [_with_best_split(x, torch.arange(len(x), device=x.device))]
    while len(leaves) < n_clusters:
        best = max(leaves, key=lambda leaf: leaf.gain)
        if not best.halves:
            break
        leaves.remove(best)
        leaves += [_with_best_split(x, half) for half in best.halves]
    labels = x.new_zeros(len(x), dtype=torch.long)
    for label, leaf in enumerate(leaves):
        labels[leaf.rows] = label
    return labels


@dataclass(frozen=True, eq=False)
class _Leaf:
    """A cluster, its best split, and how much that split raises the squared top singular values."""

    rows: Tensor
    halves: tuple[Tensor, ...] = ()
    gain: float = -torch.inf


def _with_best_split(x: Tensor, rows: Tensor) -> _Leaf:
    if len(rows) < 2:
        return _Leaf(rows)
    x = x[rows]
    gram = (x.T @ x).double()
    values, axes = torch.linalg.eigh(gram)
    upper = _split(x @ axes[:, -2:].to(x.dtype))
    if upper.all() or not upper.any():
        return _Leaf(rows)
    upper_gram = (x[upper].T @ x[upper]).double()
    top_values = torch.linalg.eigvalsh(torch.stack([upper_gram, gram - upper_gram]))[:, -1]
    return _Leaf(rows, (rows[upper], rows[~upper]), float(top_values.sum() - values[-1]))


def _split(plane: Tensor) -> Tensor:
    """Rank-two NMF in the top singular plane, then a cut of the mixing ratio that is balanced and stable."""
    if plane.shape[1] == 1:
        return plane[:, 0] > plane.mean()
    vertices = plane[successive_projection(plane, 2)]
    weights = (plane @ torch.linalg.pinv(vertices)).clamp_min(0)
    ratios = (weights[:, 0] / weights.sum(1)).nan_to_num(0.5)
    ordered = ratios.sort().values
    levels = torch.linspace(0.01, 0.99, 99, dtype=plane.dtype, device=plane.device)
    low = (levels - _THRESHOLD_WINDOW).clamp_min(0)
    high = (levels + _THRESHOLD_WINDOW).clamp_max(1)
    below = torch.searchsorted(ordered, levels) / len(plane)
    near = torch.searchsorted(ordered, high, right=True) - torch.searchsorted(ordered, low)
    energy = -(below * (1 - below)).log() + (near / len(plane) / (high - low)).exp()
    return ratios >= levels[energy.argmin()]
