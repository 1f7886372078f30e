"""Conjugate gradients for many right-hand sides at once."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import torch
from torch import Tensor

from hsigraph.errors import InputError, check_choice, check_integer, check_number
from hsigraph.operators import LinearOperator, as_operator
from hsigraph.operators.base import Product
from hsigraph.progress import Callback
from hsigraph.runtime import as_float, numerical
from hsigraph.solvers.result import Result

_CHECK_EVERY = 4
_TOLERANCES = {torch.float32: 1e-5, torch.float64: 1e-10}
_REMEDY = (
    "The operator must be symmetric and positive definite: symmetrize its graph, and add a multiple of Identity "
    "to a Laplacian. If it is, raise max_iter or tol."
)


@dataclass(frozen=True, kw_only=True)
class CGResult(Result):
    """What ``cg`` returns, beside ``iterations``, ``residual`` and ``converged``.

    Attributes
    ----------
    x : tensor
        The solution, in the shape and the precision of ``b``.

    Examples
    --------
    >>> import torch
    >>> cg(torch.tensor([[2.0]]), torch.tensor([1.0])).x
    tensor([0.5000])
    """

    x: Tensor


@numerical
def cg(
    operator: Any,
    b: Any,
    *,
    start: Any = None,
    preconditioner: Product | str | None = "jacobi",
    tol: float | None = None,
    max_iter: int = 5000,
    callback: Callback | None = None,
    differentiable: bool = False,
) -> CGResult:
    """Solve ``A x = b`` for a symmetric, positive definite ``A``, by preconditioned conjugate gradients.

    Each column of ``b`` has a recursion of its own (Hestenes and Stiefel, 1952), and all share each product with
    ``A``. ``residual`` is the largest ``|b - A x| / |b|`` of any column, from a fresh product. If float32 cannot
    reach ``tol``, the solution is finished in float64 and then rounded.

    Parameters
    ----------
    operator : LinearOperator, tensor or SciPy matrix
        ``A``. The random-walk Laplacian and the Markov transition of an undirected graph are solved in their
        symmetric form, also when ``Identity`` or ``Diagonal`` is added. A singular ``A`` will do if ``b`` is in
        its range.
    b : (n, ...) tensor or array
        Any axes after the first count right-hand sides.
    start : tensor like ``b``, optional
        A guess at the solution.
    preconditioner : "jacobi", callable or None
        ``jacobi`` divides by the operator's ``main_diagonal()``, if it has one. A callable or an operator takes an
        ``(n, m)`` block of residuals, and should be symmetric and near the inverse of ``A``.
    tol : float, optional
        The residual at which to stop. By default it is 1e-5 in float32 and 1e-10 in float64.
    max_iter : int
        The most products with ``A``, after which it warns.
    callback : callable, optional
        Called as ``callback(iteration, residual)``.
    differentiable : bool
        Give ``x`` first derivatives in ``b`` and in the operator, implicitly: no iteration is stored, and the
        backward pass is one more solve.

    Returns
    -------
    CGResult

    Examples
    --------
    >>> import torch
    >>> from hsigraph.operators import Graph, Identity, Laplacian
    >>> path = Graph([0, 1], [1, 2]).symmetrized("max")
    >>> cg(Laplacian(path) + Identity(3), torch.tensor([8.0, 0.0, 0.0])).x
    tensor([5.0000, 2.0000, 1.0000])
    """
    operator = as_operator(operator)
    b = as_float(b) if isinstance(b, Tensor) else as_float(b).to(operator.device)
    _check_system(operator, b, preconditioner)
    right = b.reshape(len(b), -1)
    with torch.no_grad():
        solver = _Solver(
            operator,
            preconditioner,
            _TOLERANCES[b.dtype] if tol is None else check_number("tol", tol),
            check_integer("max_iter", max_iter),
        )
        result = solver.solve(right, _checked_start(start, b), callback=callback)
    result.warn_unless_converged("cg", solver.tol, _REMEDY)
    x = result.x
    if torch.is_grad_enabled():
        x = _Implicit.apply(right - operator.matmul(x), x, solver)
    return replace(result, x=x.reshape(b.shape))


def conjugate_gradients(
    apply: Product,
    residual: Tensor,
    is_solved: Callable[[int, Tensor], Tensor],
    max_iter: int,
    *,
    precondition: Product | None = None,
    least_energy: Tensor | None = None,
    least_curvature: float = 0.0,
) -> tuple[Tensor, int]:
    """The solution of ``apply(x) = residual`` from zero, and the steps taken. It overwrites ``residual``.

    Every few steps, ``is_solved(step, residual)`` says which columns may stop. A column stops at once when its
    energy ``r' M r`` is down to ``least_energy``, by default to rounding, and at a direction whose curvature is
    not above ``least_curvature``, where the operator is not definite.
    """
    solution = torch.zeros_like(residual)
    direction = (precondition(residual) if precondition else residual).clone()
    energy = _column_dots(residual, direction)
    if least_energy is None:
        least_energy = torch.finfo(residual.dtype).eps ** 2 * energy
    moving = torch.ones_like(energy, dtype=torch.bool)
    for step in range(max_iter):
        if step % _CHECK_EVERY == 0:
            moving &= ~is_solved(step, residual)
            if not moving.any():
                return solution, step
        image = apply(direction)
        curvature = _column_dots(direction, image)
        floor = least_curvature * _column_dots(direction, direction) if least_curvature else 0
        moving &= (curvature > floor) & (energy > least_energy)
        length = torch.where(moving, energy / curvature, 0)
        solution.addcmul_(length, direction)
        residual.addcmul_(length, image, value=-1)
        preconditioned = precondition(residual) if precondition else residual
        previous_energy = energy
        energy = _column_dots(residual, preconditioned)
        beta = torch.where(moving, energy / previous_energy, 0)
        torch.addcmul(preconditioned, beta, direction, out=direction)
    return solution, max_iter


@dataclass(frozen=True)
class _Solver:
    """A system and its settings, which the backward pass uses again."""

    operator: LinearOperator
    preconditioner: Product | str | None
    tol: float
    max_iter: int

    def solve(
        self,
        b: Tensor,
        start: Tensor | None = None,
        *,
        transposed: bool = False,
        callback: Callback | None = None,
    ) -> CGResult:
        size = _largest_entries(b)
        x = torch.zeros_like(b) if start is None else start * b.any(0) / size
        right = b / size
        iterations = 0
        # The updated residual drifts from the true one, so a second pass starts afresh, with more digits.
        for dtype in (b.dtype, torch.float64):
            x, steps, residual = self._improve(x.to(dtype), right.to(dtype), iterations, transposed, callback)
            iterations += steps
            if not residual > self.tol or iterations >= self.max_iter:
                break
        x = (size * x).to(b.dtype)
        return CGResult(x=x, iterations=iterations, residual=residual, converged=residual <= self.tol)

    def _improve(
        self, x: Tensor, b: Tensor, steps_before: int, transposed: bool, callback: Callback | None
    ) -> tuple[Tensor, int, float]:
        """A better ``x``, the steps taken, and the residual. ``A = S^-1 B S`` is solved as ``B (S x) = S b``."""
        apply, scale = self.operator.symmetric_form(b.dtype)
        scale = b.new_ones(1, 1) if scale is None else scale[:, None].pow(-1 if transposed else 1)
        norms = _column_dots(b, b).sqrt().clamp_min(1)  # a column's largest entry is 1, unless all are 0

        def relative(residual: Tensor) -> Tensor:
            unscaled = residual / scale if len(scale) > 1 else residual
            return _column_dots(unscaled, unscaled).sqrt() / norms

        def is_solved(step: int, residual: Tensor) -> Tensor:
            errors = relative(residual)
            if callback:
                callback(steps_before + step, float(errors.max()))
            return errors <= 0.9 * self.tol  # with room for the drift

        b = scale * b
        x = scale * x
        residual = b - apply(x) if x.any() else b.clone()
        precondition = self._precondition(scale, transposed)
        correction, steps = conjugate_gradients(
            apply, residual, is_solved, self.max_iter - steps_before, precondition=precondition
        )
        x += correction
        return x / scale, steps, float(relative(b - apply(x)).max())

    def _precondition(self, scale: Tensor, transposed: bool) -> Product | None:
        given = self.preconditioner
        if callable(given):
            # The caller's function may work in one precision only, and stands for the inverse of A, not of B.
            unscale = scale if transposed else 1 / scale
            return lambda residual: given((unscale * residual).to(self.operator.dtype)) / unscale
        diagonal = self.operator.main_diagonal() if given else None
        if diagonal is None or diagonal.ndim == 0:
            return None
        inverse = torch.where(diagonal > 0, 1 / diagonal.to(scale.dtype), 1)[:, None]
        return lambda residual: inverse * residual


class _Implicit(torch.autograd.Function):
    """``x``, whose change is ``A^-1`` times the change in ``residual = b - A x`` at a fixed ``x``."""

    @staticmethod
    def forward(residual: Tensor, x: Tensor, solver: _Solver) -> Tensor:
        return x.clone()

    @staticmethod
    def setup_context(ctx: Any, inputs: tuple[Tensor, Tensor, _Solver], output: Tensor) -> None:
        ctx.solver = inputs[2]

    @staticmethod
    def backward(ctx: Any, gradient: Tensor) -> tuple[Tensor, None, None]:
        if torch.is_grad_enabled():
            raise RuntimeError("cg has first derivatives only, by backward() or torch.autograd.grad.")
        result = numerical(ctx.solver.solve)(gradient, transposed=True)
        result.warn_unless_converged("The backward pass of cg", ctx.solver.tol, _REMEDY)
        return result.x, None, None


def _column_dots(first: Tensor, second: Tensor) -> Tensor:
    return (first * second).sum(0)


def _largest_entries(b: Tensor) -> Tensor:
    """Of each column, or 1 if it is zero. In these units no square overflows or vanishes."""
    largest = b.abs().amax(0)
    return torch.where(largest > 0, largest, 1)


def _check_system(operator: LinearOperator, b: Tensor, preconditioner: Product | str | None) -> None:
    n = operator.shape[0]
    if operator.shape != (n, n):
        raise InputError(f"cg needs a square operator, not one of shape {operator.shape}. Try A.T @ A.")
    if b.ndim == 0 or len(b) != n or b.numel() == 0:
        raise InputError(
            f"b must have {n} rows, one for each row of the operator, not shape {tuple(b.shape)}."
        )
    if not b.isfinite().all():
        raise InputError("b holds NaN or infinite values. Remove or fill them first.")
    if preconditioner is not None and not callable(preconditioner):
        check_choice("preconditioner", preconditioner, ("jacobi",))


def _checked_start(start: Any, b: Tensor) -> Tensor | None:
    if start is None:
        return None
    start = as_float(start).to(b)
    if start.shape != b.shape or not start.isfinite().all():
        raise InputError(f"start must be finite, and have the shape of b, {tuple(b.shape)}.")
    return start.reshape(len(b), -1)
