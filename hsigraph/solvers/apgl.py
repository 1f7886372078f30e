"""Nuclear-norm matrix completion by accelerated proximal gradient with line search (Toh and Yun, 2010)."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Protocol

import torch
from torch import Tensor

from hsigraph.errors import InputError, check_integer, check_number
from hsigraph.operators.graph import safe_power
from hsigraph.progress import Callback
from hsigraph.runtime import RandomState, make_generator, numerical
from hsigraph.solvers.result import Result

_TILE_VALUES = {"cpu": 2**19, "cuda": 2**25}
_CONTINUATION = 0.7
_STEP_FACTOR = 0.8
_CAUTION = 1.1
_SPARE_RANK = 5
_WARM_UP = 3
_MEASURED_ROWS = 4096
_SAMPLED_ROWS = 1000


class Rows(Protocol):
    """A matrix, with NaN where it is unknown, that hands out blocks of rows. A tensor is one."""

    @property
    def shape(self) -> tuple[int, ...]: ...

    def __getitem__(self, rows: slice, /) -> Tensor: ...


class SmoothTerm(Protocol):
    """A further term of the objective that is a sum over rows, with curvature at most ``lipschitz``."""

    @property
    def lipschitz(self) -> float: ...

    def gradient(self, rows: Tensor) -> Tensor: ...


@dataclass(frozen=True, kw_only=True)
class APGLResult(Result):
    """What ``apgl`` returns, beside ``iterations``, ``residual`` and ``converged``.

    Attributes
    ----------
    left, right : tensor
        The solution is ``left @ right.T``.
    singular_values : tensor
        Those of the solution, from the largest down.
    mu : float
        The last weight of the nuclear norm.
    residuals : list of float
        At each iteration, a bound on a subgradient, relative to that of ``mu |X|_*``.

    Examples
    --------
    >>> import torch
    >>> apgl(torch.ones(4, 3)).right.shape
    torch.Size([3, 1])
    """

    left: Tensor
    right: Tensor
    singular_values: Tensor
    mu: float
    residuals: list[float]


@dataclass(frozen=True)
class _LowRank:
    left: Tensor
    right: Tensor

    def towards(self, other: "_LowRank", weight: float) -> "_LowRank":
        """``self + weight * (other - self)``, still in factors."""
        right = torch.cat([(1 - weight) * self.right, weight * other.right], 1)
        return _LowRank(torch.cat([self.left, other.left], 1), right)


@numerical
def apgl(
    data: Rows,
    *,
    shrinkage: float = 1e-4,
    smooth: SmoothTerm | None = None,
    max_rank: int | None = None,
    tol: float = 0.01,
    max_iter: int = 1000,
    random_state: RandomState = 0,
    callback: Callback | None = None,
) -> APGLResult:
    """Minimise ``|known entries of (X - data)|^2 / 2 + mu |X|_* + smooth(X)`` by the recursion ::

        Y <- X + (t_old - 1) / t * (X - X_old)
        X <- shrink the singular values of (Y - gradient(Y) / tau) by mu / tau

    ``mu`` falls from the data's top singular value to ``shrinkage`` times that. ``tau`` is lowered for as long as
    the quadratic bound holds, and momentum restarts when it points uphill. ``X`` is kept in factors and
    ``data`` is read in tiles, so no array of its size is made.

    Parameters
    ----------
    data : (n, m) tensor
        NaN where it is unknown.
    shrinkage : float
        The final ``mu``, as a share of the data's top singular value. More gives a lower rank.
    smooth : object, optional
        A further term, with ``gradient(rows)`` and ``lipschitz``.
    max_rank : int, optional
        The highest rank that the solution may have. By default there is no limit.
    tol, max_iter
        When to stop.
    random_state : int or torch.Generator
        The seed. The same seed gives the same result.
    callback : callable, optional
        Called as ``callback(iteration, residual)``.

    Returns
    -------
    APGLResult

    Examples
    --------
    >>> import torch
    >>> data = torch.outer(torch.arange(1.0, 7), torch.arange(1.0, 7))
    >>> data[1, 2] = torch.nan
    >>> found = apgl(data)
    >>> round(float(found.left[1] @ found.right[2]))
    6
    """
    check_number("shrinkage", shrinkage, positive=True, maximum=1)
    check_number("tol", tol)
    if len(data.shape) != 2 or not data[:1].is_floating_point():
        raise InputError("data must be a floating-point matrix, with NaN where it is unknown.")
    _require_safe_units(data)
    n_rows, n_columns = data.shape
    limit = min(n_rows, n_columns, n_rows if max_rank is None else check_integer("max_rank", max_rank))
    like = data[:1]
    generator = make_generator(random_state)

    def widened(basis: Tensor, width: int) -> Tensor:
        fresh = torch.randn(n_columns, max(width - basis.shape[1], 0), generator=generator).to(like)
        return torch.linalg.qr(torch.cat([basis[:, :width], fresh], 1)).Q

    x = y = _LowRank(like.new_zeros(n_rows, 0), like.new_zeros(n_columns, 0))
    basis = widened(x.right, min(_SPARE_RANK, limit))
    for _ in range(_WARM_UP):
        _, values, basis = _leading_svd(data, x, 1, None, basis)
    mu = float(values[0])
    final_mu = shrinkage * float(values[0])
    safe_tau = tau = 1 + (smooth.lipschitz if smooth else 0)
    t = 1.0
    curvature = safe_tau
    residuals = []
    for iteration in range(1, check_integer("max_iter", max_iter) + 1):
        # A step that fails costs as much as one that holds, so tau stays above the curvature last met.
        mu = max(_CONTINUATION * mu, final_mu)
        tau = min(max(_STEP_FACTOR * tau, _CAUTION * curvature), safe_tau)
        while True:
            left, values, right = _leading_svd(data, y, tau, smooth, basis)
            rank = int((values > mu / tau).sum())
            values = values[:rank] - mu / tau
            new = _LowRank(left[:, :rank] * values, right[:, :rank])
            del left
            known, step, uphill = _measure(data, new, y, x)
            curvature = known / max(step, 1e-300) + safe_tau - 1
            if tau >= min(safe_tau, curvature):
                break
            tau = min(tau / _STEP_FACTOR**3, safe_tau)
        next_t = 1.0 if uphill > 0 else (1 + math.sqrt(1 + 4 * t * t)) / 2
        y = new if uphill > 0 or t == 1 else new.towards(x, (1 - t) / next_t)
        x = new
        t = next_t
        # Rank prediction: a few spare vectors show whether more singular values have passed the threshold.
        basis = widened(right, min(rank + _SPARE_RANK, limit))
        residuals.append(tau * math.sqrt(step) / max(mu * math.sqrt(max(rank, 1)), 1e-300))
        if callback:
            callback(iteration, residuals[-1])
        converged = mu == final_mu and residuals[-1] <= tol
        if converged:
            break
    result = APGLResult(
        left=x.left,
        right=x.right,
        singular_values=values,
        mu=mu,
        residuals=residuals,
        iterations=iteration,
        residual=residuals[-1],
        converged=converged,
    )
    result.warn_unless_converged("APGL", tol)
    return result


def row_tiles(data: Rows) -> Iterator[slice]:
    step = max(1, _TILE_VALUES["cpu" if data[:1].is_cpu else "cuda"] // data.shape[1])
    return (slice(start, start + step) for start in range(0, data.shape[0], step))


def _require_safe_units(data: Rows) -> None:
    """Where the squares of a step vanish, any iterate would pass for the solution."""
    peaks = [_zero_where_unknown(data[rows].abs()).max() for rows in row_tiles(data)]
    largest = float(torch.stack(peaks).max())
    least = torch.finfo(peaks[0].dtype).tiny ** (1 / 3)
    if largest and not least < largest < 1 / least:
        raise InputError(f"data of the size {largest:.0e} cannot be squared safely. Divide it by that first.")


def _leading_svd(
    data: Rows, y: _LowRank, tau: float, smooth: SmoothTerm | None, basis: Tensor
) -> tuple[Tensor, ...]:
    """The top of the SVD of ``G = Y - gradient(Y) / tau``, by one subspace iteration from the last step's basis."""
    image = basis.new_empty(data.shape[0], basis.shape[1])
    pullback = basis.new_zeros(basis.T.shape)
    right_rows = y.right.T.contiguous()
    for rows in row_tiles(data):
        g = y.left[rows] @ right_rows
        descent = _zero_where_unknown(data[rows] - g)
        if smooth:
            descent -= smooth.gradient(g)
        g.add_(descent, alpha=1 / tau)
        torch.mm(g, basis, out=image[rows])
        pullback.addmm_(image[rows].T, g)
    # With Q = image @ whiten orthonormal, Q^T G is already known, and is small.
    gram = sum(part.double().T @ part.double() for part in image.split(2**14))
    scale = safe_power(torch.as_tensor(gram).diagonal(), -0.5)
    spread, rotation = torch.linalg.eigh(scale[:, None] * gram * scale)
    independent = spread > 1e4 * torch.finfo(basis.dtype).eps ** 2
    whiten = scale[:, None] * rotation * safe_power(spread * independent, -0.5)
    right, values, inner = torch.linalg.svd(pullback.T.double() @ whiten, full_matrices=False)
    return image @ (whiten @ inner.T).to(basis.dtype), values.to(basis.dtype), right.to(basis.dtype)


