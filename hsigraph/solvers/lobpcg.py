"""Extreme eigenpairs of an operator by the locally optimal block preconditioned conjugate gradient."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import torch
from torch import Tensor

from hsigraph.errors import InputError, check_choice, check_integer, check_number
from hsigraph.features.scaling import safe_unit, unit_norm, with_fixed_signs
from hsigraph.operators import LinearOperator, as_operator
from hsigraph.operators.base import Product
from hsigraph.operators.graph import safe_power
from hsigraph.operators.lanczos import spectral_bounds
from hsigraph.progress import Callback
from hsigraph.runtime import RandomState, make_generator, numerical
from hsigraph.solvers.chebyshev import approximate_inverse
from hsigraph.solvers.eigen_gradients import Spectrum
from hsigraph.solvers.result import Result

Preconditioner = Callable[[Tensor, Tensor], Tensor]

_DENSE_UP_TO = 500
_REFRESH_EVERY = 20
_ROUNDING = 8  # residuals below this many ulps of the operator's norm are rounding
_RESOLVED = 30  # eigenvalues below this many times that floor need more digits
_TRACE = 1e-4  # of noise in a given start, which keeps the block of full rank
_SETTLED = 0.1  # a spare vector's residual, as a share of its distance from the wanted values
_LEAST_STEPS = 4  # from a given start, for the spare vectors to show what it missed
_GRADIENT_TOL = 1e-9


@dataclass(frozen=True, kw_only=True)
class EigenResult(Result):
    """What ``lobpcg`` returns, beside ``iterations``, ``residual`` and ``converged``.

    Attributes
    ----------
    eigenvalues : (n_pairs,) tensor
        The most extreme first.
    eigenvectors : (n, n_pairs) tensor
        Unit columns, each with its largest entry positive.

    Examples
    --------
    >>> import torch
    >>> lobpcg(torch.tensor([3.0, 1.0]).diag(), 1).eigenvalues
    tensor([1.])
    """

    eigenvalues: Tensor
    eigenvectors: Tensor


@numerical
def lobpcg(
    operator: Any,
    n_pairs: int,
    *,
    largest: bool = False,
    start: Tensor | None = None,
    preconditioner: Product | str | None = "chebyshev",
    tol: float = 1e-3,
    max_iter: int = 1000,
    random_state: RandomState = 0,
    callback: Callback | None = None,
    differentiable: bool = False,
) -> EigenResult:
    """Find the ``n_pairs`` smallest (or largest) eigenpairs of a symmetric operator.

    Each step takes the best block ``X`` within the span of ``X``, its last move ``P`` and its preconditioned
    residuals ``W`` (Knyazev, 2001). A block finds repeated eigenvalues, which a single Krylov sequence
    misses. It stops when every ``|A x - value x|`` is below ``tol`` times the largest wanted eigenvalue, or
    is down to rounding; ``residual`` is that ratio, from a fresh product. Eigenvalues too small for
    float32 to tell apart, as on a long path, are finished in float64.

    Parameters
    ----------
    operator : LinearOperator, tensor or SciPy matrix
        The random-walk Laplacian and Markov transition of an undirected graph are solved in their symmetric form.
    n_pairs : int
        How many eigenvalues to find, each with its eigenvector.
    largest : bool
        Find the largest eigenvalues instead of the smallest.
    start : (n, m) tensor, optional
        Guesses at the eigenvectors. Random spare vectors look for any that the guesses miss, unless there are
        ``n_pairs + max(4, n_pairs // 2)`` guesses or more, which leaves no room for them.
    preconditioner : "chebyshev", callable or None
        A polynomial in the operator, or a function of a block of residuals.
    tol, max_iter
        When to stop.
    random_state : int or torch.Generator
        The seed. The same seed gives the same result.
    callback : callable, optional
        Called as ``callback(iteration, residual)``.
    differentiable : bool
        Give the values and vectors first derivatives, implicitly: no iteration is stored, and the backward pass
        is one linear solve. At a repeated eigenvalue single vectors have no derivative, so turns within their
        span are left out; the gradient is exact for a loss that depends only on the span. If ``n_pairs`` cuts
        through a repeated eigenvalue not even the span has one, and the backward pass warns.

    Returns
    -------
    EigenResult

    Examples
    --------
    >>> import torch
    >>> diagonal = torch.tensor([3.0, 1.0, 2.0], requires_grad=True)
    >>> lobpcg(diagonal.diag(), 2, differentiable=True).eigenvalues.sum().backward()
    >>> diagonal.grad
    tensor([0., 1., 1.])
    """
    operator = as_operator(operator)
    n = operator.shape[0]
    if operator.shape != (n, n) or check_integer("n_pairs", n_pairs) > n:
        raise InputError(f"Cannot find {n_pairs} eigenpairs of an operator of shape {operator.shape}.")
    if isinstance(preconditioner, str):
        check_choice("preconditioner", preconditioner, ("chebyshev",))
    check_number("tol", tol)
    check_integer("max_iter", max_iter)
    if start is not None and (start.ndim != 2 or len(start) != n or not start.isfinite().all()):
        raise InputError(f"start must be a finite matrix with {n} rows.")
    signed = -operator if largest else operator

    with torch.no_grad():
        noise = torch.randn(n, _width(n, n_pairs), generator=make_generator(random_state)).to(operator.device)
        x = _starting_block(noise, start)
        iterations = 0
        unit = safe_unit(signed(noise[:, :1].to(operator.dtype)))  # where squares vanish, so do residuals
        signed = signed if unit == 1 else signed * (1 / unit)
        n_guesses = 0 if start is None else start.shape[1]
        for dtype in dict.fromkeys([operator.dtype, torch.float64]):
            apply, scale = signed.symmetric_form(dtype)
            _require_symmetry(apply, noise[:, :2].to(dtype))
            lanczos_steps = 10 if isinstance(preconditioner, str) else 2
            bottom, top = spectral_bounds(apply, noise[:, :1].to(dtype), lanczos_steps)
            floor = _ROUNDING * torch.finfo(dtype).eps * max(-bottom, top)
            if n <= max(_DENSE_UP_TO, 5 * x.shape[1]):
                values, x = _densely(apply, x.to(dtype))
            else:
                precondition = _preconditioner(preconditioner, apply, top)
                values, x, steps, settled = _iterate(
                    apply, precondition, x.to(dtype), n_pairs, n_guesses, tol, floor, max_iter, callback
                )
                iterations += steps
            if values.abs().max() > _RESOLVED * floor:  # otherwise a small residual proves nothing
                break
        values, order = values[:n_pairs].sort()
        x = x[:, order]
        worst = float((apply(x) - x * values).norm(dim=0).max())
        size = float(values.abs().max())

    if torch.is_grad_enabled():
        values, x, scale = _with_gradients(signed, values, x, floor + (worst if iterations else 0), max_iter)
    x = x if scale is None else x / scale[:, None]
    values = (unit * values).to(operator.dtype)
    x = (x / x.norm(dim=0)).to(operator.dtype)
    result = EigenResult(
        eigenvalues=-values if largest else values,
        eigenvectors=with_fixed_signs(x),
        iterations=iterations,
        residual=worst / max(size, floor / max(tol, 1e-30), 1e-30),
        converged=iterations == 0 or (settled and worst <= max(tol * size, floor)),
    )
    result.warn_unless_converged("LOBPCG", tol)
    return result


def _width(n: int, n_pairs: int) -> int:
    """Spare vectors widen the gap that sets the rate."""
    return min(n, n_pairs + max(4, n_pairs // 2))


def _starting_block(noise: Tensor, start: Tensor | None) -> Tensor:
    if start is None:
        return noise
    block = noise * (_TRACE / len(noise) ** 0.5)
    block[:, : start.shape[1]] += unit_norm(start[:, : block.shape[1]], 0)
    return block


def _densely(apply: Product, block: Tensor) -> tuple[Tensor, Tensor]:
    matrix = apply(torch.eye(len(block), dtype=block.dtype, device=block.device)).double()
    values, vectors = torch.linalg.eigh((matrix + matrix.T) / 2)
    return values[: block.shape[1]].to(block.dtype), vectors[:, : block.shape[1]].to(block.dtype)


def _with_gradients(
    operator: LinearOperator, values: Tensor, x: Tensor, resolution: float, max_iter: int
) -> tuple[Tensor, Tensor, Tensor | None]:
    """The pairs of the symmetric form, and its scale, in the autograd graph."""
    with torch.no_grad():
        spectrum = Spectrum(
            apply=operator.symmetric_form(torch.float64)[0],
            values=values.double(),
            vectors=x.double(),
            resolution=resolution,
            tol=max(_GRADIENT_TOL, 100 * torch.finfo(x.dtype).eps),
            max_iter=10 * max_iter,
        )
    x = x.to(operator.dtype)
    scale = operator.symmetric_form(operator.dtype)[1]
    column = 1 if scale is None else scale[:, None]
    # Both halves, so that the gradient of a symmetric matrix is symmetric.
    image = (column * operator(x / column) + operator.adjoint(column * x) / column) / 2
    return *spectrum.attached_to(image), scale


def _preconditioner(choice: Product | str | None, apply: Product, top: float) -> Preconditioner:
    if isinstance(choice, str):
        return lambda residuals, values: approximate_inverse(apply, residuals, values, top)
    return lambda residuals, values: choice(residuals) if choice else residuals


def _require_symmetry(apply: Product, pair: Tensor) -> None:
    image = apply(pair)
    form = pair.T @ image
    if not (form - form.T).abs().max() <= 1e-3 * image.norm():
        raise InputError("LOBPCG needs a finite, symmetric operator. Build it on graph.symmetrized().")


def _iterate(
    apply: Product,
    precondition: Preconditioner,
    start: Tensor,
    n_pairs: int,
    n_guesses: int,
    tol: float,
    floor: float,
    max_iter: int,
    callback: Callback | None,
) -> tuple[Tensor, Tensor, int, bool]:
    """The Ritz values and vectors, the number of steps, and whether the search beyond any guesses ended."""
    width = start.shape[1]
    basis = _orthonormalize(_orthonormalize(start))
    values, basis, image = _rayleigh_ritz(basis, apply(basis), width)
    for iteration in range(1, max_iter + 1):
        x = basis[:, :width]
        residuals = torch.addcmul(image[:, :width], x, values, value=-1)
        size = float(values[:n_pairs].abs().max())
        limit = 0.9 * max(tol * size, floor)
        if iteration % _REFRESH_EVERY == 0 or residuals[:, :n_pairs].norm(dim=0).max() <= limit:
            # The images are updated, not recomputed, so they drift. Only fresh ones may end the loop.
            image = apply(basis)
            values = (x * image[:, :width]).sum(0) / x.square().sum(0)
            residuals = torch.addcmul(image[:, :width], x, values, value=-1)
        norms = residuals.norm(dim=0)
        if callback:
            callback(iteration, float(norms[:n_pairs].max()) / max(size, floor, 1e-30))
        # Guesses may be eigenvectors, and yet not the extreme ones.
        settled = not 0 < n_guesses < width or _spares_settled(values, norms, n_pairs, limit, iteration)
        if settled and norms[:n_pairs].max() <= limit:
            break
        w = precondition(residuals[:, norms > limit], values)
        w = _orthonormalize(torch.addmm(w, basis, basis.T @ w, alpha=-1))
        basis = torch.cat([basis, w], 1)
        image = torch.cat([image, apply(w)], 1)
        values, basis, image = _rayleigh_ritz(basis, image, width)
    return values, basis[:, :width], iteration, settled


def _spares_settled(values: Tensor, norms: Tensor, n_pairs: int, limit: float, iteration: int) -> bool:
    """Whether the spare vectors have come to rest above the wanted values, so that none is on its way below."""
    distances = values[n_pairs:] - values[n_pairs - 1]
    unsettled = norms[n_pairs:] > (_SETTLED * distances).clamp_min(limit)
    return bool(norms.max() <= limit or (iteration >= _LEAST_STEPS and not unsettled.any()))


def _whitener(gram: Tensor, cutoff: float) -> tuple[Tensor, Tensor]:
    """``T`` that makes vectors with this Gram matrix orthonormal, and zero where they are dependent."""
    scale = safe_power(gram.diagonal(), -0.5)
    values, rotation = torch.linalg.eigh(scale[:, None] * gram * scale)
    kept = values > cutoff * values[-1]
    return scale[:, None] * rotation * safe_power(values * kept, -0.5), kept


def _orthonormalize(vectors: Tensor) -> Tensor:
    whiten, _ = _whitener((vectors.T @ vectors).double(), 10 * torch.finfo(vectors.dtype).eps)
    return vectors @ whiten.to(vectors.dtype)


def _rayleigh_ritz(basis: Tensor, image: Tensor, width: int) -> tuple[Tensor, Tensor, Tensor]:
    """From ``[X, P, W]`` and its image under the operator, to the next Ritz values, ``[X, P]`` and image."""
    gram = (basis.T @ basis).double()
    form = (basis.T @ image).double()
    whiten, kept = _whitener(gram, 1e-3)
    form = whiten.T @ (form + form.T) @ whiten / 2
    penalty = ~kept * (2 * form.norm() + 1e-30)  # puts the dependent directions last
    values, ritz = torch.linalg.eigh(form + penalty.diag())
    best = whiten @ ritz[:, :width]
    rest = whiten @ ritz[:, width:]
    # The part of the old X that lies outside the new one spans the move.
    move = rest @ torch.linalg.qr(rest.T @ gram[:, :width]).Q
    mix = torch.cat([best, move], 1).to(basis.dtype)
    return values[:width].to(basis.dtype), basis @ mix, image @ mix
