"""Nonnegative spectral clustering by multiplicative updates (Zhao, Yuan and Wang, section 3.2)."""

from dataclasses import dataclass

import torch
from torch import Tensor

from hsigraph.errors import InputError, check_integer, check_number
from hsigraph.operators import LinearOperator
from hsigraph.progress import Callback
from hsigraph.runtime import numerical
from hsigraph.solvers.result import Result

_CPU_TILE_ROWS = 2**14  # the temporaries then stay in cache
_FLOOR = 1e-12  # an entry that reached zero could never grow again
_LARGEST_RATIO = 10.0
_LARGEST_EXPONENT = 1.5


@dataclass(frozen=True, kw_only=True)
class MultiplicativeResult(Result):
    """``residual`` is the objective's last fall, per column. ``objectives`` never rises."""

    indicators: Tensor
    objectives: list[float]


@numerical
def multiplicative_updates(
    affinity: LinearOperator,
    start: Tensor,
    *,
    orthogonality: float = 0.5,
    tol: float = 1e-4,
    max_iter: int = 500,
    callback: Callback | None = None,
) -> MultiplicativeResult:
    """Minimise ``tr(Y^T (I - W) Y) + lambda |Y^T Y - I|^2`` over ``Y >= 0``, for a normalised affinity ``W``.

    Half the gradient is ``Q - P``, where ::

        P = 2 lambda Y + (W Y)+        Q = Y + 2 lambda Y Y^T Y + (W Y)-

    and the update is ``Y <- Y (P / Q)^e``. ``(W Y)-`` is zero unless ``W`` has negative entries, as Nystrom's
    may. The exponent ``e`` grows while the objective falls, and a step that raises it is retried at half.
    """
    weight = check_number("orthogonality", orthogonality, positive=True)
    check_number("tol", tol)
    if start.ndim != 2 or not start.min() >= 0:
        raise InputError("start must be an (n, n_clusters) matrix with no negative entry.")
    identity = torch.eye(start.shape[1], device=start.device)
    rows = _CPU_TILE_ROWS if start.is_cpu else len(start)

    def evaluate(y: Tensor) -> tuple[Tensor, Tensor, float]:
        image, gram = affinity(y), y.T @ y
        cut = torch.stack(
            [(a - b).mul_(a).sum() for a, b in zip(y.split(rows), image.split(rows), strict=True)]
        ).sum()
        return image, gram, float(cut + weight * (gram - identity).square().sum())

    y, exponent, residual = start.clamp_min(_FLOOR), 1.0, torch.inf
    image, gram, objective = evaluate(y)
    objectives, trial = [objective], torch.empty_like(y)
    for iteration in range(1, check_integer("max_iter", max_iter) + 1):
        for old, product, new in zip(y.split(rows), image.split(rows), trial.split(rows), strict=True):
            p = product.clamp_min(0).add_(old, alpha=2 * weight)
            q = torch.addmm(old, old, gram, alpha=2 * weight).sub_(product.clamp_max(0))
            ratio = p.div_(q).clamp_(_FLOOR, _LARGEST_RATIO).log2_().mul_(exponent).exp2_()
            torch.clamp_min(ratio.mul_(old), _FLOOR, out=new)
        outcome = evaluate(trial)
        fall = (objective - outcome[2]) / len(identity)
        if fall >= 0:
            y, trial, (image, gram, objective) = trial, y, outcome
            objectives.append(objective)
        residual = abs(fall)
        exponent = min(exponent + 0.5, _LARGEST_EXPONENT) if fall >= 0 else exponent / 2
        if callback:
            callback(iteration, residual)
        if residual <= tol:
            break
    result = MultiplicativeResult(
        indicators=y,
        objectives=objectives,
        iterations=iteration,
        residual=residual,
        converged=residual <= tol,
    )
    result.warn_unless_converged("The multiplicative update", tol)
    return result
