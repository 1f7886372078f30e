"""Functions of an operator, by Chebyshev polynomials (Hammond, Vandergheynst and Gribonval, 2011)."""

import math
import warnings
from collections.abc import Callable
from typing import Any

import torch
from torch import Tensor

from hsigraph.errors import ConvergenceWarning, InputError, check_integer, check_number
from hsigraph.operators.base import LinearOperator, Product
from hsigraph.operators.lanczos import spectral_bounds
from hsigraph.operators.matrix import as_operator
from hsigraph.runtime import make_generator

_FIRST_SAMPLES = 128  # of the response. They resolve a polynomial of half this degree.
_MOST_SAMPLES = 2048
_LEAST_DEGREE = 4  # so that a learnt response that starts flat still has a gradient
_BLIND_DEGREE = 50
_LANCZOS_STEPS = 20


class GraphFilter(LinearOperator):
    """``f(L)``: the operator with the eigenvectors of ``L``, in which each eigenvalue is replaced by its ``f``.

    No eigenvector is computed. With the spectrum of ``L`` mapped onto [-1, 1] ::

        f(L) x = sum over k of c_k T_k(L) x,    T_k+1(L) x = 2 L T_k(L) x - T_k-1(L) x

    so each degree costs one product with ``L``. Gradients reach the signal, the graph's weights and any tensor
    that the response uses.

    Parameters
    ----------
    operator : LinearOperator, tensor or SciPy matrix
        ``L``. Its eigenvalues must be real, as are those of every Laplacian of an undirected graph.
    response : callable or nn.Module
        ``f``. It takes a vector of eigenvalues and returns a vector of gains.
    degree : int, optional
        The polynomial's degree. By default each call takes the lowest that meets ``tol``. Compiled code and
        ``vmap`` cannot look at values: there the degree is the one found when the filter was made, or 50 if it
        was made there too.
    tol : float
        The size of the coefficients that may be left out, as a share of the largest gain.
    bounds : (float, float), optional
        An interval that holds every eigenvalue. By default it follows from a graph's degrees. For other
        operators it is estimated once, by Lanczos steps.

    Examples
    --------
    >>> import torch
    >>> from hsigraph.operators import Graph, Laplacian
    >>> heat = GraphFilter(Laplacian(Graph([0, 1], [1, 0])), lambda value: (-value).exp())
    >>> heat(torch.tensor([1.0, 0.0]))
    tensor([0.5677, 0.4323])
    """

    bounds: Tensor | None

    def __init__(
        self,
        operator: Any,
        response: Callable[[Tensor], Tensor],
        *,
        degree: int | None = None,
        tol: float = 1e-6,
        bounds: tuple[float, float] | None = None,
    ) -> None:
        operator = as_operator(operator)
        if operator.shape[0] != operator.shape[1]:
            raise InputError(f"GraphFilter needs a square operator, not one of shape {operator.shape}.")
        if not callable(response):
            raise InputError("response must be a function of the eigenvalues, such as lambda v: (-v).exp().")
        if bounds is not None and not -math.inf < bounds[0] < bounds[1] < math.inf:
            raise InputError(f"bounds must be the finite ends (low, high) of an interval, not {bounds}.")
        super().__init__(operator.shape)
        self.operator = operator
        self.response = response
        self.degree = None if degree is None else check_integer("degree", degree)
        self.tol = check_number("tol", tol, positive=True)
        if bounds is None and operator.eigenvalue_bounds() is None:
            bounds = _estimated_bounds(operator)
        ends = None if bounds is None else torch.tensor(bounds, dtype=operator.dtype).to(operator.device)
        self.register_buffer("bounds", ends)
        self._first_degree = self.degree or _BLIND_DEGREE
        if self._adapts():
            self._first_degree = self._needed_degree(*self._interval())

    def matmul(self, x: Tensor) -> Tensor:
        product, scale = self.operator.symmetric_form(x.dtype)  # it computes the degrees once for all steps
        if scale is None:
            return self._series(product, x)
        return self._series(product, scale[:, None] * x) / scale[:, None]

    def rmatmul(self, y: Tensor) -> Tensor:
        return self._series(self.operator.rmatmul, y)

    def _series(self, product: Product, x: Tensor) -> Tensor:
        centre, radius = self._interval()
        degree = self._needed_degree(centre, radius) if self._adapts() else self._first_degree
        gains = self._gains(centre, radius, 2 * degree + 2)
        coefficients = _chebyshev_coefficients(gains, degree).to(x.dtype).unbind()
        stretch = (2 / radius).to(x.dtype)
        shift = (-2 * centre / radius).to(x.dtype)

        previous = x
        current = torch.addcmul(shift * x, stretch, product(x)) / 2
        result = torch.addcmul(coefficients[0] * previous, coefficients[1], current)
        for coefficient in coefficients[2:]:
            following = torch.addcmul(shift * current - previous, stretch, product(current))
            result = torch.addcmul(result, coefficient, following)
            previous = current
            current = following
        return result

    def _interval(self) -> tuple[Tensor, Tensor]:
        """The centre and the radius. The exact ``f(L)`` does not depend on them, so they have no gradient."""
        bounds: Any = self.operator.eigenvalue_bounds() if self.bounds is None else self.bounds
        low, high = (end.detach() for end in bounds)
        radius = ((high - low) / 2).maximum(1e-3 * high.abs())
        radius = torch.where(radius > 0, radius, 1)
        return low + radius, radius

    def _gains(self, centre: Tensor, radius: Tensor, n_samples: int) -> Tensor:
        """The response at the Chebyshev nodes of the interval."""
        eigenvalues = centre + radius * _angles(n_samples, centre.device).cos().to(centre.dtype)
        with torch.autocast("cpu", enabled=False), torch.autocast("cuda", enabled=False):
            gains = self.response(eigenvalues)
        if not isinstance(gains, Tensor) or gains.shape != eigenvalues.shape:
            raise InputError("response must return a torch tensor with one gain for each eigenvalue.")
        return gains

    def _adapts(self) -> bool:
        if self.degree is not None or torch.compiler.is_compiling():
            return False
        transforms = torch._C._functorch.get_interpreter_stack() or []
        return not any(level.key() == torch._C._functorch.TransformType.Vmap for level in transforms)

    @torch.no_grad()
    def _needed_degree(self, centre: Tensor, radius: Tensor) -> int:
        n_samples = _FIRST_SAMPLES
        while n_samples <= _MOST_SAMPLES:
            gains = self._gains(centre, radius, n_samples)
            if not gains.isfinite().all():
                low = float(centre - radius)
                high = float(centre + radius)
                raise InputError(
                    f"The response is not finite everywhere from {low:.3g} to {high:.3g}, which is where the "
                    "eigenvalues may lie. Check the response and the weights, or give narrower bounds."
                )
            sizes = _chebyshev_coefficients(gains, n_samples - 1).abs()
            degrees = torch.arange(n_samples, device=sizes.device)
            degree = int((degrees * (sizes > self.tol * gains.abs().max())).max())
            # A narrow peak can hide between the samples, and then shows only as gains that are all zero.
            if degree < n_samples // 2 and (gains.any() or n_samples == _MOST_SAMPLES):
                return max(degree, _LEAST_DEGREE)
            n_samples *= 2
        message = (
            f"No polynomial of degree {_MOST_SAMPLES // 2} follows this response to tol={self.tol:g}. "
            "Smooth its jumps and corners, raise tol, or choose a degree."
        )
        warnings.warn(message, ConvergenceWarning, stacklevel=3)
        return _MOST_SAMPLES // 2


def _angles(n_samples: int, device: torch.device) -> Tensor:
    return (torch.arange(n_samples, dtype=torch.float64, device=device) + 0.5) * (math.pi / n_samples)


def _chebyshev_coefficients(gains: Tensor, degree: int) -> Tensor:
    """``c_0`` to ``c_degree``: the cosine transform of the gains at the Chebyshev nodes."""
    orders = torch.arange(degree + 1, dtype=torch.float64, device=gains.device)
    cosines = (orders[:, None] * _angles(len(gains), gains.device)).cos()
    return (cosines @ gains.double()) * (2 - (orders == 0).double()) / len(gains)


@torch.no_grad()
def _estimated_bounds(operator: LinearOperator) -> tuple[float, float]:
    start = torch.randn(operator.shape[0], 1, generator=make_generator(0), dtype=torch.float64)
    product, _ = operator.symmetric_form(torch.float64)
    return spectral_bounds(product, start.to(operator.device), _LANCZOS_STEPS)