def _measure(data: Rows, new: _LowRank, y: _LowRank, old: _LowRank) -> list[float]:
    """``|new - y|^2`` over the known entries and over all, and ``<y - new, new - old>``.

    In a tall matrix the known entries' share comes from a sample of the rows.
    """
    # In one small basis for their rows, the last two need no pass over the columns.
    basis = torch.linalg.qr(torch.cat([new.right, y.right], 1)).Q
    totals = basis.new_zeros(4, dtype=torch.float64)
    stride = (data.shape[0] // _SAMPLED_ROWS) | 1
    rights = [x.right.T @ basis for x in (new, y, old)]
    for start in range(0, data.shape[0], _MEASURED_ROWS):
        rows = slice(start, start + _MEASURED_ROWS)
        now, ahead, before = (x.left[rows] @ right for x, right in zip((new, y, old), rights, strict=True))
        step = now - ahead
        some = slice(start, start + _MEASURED_ROWS, stride)
        known = _known_part(step[::stride] @ basis.T, data[some]).square().sum()
        sampled = step[::stride].square().sum()
        totals += torch.stack([known, sampled, step.square().sum(), (step * (before - now)).sum()])
    known_part, sampled_part, whole, uphill = totals.tolist()
    return [whole * known_part / max(sampled_part, 1e-300), whole, uphill]


def _zero_where_unknown(values: Tensor) -> Tensor:
    return values.nan_to_num_(nan=0, posinf=0, neginf=0)


def _known_part(values: Tensor, data: Tensor) -> Tensor:
    """``values`` where ``data`` is known, in place. Adding ``0 * data`` spreads its NaNs faster than a mask would."""
    return _zero_where_unknown(values.add_(data, alpha=0))
