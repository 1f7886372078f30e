"""Operators that scale each node by itself."""

from typing import Any

import torch
from torch import Tensor

from hsigraph.errors import InputError, check_integer
from hsigraph.operators.base import SymmetricOperator
from hsigraph.runtime import as_float


class Diagonal(SymmetricOperator):
    """``diag(values)``.

    Parameters
    ----------
    values : (n,) tensor or array
        An ``nn.Parameter`` stays one, and any other tensor keeps its place in the autograd graph.

    Examples
    --------
    >>> import torch
    >>> Diagonal([2.0, 3.0])(torch.ones(2))
    tensor([2., 3.])
    """

    values: Tensor
    _is_diagonal = True

    def __init__(self, values: Any) -> None:
        values = as_float(values)
        if values.ndim != 1:
            raise InputError(f"Diagonal takes a vector, not an array of shape {tuple(values.shape)}.")
        super().__init__((len(values), len(values)))
        self._hold("values", values)

    def matmul(self, x: Tensor) -> Tensor:
        return self.values.to(x.dtype)[:, None] * x

    def main_diagonal(self) -> Tensor:
        return self.values

    def absolute_sums(self) -> tuple[Tensor, Tensor]:
        return self.values.abs(), self.values.abs()

    def eigenvalue_bounds(self) -> tuple[Tensor, Tensor]:
        return self.values.min(), self.values.max()


class Identity(SymmetricOperator):
    """``I``. It takes the precision and the device of the signal, or of the operator that it is added to.

    Parameters
    ----------
    n : int
        The number of rows and of columns.

    Examples
    --------
    >>> (2 * Identity(2)).to_dense().tolist()
    [[2.0, 0.0], [0.0, 2.0]]
    """

    one: Tensor
    _is_diagonal = True

    def __init__(self, n: int) -> None:
        n = check_integer("n", n)
        super().__init__((n, n))
        # torch lets a single number on the CPU meet tensors on any device.
        self.register_buffer("one", torch.ones(()), persistent=False)

    def matmul(self, x: Tensor) -> Tensor:
        return x.clone()

    def main_diagonal(self) -> Tensor:
        return self.one

    def absolute_sums(self) -> tuple[Tensor, Tensor]:
        return self.one.expand(self.shape[0]), self.one.expand(self.shape[0])

    def eigenvalue_bounds(self) -> tuple[Tensor, Tensor]:
        return self.one, self.one
