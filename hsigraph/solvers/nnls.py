"""Nonnegative and fully constrained least squares, for many right-hand sides."""

from dataclasses import dataclass
from typing import Any

import torch
from torch import Tensor

from hsigraph.errors import InputError, check_integer, check_number
from hsigraph.kernels.active_set import solve_active_set
from hsigraph.kernels.pivoting import pivot_supports, support_table
from hsigraph.runtime import as_float, as_points, as_tensor, numerical
from hsigraph.solvers.result import Result

_BLOCK_VALUES = 2**18
_MOST_TABULATED = 10
_WORST_CONDITION = 1e8
_PIVOTS = 5


@dataclass(frozen=True, kw_only=True)
class NNLSResult(Result):
    """What ``nnls`` returns. ``iterations`` are those of the slowest row, and ``residual`` is the share of rows
    that were not solved.

    Attributes
    ----------
    x : (..., k) tensor
        The coefficients, in the type and on the device of the targets.

    Examples
    --------
    >>> nnls([[1.0, 0.0], [0.0, 1.0]], [2.0, -1.0]).x.tolist()
    [2.0, 0.0]
    """

    x: Tensor


@numerical
def nnls(
    components: Any,
    targets: Any,
    *,
    sum_to_one: bool = False,
    allowed: Any = None,
    tol: float = 1e-11,
    max_iter: int | None = None,
) -> NNLSResult:
    """Minimise ``|x @ components - target|`` over ``x >= 0``, for every target at once.

    This is the active set method of Lawson and Hanson (1974), on the normal equations in float64. It ends with the
    exact solution, in which unused components are exactly zero. With ``sum_to_one`` it solves the fully constrained
    problem of Heinz and Chang (2001), and the sum is a constraint, not a penalty. With up to ten components and
    many targets, most are solved sooner by block principal pivoting, from a table of every subset's inverse.

    Parameters
    ----------
    components : (k, d) tensor or array
        One in each row, such as endmembers. They may depend on one another, and ``k`` may exceed ``d``.
    targets : (..., d) tensor or array
        Such as a table of spectra, or a cube. A target that holds a NaN gets NaN coefficients.
    sum_to_one : bool
        Also make each target's coefficients sum to 1.
    allowed : (..., k) bool tensor or array, optional
        The components that each target may use. By default, all.
    tol : float
        A target is solved when no unused component has a downhill slope above ``tol``, relative to the target's
        largest product with a component.
    max_iter : int, optional
        The most linear systems to solve for a target. By default ``10 k + 30``.

    Returns
    -------
    NNLSResult

    Examples
    --------
    >>> import torch
    >>> endmembers = torch.tensor([[1.0, 0.0, 1.0], [0.0, 1.0, 1.0]])
    >>> pixels = torch.tensor([[0.25, 0.75, 1.0], [2.0, 0.0, 2.0]])
    >>> nnls(endmembers, pixels, sum_to_one=True).x
    tensor([[0.2500, 0.7500],
            [1.0000, 0.0000]])
    """
    targets = as_float(targets)
    components = as_points("components", components).to(targets.device, torch.float64)
    k, d = components.shape
    if targets.shape[-1:] != (d,):
        raise InputError(
            f"The components have {d} values each, but the targets have the shape {tuple(targets.shape)}. "
            "Give one component in each row, and put the targets' values along their last axis."
        )
    check_number("tol", tol)
    max_iter = 10 * k + 30 if max_iter is None else check_integer("max_iter", max_iter)
    # Rounding in the targets' type does least harm in an orthonormal basis.
    unit = components.abs().max().clamp_min(1e-300)
    basis, triangle = torch.linalg.qr(components.T / unit)
    basis = basis.to(targets.dtype)
    gram = triangle.T @ triangle
    # Where the sum is fixed, this changes no solution. It lets a component be zero, or a multiple of another.
    offset = gram.diagonal().max().clamp_min(1) * bool(sum_to_one)
    gram = gram + offset

    rows = targets.reshape(-1, d)
    barred = None if allowed is None else ~_checked_mask(allowed, targets, k, sum_to_one).reshape(-1, k)
    table = support_table(gram, sum_to_one) if barred is None and _table_pays(gram, len(rows)) else None
    x = rows.new_empty(len(rows), k)
    steps = torch.empty(len(rows), dtype=torch.long, device=rows.device)
    size = max(_BLOCK_VALUES // k, 1)
    for start in range(0, len(rows), size):
        block = slice(start, start + size)
        products = torch.addmm(offset, (rows[block] @ basis).double(), triangle / unit)
        is_missing = ~products.sum(1, keepdim=True).isfinite()
        products.masked_fill_(is_missing, 0)
        if barred is not None:
            products.masked_fill_(barred[block], -torch.inf)
        solved, steps[block] = _solve(gram, table, products, bool(sum_to_one), float(tol), max_iter)
        x[block] = solved.masked_fill_(is_missing, torch.nan)

    slowest = int(steps.max()) if len(rows) else 0
    result = NNLSResult(
        x=x.view(*targets.shape[:-1], k),
        iterations=min(slowest, max_iter),
        residual=int((steps > max_iter).sum()) / max(len(rows), 1),
        converged=slowest <= max_iter,
    )
    result.warn_unless_converged(
        "nnls", 0, "That is the share of targets left unsolved. Raise max_iter or tol."
    )
    return result


def _table_pays(gram: Tensor, n_rows: int) -> bool:
    if len(gram) > _MOST_TABULATED or n_rows < 8 * 2 ** len(gram):
        return False
    eigenvalues = torch.linalg.eigvalsh(gram)
    return bool(eigenvalues[0] * _WORST_CONDITION > eigenvalues[-1])


def _solve(
    gram: Tensor, table: Tensor | None, products: Tensor, sum_to_one: bool, tol: float, max_iter: int
) -> tuple[Tensor, Tensor]:
    """The solutions and their steps. Pivoting is quick but may cycle, and the active set method does the rest."""
    x = torch.empty_like(products)
    steps = torch.empty(len(x), dtype=torch.long, device=x.device)
    if table is None:
        solve_active_set(x, steps, gram, products, sum_to_one, tol, max_iter)
        return x, steps
    pivot_supports(x, steps, table, products, min(_PIVOTS, max_iter))
    left = (steps < 0).nonzero()[:, 0]
    x[left], steps[left] = _solve(gram, None, products[left], sum_to_one, tol, max_iter)
    return x, steps


def _checked_mask(allowed: Any, targets: Tensor, k: int, sum_to_one: bool) -> Tensor:
    allowed = as_tensor(allowed).to(targets.device)
    shape = (*targets.shape[:-1], k)
    if allowed.dtype != torch.bool or allowed.shape != shape:
        raise InputError(f"allowed must be a boolean array of the solution's shape, {shape}.")
    if sum_to_one and not allowed.any(-1).all():
        raise InputError(
            "Coefficients cannot sum to 1 where no component is allowed. Allow one for each target."
        )
    return allowed
