"""The contract that every operator keeps."""

import copy
from collections.abc import Callable
from itertools import chain

import torch
from torch import Tensor, nn

from hsigraph.errors import InputError

Product = Callable[[Tensor], Tensor]


class LinearOperator(nn.Module):
    """A matrix known by its products. It acts on the first axis of a signal; other axes are channels.

    A subclass gives ``shape``, and ``matmul`` and ``rmatmul`` on two-dimensional tensors.
    """

    @property
    def shape(self) -> tuple[int, int]:
        raise NotImplementedError

    def matmul(self, x: Tensor) -> Tensor:
        """``A @ x`` for a matrix ``x``."""
        raise NotImplementedError

    def rmatmul(self, y: Tensor) -> Tensor:
        """``A.T @ y`` for a matrix ``y``."""
        raise NotImplementedError

    def symmetric_form(self, dtype: torch.dtype) -> tuple[Product, Tensor | None]:
        """For eigensolvers: the product with ``diag(s) A diag(1/s)``, symmetric if ``A`` allows, and ``s``.

        It may keep values computed from the current weights. ``s`` is None for no scaling.
        """
        return (self if dtype == self.dtype else copy.deepcopy(self).to(dtype)).matmul, None

    def absolute_sums(self) -> tuple[Tensor, Tensor] | None:
        """The row sums and the column sums of ``|A|``, or upper bounds on them, if they are known."""
        return None

    def forward(self, x: Tensor) -> Tensor:
        """Apply the operator."""
        return self._on_first_axis(self.matmul, x, *self.shape)

    def adjoint(self, y: Tensor) -> Tensor:
        """Apply the transpose."""
        return self._on_first_axis(self.rmatmul, y, *self.shape[::-1])

    def __matmul__(self, x: Tensor) -> Tensor:
        return self(x)

    @property
    def dtype(self) -> torch.dtype:
        return self._values().dtype

    @property
    def device(self) -> torch.device:
        return self._values().device

    def to_dense(self) -> Tensor:
        """The matrix itself. For small problems only."""
        return self(torch.eye(self.shape[1], dtype=self.dtype, device=self.device))

    def norm(self, *, n_iterations: int = 50) -> Tensor:
        """The largest singular value, approached from below by power iteration."""
        x = torch.randn(self.shape[1], generator=torch.Generator().manual_seed(0), dtype=self.dtype)
        x = x.to(self.device)
        tiny = torch.finfo(self.dtype).tiny
        for _ in range(n_iterations):
            x = self.adjoint(nn.functional.normalize(self(x), dim=0, eps=tiny))
        return x.norm()

    def _values(self) -> Tensor:
        floats = (tensor for tensor in chain(self.parameters(), self.buffers()) if tensor.is_floating_point())
        return next(floats, torch.empty(0))

    def _on_first_axis(self, product: Product, x: Tensor, n_out: int, n_in: int) -> Tensor:
        if not isinstance(x, Tensor) or not x.is_floating_point():
            kind = x.dtype if isinstance(x, Tensor) else type(x).__name__
            raise InputError(f"{type(self).__name__} takes a floating-point torch tensor, not {kind}.")
        if x.ndim == 0 or x.shape[0] != n_in:
            raise InputError(
                f"{type(self).__name__} needs a signal with {n_in} rows, not one of shape {tuple(x.shape)}. "
                "Put nodes (or edges) on the first axis and channels after it."
            )
        return product(x[:, None] if x.ndim == 1 else x.flatten(1)).reshape(n_out, *x.shape[1:])
