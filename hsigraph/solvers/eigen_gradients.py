"""Gradients of a few eigenpairs from the pairs alone, so that no iteration is stored.

For a symmetric ``A`` whose ``j``-th pair is ``(a_j, x_j)``, a change ``dA`` gives ::

    d a_i = x_i' dA x_i
    d x_i = sum over j != i of x_j (x_j' dA x_i) / (a_i - a_j)

Both depend on ``dA`` only through ``dA X``. The sum over the pairs that were not found is a linear solve.
"""

import warnings
from dataclasses import dataclass
from typing import Any

import torch
from torch import Tensor

from hsigraph.errors import ConvergenceWarning
from hsigraph.operators.base import Product
from hsigraph.solvers.cg import conjugate_gradients


@dataclass(frozen=True, kw_only=True)
class Spectrum:
    """The lowest pairs of ``apply``, in float64. Eigenvalues within ``resolution`` count as repeated."""

    apply: Product
    values: Tensor
    vectors: Tensor
    resolution: float
    tol: float
    max_iter: int

    def attached_to(self, image: Tensor) -> tuple[Tensor, Tensor]:
        """The values and vectors, with gradients that flow into ``image = A @ vectors``."""
        return _Implicit.apply(image, self)

    def image_gradient(self, of_values: Tensor, of_vectors: Tensor) -> Tensor:
        x = self.vectors
        gaps = self.values - self.values[:, None]
        within = torch.where(gaps.abs() > self.resolution, (x.T @ of_vectors) / gaps, 0)
        return x @ (within + of_values.diag()) - self._solve_beyond(of_vectors)

    def _outside(self, block: Tensor) -> Tensor:
        return block - self.vectors @ (self.vectors.T @ block)

    def _solve_beyond(self, right: Tensor) -> Tensor:
        """Conjugate gradients for ``(A - a_i) z_i = right_i`` outside the vectors' span, where it is definite."""
        limit = self.tol**2 * right.square().sum(0)
        residual = self._outside(right)
        solution, _ = conjugate_gradients(
            lambda block: self._outside(self.apply(block) - block * self.values),
            residual,
            lambda _, residual: residual.square().sum(0) <= limit,
            self.max_iter,
            least_energy=limit,
            least_curvature=self.resolution,  # less means an eigenvalue that is repeated beyond those found
        )
        if (residual.square().sum(0) <= limit).all():
            return solution
        message = (
            "The eigenvectors' gradient did not converge: the last eigenvalue is too close to the next. "
            "Ask for more pairs, or lower tol."
        )
        warnings.warn(message, ConvergenceWarning, stacklevel=2)
        return solution


class _Implicit(torch.autograd.Function):
    @staticmethod
    def forward(image: Tensor, spectrum: Spectrum) -> tuple[Tensor, Tensor]:
        return spectrum.values.to(image.dtype, copy=True), spectrum.vectors.to(image.dtype, copy=True)

    @staticmethod
    def setup_context(ctx: Any, inputs: tuple[Tensor, Spectrum], output: Any) -> None:
        ctx.spectrum = inputs[1]

    @staticmethod
    def backward(ctx: Any, of_values: Tensor, of_vectors: Tensor) -> tuple[Tensor, None]:
        if torch.is_grad_enabled():
            raise RuntimeError("lobpcg has first derivatives only, by backward() or torch.autograd.grad.")
        return ctx.spectrum.image_gradient(of_values.double(), of_vectors.double()).to(of_values.dtype), None
