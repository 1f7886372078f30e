"""The primal-dual hybrid gradient method (Chambolle and Pock, 2011)."""

from collections.abc import Callable
from dataclasses import dataclass

import torch
from torch import Tensor

from hsigraph.errors import InputError, check_choice, check_integer, check_number
from hsigraph.operators import LinearOperator
from hsigraph.progress import Callback
from hsigraph.runtime import numerical
from hsigraph.solvers.result import Result

Prox = Callable[[Tensor, Tensor], Tensor]

_CHECK_EVERY = 10
_NORM_MARGIN = 1.05  # power iteration approaches the norm from below


@dataclass(frozen=True, kw_only=True)
class PDHGResult(Result):
    """The primal and dual solutions. Pass them back as ``x`` and ``y`` to go on from there."""

    x: Tensor
    y: Tensor


@numerical
def pdhg(
    operator: LinearOperator,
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
) -> PDHGResult:
    """Minimise ``F(K x) + G(x)``, from the start ``x`` (and ``y``), by the recursion ::

        y <- prox_f_conjugate(y + sigma K x_bar, sigma)
        x' <- prox_g(x - tau K^T y, tau)
        x_bar <- 2 x' - x

    ``steps="norm"`` makes ``tau sigma |K|^2 < 1``. ``"diagonal"`` gives each row of ``x`` and of ``y`` its own
    step (Pock and Chambolle, 2011); a map that couples rows then needs equal steps within a group. A pair
    ``(tau, sigma)`` is used as it is.

    It stops when ``gap(x, y)`` is below ``tol``. Without ``gap``, it stops when the residuals of the two
    optimality conditions, together, have fallen to ``tol`` times the size of ``K x`` and ``K^T y``.
    """
    y = torch.zeros_like(operator(x)) if y is None else y
    tau, sigma = (
        _along_rows(step, x) for step in (safe_steps(operator, steps) if isinstance(steps, str) else steps)
    )
    check_number("tol", tol)
    x_bar, scale = x, torch.finfo(x.dtype).tiny
    for iteration in range(1, check_integer("max_iter", max_iter) + 1):
        previous_x, previous_y, image = x, y, operator(x_bar)
        y = prox_f_conjugate(y + sigma * image, sigma)
        pullback = operator.adjoint(y)
        x = prox_g(x - tau * pullback, tau)
        x_bar = 2 * x - previous_x
        if iteration % _CHECK_EVERY == 0 or iteration in (1, max_iter):
            if gap:
                residual = float(gap(x, y))
            else:
                primal, dual = (previous_x - x) / tau, (previous_y - y) / sigma + image - operator(x)
                scale = max(scale, float(image.norm() + pullback.norm()))
                residual = float(primal.norm() + dual.norm()) / scale
            if callback:
                callback(iteration, residual)
            if not residual > tol:
                break
    result = PDHGResult(x=x, y=y, iterations=iteration, residual=residual, converged=residual <= tol)
    result.warn_unless_converged("PDHG", tol)
    return result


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
