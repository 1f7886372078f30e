"""Nonnegative spectral clustering by multiplicative updates (Zhao, Yuan and Wang, section 3.2)."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import torch
from torch import Tensor

from hsigraph.errors import InputError, check_integer, check_number
from hsigraph.features.scaling import unit_norm
from hsigraph.operators import LinearOperator, as_operator
from hsigraph.progress import Callback
from hsigraph.runtime import numerical
from hsigraph.solvers.result import Result

_FLOOR = 1e-5  # of an even column's entries; one that reached zero could never grow again
_LARGEST_STEP = 2.0  # in the logarithm of an entry
_SHORTEST_STEP = 1e-2  # if not even this lowers the objective, the iteration has stalled
_EXACT_EVERY = 30
_ROUNDING = 1e-5
_LEAST_OBJECTIVE = 1e-3  # for each column, where the graph falls apart and a cut costs nothing
_SHORT_COLUMN = 0.1  # a squared length; near zero the gradient vanishes too, though it is no minimum
_START_LENGTHS = (0.1, 1000.0)  # beyond these a column's steps are lost in the objective's rounding


@dataclass(frozen=True, kw_only=True)
class MultiplicativeResult(Result):
    """What ``multiplicative_updates`` returns, beside ``iterations``, ``residual`` and ``converged``.

    Attributes
    ----------
    indicators : (n, n_clusters) tensor
        ``Y``. A point belongs to the cluster of the largest entry in its row.
    objectives : list of float
        After each accepted step, or with an approximation their bounds. They never rise.

    Examples
    --------
    >>> import torch
    >>> multiplicative_updates(torch.eye(2), torch.eye(2)).converged
    True
    """

    indicators: Tensor
    objectives: list[float]


class _Point(NamedTuple):
    """Half the objective's gradient at ``y`` is ``push - pull``, both not negative."""

    y: Tensor
    objective: float
    pull: Tensor
    push: Tensor

    def violation(self, floor: float) -> float:
        """``|min(Y, Q - P)|^2`` above the floor, in which a short column counts relative to its length."""
        squares = torch.minimum(self.y - floor, self.push - self.pull).square().sum(0)
        shortness = (self.y.square().sum(0) / _SHORT_COLUMN).clamp_max(1)
        return float((squares / shortness).sum())

    def residual(self, floor: float, weight: float) -> float:
        if not math.isfinite(self.objective):
            return math.nan
        n_columns = self.y.shape[1]
        # No minimum lies above the objective at zero, so a larger one must not excuse a violation.
        objective = min(self.objective, weight * n_columns)
        return self.violation(floor) / max(abs(objective), _LEAST_OBJECTIVE * n_columns)


class _Problem(NamedTuple):
    """``W Y`` is taken to be ``affinity(Y) + rest``."""

    affinity: LinearOperator
    weight: float
    rest: Tensor | float = 0.0
    constant: Tensor | float = 0.0

    def touching(self, exact: LinearOperator, y: Tensor) -> "_Problem":
        """With the exact problem's objective and gradient at ``y``."""
        rest = exact(y) - self.affinity(y)
        return self._replace(rest=rest, constant=(y * rest).sum())

    def at(self, y: Tensor) -> _Point:
        """``(W Y)-`` is zero unless ``W`` has negative entries, as Nystrom's may."""
        image = self.affinity(y) + self.rest
        gram = y.T @ y
        identity = torch.eye(len(gram), device=y.device)
        twice = 2 * self.weight
        cut = (y * (y - image - self.rest)).sum() + self.constant
        pull = twice * y + image.clamp_min(0)
        push = y @ (identity + twice * gram) - image.clamp_max(0)
        return _Point(y, float(cut + self.weight * (gram - identity).square().sum()), pull, push)


