"""Extreme eigenpairs of an operator by the locally optimal block preconditioned conjugate gradient."""

from collections.abc import Callable
from dataclasses import dataclass

import torch
from torch import Tensor

from hsigraph.errors import InputError, check_choice, check_integer, check_number
from hsigraph.operators import LinearOperator
from hsigraph.operators.base import Product
from hsigraph.operators.graph import safe_power
from hsigraph.progress import Callback
from hsigraph.runtime import RandomState, make_generator, numerical
from hsigraph.solvers.chebyshev import approximate_inverse, spectral_bounds
from hsigraph.solvers.result import Result

Preconditioner = Callable[[Tensor, Tensor], Tensor]

_DENSE_UP_TO = 500
_REFRESH_EVERY = 20
_ROUNDING = 8  # residuals below this many ulps of the operator's norm are rounding
_RESOLVED = 30


@dataclass(frozen=True, kw_only=True)
class EigenResult(Result):
    """Eigenvalues, the most extreme first, and unit eigenvectors whose largest entry is positive."""

    eigenvalues: Tensor
    eigenvectors: Tensor


@numerical
def lobpcg(
    operator: LinearOperator,
    n_pairs: int,
    *,
    largest: bool = False,
    start: Tensor | None = None,
    preconditioner: Product | str | None = "chebyshev",
    tol: float = 1e-3,
    max_iter: int = 1000,
    random_state: RandomState = 0,
    callback: Callback | None = None,
) -> EigenResult:
    """Find the ``n_pairs`` smallest (or largest) eigenpairs of a symmetric operator.

    Each step takes the best block ``X`` within the span of ``X``, its last move ``P`` and its preconditioned
    residuals ``W`` (Knyazev, 2001). A block finds repeated eigenvalues, which a single Krylov sequence
    misses. It stops when every ``|A x - value x|`` is below ``tol`` times the largest wanted eigenvalue, or
    is down to rounding; ``residual`` is that ratio, from a fresh product. Eigenvalues too small for
    float32 to tell apart, as on a long path, are finished in float64.

    The random-walk Laplacian and Markov transition of an undirected graph are solved in their symmetric
    form. ``preconditioner`` is a polynomial in the operator, a function of a block of residuals, or None.
    ``start`` holds guesses at the eigenvectors, as unit columns.
    """
    n = operator.shape[0]
    if operator.shape != (n, n) or check_integer("n_pairs", n_pairs) > n:
        raise InputError(f"Cannot find {n_pairs} eigenpairs of an operator of shape {operator.shape}.")
    check_number("tol", tol)
    check_integer("max_iter", max_iter)
    if isinstance(preconditioner, str):
        check_choice("preconditioner", preconditioner, ("chebyshev",))
    generator = make_generator(random_state)
    width = min(n, n_pairs + max(4, n_pairs // 2))  # spare vectors widen the gap that sets the rate
    x = torch.randn(n, width, generator=generator).to(operator.device)
    noise = x[:, :2]
    if start is not None:
        x = x * (1e-4 / n**0.5)  # a trace of noise keeps the block of full rank
        x[:, : start.shape[1]] += start[:, :width]
    iterations = 0
    for dtype in dict.fromkeys([operator.dtype, torch.float64]):
        product, scale = operator.symmetric_form(dtype)
        apply = _negated(product) if largest else product
        x = x.to(dtype)
        _require_symmetry(apply, noise.to(dtype))
        bottom, top = spectral_bounds(
            apply, noise[:, :1].to(dtype), 10 if isinstance(preconditioner, str) else 2
        )
        floor = _ROUNDING * torch.finfo(dtype).eps * max(-bottom, top)
        if n <= max(_DENSE_UP_TO, 5 * width):
            values, x = torch.linalg.eigh(apply(torch.eye(n, dtype=dtype, device=x.device)).double())
            values, x = values[:width].to(dtype), x[:, :width].to(dtype)
        else:
            precondition = _preconditioner(preconditioner, apply, top)
            values, x, steps = _iterate(apply, precondition, x, n_pairs, tol, floor, max_iter, callback)
            iterations += steps
        if values.abs().max() > _RESOLVED * floor:  # otherwise a small residual proves nothing
            break

    values, order = values[:n_pairs].sort()
    x = x[:, order]
    worst, size = float((apply(x) - x * values).norm(dim=0).max()), float(values.abs().max())
    if scale is not None:
        x = x / scale[:, None]
    values, x = values.to(operator.dtype), (x / x.norm(dim=0)).to(operator.dtype)
    result = EigenResult(
        eigenvalues=-values if largest else values,
        eigenvectors=x * x.gather(0, x.abs().argmax(0, keepdim=True)).sign(),
        iterations=iterations,
        residual=worst / max(size, floor / max(tol, 1e-30), 1e-30),
        converged=iterations == 0 or worst <= max(tol * size, floor),
    )
    result.warn_unless_converged("LOBPCG", tol)
    return result


def _negated(product: Product) -> Product:
    return lambda x: -product(x)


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
    tol: float,
    floor: float,
    max_iter: int,
    callback: Callback | None,
) -> tuple[Tensor, Tensor, int]:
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
        if norms[:n_pairs].max() <= limit:
            break
        w = precondition(residuals[:, norms > limit], values)
        w = _orthonormalize(torch.addmm(w, basis, basis.T @ w, alpha=-1))
        values, basis, image = _rayleigh_ritz(
            torch.cat([basis, w], 1), torch.cat([image, apply(w)], 1), width
        )
    return values, basis[:, :width], iteration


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
    gram, form = (basis.T @ basis).double(), (basis.T @ image).double()
    whiten, kept = _whitener(gram, 1e-3)
    form = whiten.T @ (form + form.T) @ whiten / 2
    values, ritz = torch.linalg.eigh(form + torch.diag(~kept * (2 * form.norm() + 1e-30)))
    best, rest = whiten @ ritz[:, :width], whiten @ ritz[:, width:]
    # The part of the old X that lies outside the new one spans the move.
    mix = torch.cat([best, rest @ torch.linalg.qr(rest.T @ gram[:, :width]).Q], 1).to(basis.dtype)
    return values[:width].to(basis.dtype), basis @ mix, image @ mix
