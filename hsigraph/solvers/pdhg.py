"""The primal-dual hybrid gradient method (Chambolle and Pock, 2011)."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import torch
from torch import Tensor

from hsigraph.errors import InputError, check_choice, check_integer, check_number
from hsigraph.operators import LinearOperator, as_operator
from hsigraph.progress import Callback
from hsigraph.runtime import numerical
from hsigraph.solvers.result import Result

Prox = Callable[[Tensor, Tensor], Tensor]

CHECK_EVERY = 10
_NORM_MARGIN = 1.05  # power iteration approaches the norm from below
_ROUNDING = 16  # residuals below this many roundings of an iterate cannot be made smaller


@dataclass(frozen=True, kw_only=True)
class PDHGResult(Result):
    """What ``pdhg`` returns, beside ``iterations``, ``residual`` and ``converged``.

    Attributes
    ----------
    x, y : tensor
        The primal and dual solutions. Pass them back to go on from there.

    Examples
    --------
    >>> import torch
    >>> pdhg(torch.eye(2), lambda x, tau: x.clamp_min(1), lambda y, sigma: y.clamp(-1, 1), torch.ones(2)).x
    tensor([1., 1.])
    """

    x: Tensor
    y: Tensor


@numerical
def pdhg(
    operator: Any,
    prox_g: Prox,
    prox_f_conjugate: Prox,
    x: Tensor,
    *,
    y: Tensor | None = None,
    steps: str | tuple[Tensor | float, Tensor | float] = "norm",
    gap: Callable[[Tensor, Tensor], Tensor | float] | None = None,
    tol: float = 1e-4,
    max_iter: int = 10_000,
    callback: Callback | None = None,
    differentiable: bool = False,
    warn: bool = True,
) -> PDHGResult:
    """Minimise ``F(K x) + G(x)``, from the start ``x`` (and ``y``), by the recursion ::

        y <- prox_f_conjugate(y + sigma K x_bar, sigma)
        x' <- prox_g(x - tau K^T y, tau)
        x_bar <- 2 x' - x

    Parameters
    ----------
    operator : LinearOperator, tensor or SciPy matrix
        ``K``.
    prox_g, prox_f_conjugate : callable
        ``prox(point, step)``: the proximal maps of ``G`` and of ``F``'s convex conjugate.
    x, y : tensor
        The primal start, and the dual one, which is zero by default.
    steps : "norm", "diagonal" or (tau, sigma)
        ``"norm"`` makes ``tau sigma |K|^2 < 1``. ``"diagonal"`` gives each row of ``x`` and of ``y`` its own step
        (Pock and Chambolle, 2011); a map that couples rows then needs equal steps within a group.
    gap : callable, optional
        It stops when ``gap(x, y)`` is below ``tol``. Without it, it stops when the residuals of the two
        optimality conditions are below ``tol`` times the sizes of ``K^T y`` and of ``K x``, or are down to
        rounding. Where one of these vanishes, its largest size so far stands in, but never more than the size
        of the problem's data.
    tol, max_iter
        When to stop.
    callback : callable, optional
        Called as ``callback(iteration, residual)``.
    differentiable : bool
        Keep every iteration in the autograd graph, so that gradients reach the operator, the start and whatever
        the proximal maps use. Memory then grows with the iterations.
    warn : bool
        Warn if it stops at ``max_iter``. Turn it off to unroll a fixed number of steps.

    Returns
    -------
    PDHGResult

    Examples
    --------
    Total variation denoising of two values:

    >>> import torch
    >>> noisy, difference = torch.tensor([0.0, 3.0]), torch.tensor([[-1.0, 1.0]])
    >>> near_noisy = lambda x, tau: (x + tau * noisy) / (1 + tau)
    >>> pdhg(difference, near_noisy, lambda y, sigma: y.clamp(-1, 1), noisy).x.round(decimals=2)
    tensor([1., 2.])
    """
    operator = as_operator(operator)
    y = torch.zeros_like(operator(x)) if y is None else y
    if isinstance(steps, str):
        steps = safe_steps(operator, steps)
    tau, sigma = (_along_rows(step, x) for step in steps)
    check_number("tol", tol)
    x_bar = x
    peaks = x.new_zeros(2, dtype=torch.float64)
    data_size = 0.0 if gap else _data_size(prox_g, prox_f_conjugate, x, y, tau, sigma)
    for iteration in range(1, check_integer("max_iter", max_iter) + 1):
        previous_x = x
        previous_y = y
        image = operator(x_bar)
        y = prox_f_conjugate(y + sigma * image, sigma)
        pullback = operator.adjoint(y)
        x = prox_g(x - tau * pullback, tau)
        x_bar = 2 * x - previous_x
        if iteration % CHECK_EVERY == 0 or iteration in (1, max_iter):
            with torch.no_grad():
                if gap:
                    residual = float(gap(x, y))
                else:
                    primal = (previous_x - x) / tau
                    dual = (previous_y - y) / sigma + image - operator(x)
                    sizes = _norms(pullback, image)
                    peaks = peaks.maximum(sizes)
                    rounding = torch.finfo(x.dtype).eps / 4 * _norms(x / tau, y / sigma)
                    residual = _relative_residual(
                        _norms(primal, dual), sizes, peaks, rounding, data_size, tol
                    )
            if callback:
                callback(iteration, residual)
            if not residual > tol:
                break
    if not x.isfinite().all():  # a gap need not notice
        residual = math.nan
    result = PDHGResult(x=x, y=y, iterations=iteration, residual=residual, converged=residual <= tol)
    if warn:
        result.warn_unless_converged("PDHG", tol)
    return result


def _norms(*tensors: Tensor) -> Tensor:
    """In float64, where the squares of float32 values neither overflow nor vanish."""
    return torch.stack([torch.linalg.vector_norm(tensor, dtype=torch.float64) for tensor in tensors])


@torch.no_grad()
def _data_size(
    prox_g: Prox, prox_f_conjugate: Prox, x: Tensor, y: Tensor, tau: Tensor, sigma: Tensor
) -> float:
    """The residual at the origin. Like ``|b|`` for a linear system, it does not depend on the start."""
    primal = prox_g(torch.zeros_like(x), tau) / tau
    dual = prox_f_conjugate(torch.zeros_like(y), sigma) / sigma
    # A map that divides by its point's norm gives NaN here, and holds no data.
    return float(_norms(primal, dual).nan_to_num(nan=0).sum())


def _relative_residual(
    residuals: Tensor, sizes: Tensor, peaks: Tensor, rounding: Tensor, data_size: float, tol: float
) -> float:
    """The worse of the primal and the dual residual. Each has its own units, so each has its own scale."""
    tiny = torch.finfo(torch.float64).tiny
    reachable = _ROUNDING * rounding / max(tol, tiny)
    # With no data the origin is a solution, and only the start gives a scale.
    stand_in = (peaks + reachable).clamp_max(data_size) if data_size else peaks
    scales = sizes.maximum(stand_in).clamp_min(tiny)
    # A step that is lost in rounding leaves the iterate still, though it is no solution.
    return float((residuals.maximum(rounding) / scales).max())


def safe_steps(operator: LinearOperator, kind: str) -> tuple[Tensor, Tensor]:
    """``(tau, sigma)`` under which the iteration converges."""
    if check_choice("steps", kind, ("norm", "diagonal")) == "norm":
        rows = columns = _NORM_MARGIN * operator.norm(n_iterations=100)
    elif sums := operator.absolute_sums():
        rows, columns = sums
    else:
        raise InputError(f"{type(operator).__name__} gives no absolute_sums(). Use steps='norm'.")
    return 1 / torch.where(columns > 0, columns, 1), 1 / torch.where(rows > 0, rows, 1)


def _along_rows(step: Tensor | float, x: Tensor) -> Tensor:
    step = step.to(x) if isinstance(step, Tensor) else x.new_full((), step)
    return step.reshape(-1, *[1] * (x.ndim - 1)) if step.ndim == 1 else step