@numerical
def multiplicative_updates(
    affinity: Any,
    start: Tensor,
    *,
    approximation: Any = None,
    orthogonality: float = 0.5,
    tol: float = 1e-4,
    max_iter: int = 2000,
    callback: Callback | None = None,
) -> MultiplicativeResult:
    """Minimise ``tr(Y^T (I - W) Y) + lambda |Y^T Y - I|^2`` over ``Y >= 0``, for a normalised affinity ``W``.

    Half the gradient is ``Q - P``, where ::

        P = 2 lambda Y + (W Y)+        Q = Y + 2 lambda Y Y^T Y + (W Y)-

    and the update is ``Y <- Y P / Q``, with Nesterov's momentum in ``log Y``. A step that raises the objective is
    retried without momentum, and then shorter.

    Parameters
    ----------
    affinity : LinearOperator, tensor or SciPy matrix
        ``W``.
    start : (n, n_clusters) tensor
        A solution's columns have about unit length. Far shorter or longer ones are rescaled.
    approximation : LinearOperator, optional
        A cheap part of ``W`` that leaves a positive semidefinite rest, as Nystrom's does. The rest is then applied
        only now and then, and taken as linear in between, which bounds the objective from above.
    orthogonality : float
        ``lambda``.
    tol, max_iter
        It stops when ``|min(Y, Q - P)|^2``, which is zero just where the optimality conditions hold, is below
        ``tol`` times the objective, or is down to rounding.
    callback : callable, optional
        Called as ``callback(iteration, residual)``.

    Returns
    -------
    MultiplicativeResult

    Examples
    --------
    >>> import torch
    >>> two_pairs = torch.block_diag(torch.full((2, 2), 0.5), torch.full((2, 2), 0.5))
    >>> start = torch.tensor([[0.6, 0.4], [0.5, 0.5], [0.4, 0.6], [0.5, 0.5]])
    >>> multiplicative_updates(two_pairs, start).indicators.argmax(1)
    tensor([0, 0, 1, 1])
    """
    affinity = as_operator(affinity)
    weight = check_number("orthogonality", orthogonality, positive=True)
    check_number("tol", tol)
    if start.ndim != 2 or not 0 <= start.min() <= start.max() < math.inf:
        raise InputError("start must be a finite (n, n_clusters) matrix with no negative entry.")
    floor = _FLOOR / len(start) ** 0.5
    start = _within_reach(start).clamp_min(floor)
    problem = _Problem(affinity if approximation is None else as_operator(approximation), weight)
    problem = problem if approximation is None else problem.touching(affinity, start)
    point = problem.at(start)
    objectives = [point.objective]
    move = torch.zeros_like(start)
    momentum_steps = 0
    step_size = 1.0
    for iteration in range(1, check_integer("max_iter", max_iter) + 1):
        step = step_size * (point.pull / point.push).log() + momentum_steps / (momentum_steps + 3) * move
        y = (point.y * step.clamp(-_LARGEST_STEP, _LARGEST_STEP).exp()).clamp_min(floor)
        trial = problem.at(y)
        if trial.objective < point.objective:
            move = (y / point.y).log()
            point = trial
            momentum_steps = momentum_steps + 1
            step_size = 1.0
            objectives.append(point.objective)
        elif momentum_steps:
            momentum_steps = 0
        else:
            step_size /= 2
        residual = point.residual(floor, weight)
        would_stop = residual <= tol or step_size < _SHORTEST_STEP or iteration == max_iter
        if approximation is not None and (would_stop or iteration % _EXACT_EVERY == 0):
            problem = problem.touching(affinity, point.y)
            point = problem.at(point.y)
            residual = point.residual(floor, weight)
            if point.objective < objectives[-1] - _ROUNDING:
                step_size = 1.0
        if callback:
            callback(iteration, residual)
        if not residual > tol or step_size < _SHORTEST_STEP:
            break
    # A step gains about the violation over the curvature. Only if rounding hides that is a stall a solution.
    hidden = _ROUNDING * start.shape[1] * (1 + 2 * weight)
    down_to_rounding = step_size < _SHORTEST_STEP and point.violation(floor) <= hidden
    result = MultiplicativeResult(
        indicators=point.y,
        objectives=objectives,
        iterations=iteration,
        residual=residual,
        converged=residual <= tol or down_to_rounding,
    )
    result.warn_unless_converged("The multiplicative update", tol)
    return result


def _within_reach(start: Tensor) -> Tensor:
    """Columns of a length within ``_START_LENGTHS`` as they are, and the others at unit length."""
    shortest, longest = _START_LENGTHS
    lengths = start.norm(dim=0)
    directions = unit_norm(start + (start.amax(0) == 0), 0)
    return torch.where((lengths >= shortest) & (lengths <= longest), start, directions)
