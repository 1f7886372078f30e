"""The contract that every operator keeps, and the sums, products and transposes of operators."""

from collections.abc import Callable
from itertools import chain
from numbers import Real
from typing import Any

import torch
from torch import Tensor, nn

from hsigraph.errors import InputError

Product = Callable[[Tensor], Tensor]
Bounds = tuple[Tensor, Tensor]


class LinearOperator(nn.Module):
    """A matrix known by its products. It acts on one axis of a signal, by default the first.

    Operators compose, without forming a matrix: ``A @ B``, ``A + B``, ``A - B``, ``c * A`` and ``A.T``.

    A subclass passes its shape, and writes ``matmul`` for two-dimensional tensors. Autograd supplies the
    transpose; write ``rmatmul`` too if you know a cheaper one. Register tensors as buffers or parameters, so
    that the operator knows its ``dtype`` and ``device``.

    Parameters
    ----------
    shape : (n_rows, n_columns), optional
        A subclass may define a property ``shape`` in its place.

    Examples
    --------
    >>> import torch
    >>> class Difference(LinearOperator):
    ...     def matmul(self, x):
    ...         return x[1:] - x[:-1]
    >>> difference = Difference((2, 3))
    >>> (difference.T @ difference).to_dense()
    tensor([[ 1., -1.,  0.],
            [-1.,  2., -1.],
            [ 0., -1.,  1.]])
    """

    _is_diagonal = False
    __array_ufunc__ = None  # or a NumPy scalar on the left would take the operator for an array

    def __init__(self, shape: tuple[int, int] | None = None) -> None:
        super().__init__()
        self._shape = shape

    @property
    def shape(self) -> tuple[int, int]:
        """``(n_rows, n_columns)``."""
        if self._shape is None:
            raise NotImplementedError(
                f"{type(self).__name__} must pass its shape to LinearOperator.__init__."
            )
        return self._shape[0], self._shape[1]

    def matmul(self, x: Tensor) -> Tensor:
        """``A @ x`` for a matrix ``x``."""
        raise NotImplementedError

    def rmatmul(self, y: Tensor) -> Tensor:
        """``A.T @ y`` for a matrix ``y``."""
        _, pull_back = torch.func.vjp(self.matmul, y.new_zeros(self.shape[1], y.shape[1]))[:2]
        return pull_back(y)[0]

    def symmetric_form(self, dtype: torch.dtype) -> tuple[Product, Tensor | None]:
        """For eigensolvers: the product with ``diag(s) A diag(1/s)``, symmetric if ``A`` allows, and ``s``.

        It may keep values computed from the current weights. ``s`` is None for no scaling.
        """
        if dtype == self.dtype:
            return self.matmul, None
        tensors = chain(self.named_parameters(), self.named_buffers())
        converted = {name: tensor.to(dtype) for name, tensor in tensors if tensor.is_floating_point()}
        return lambda x: torch.func.functional_call(self, converted, x), None

    def absolute_sums(self) -> tuple[Tensor, Tensor] | None:
        """The row sums and the column sums of ``|A|``, or upper bounds on them, if they are known."""
        return None

    def main_diagonal(self) -> Tensor | None:
        """The diagonal of ``A``, or one number if it is constant, if it is known. ``cg`` divides by it."""
        return None

    def eigenvalue_bounds(self) -> Bounds | None:
        """Two numbers between which every real eigenvalue lies, if they are known. ``GraphFilter`` uses them."""
        return None

    def forward(self, x: Tensor, dim: int = 0) -> Tensor:
        """Apply the operator along the axis ``dim``: 1 for signals of the shape ``(batch, nodes, channels)``."""
        return self._along(dim, self.matmul, x, *self.shape)

    def adjoint(self, y: Tensor, dim: int = 0) -> Tensor:
        """Apply the transpose along the axis ``dim``."""
        return self._along(dim, self.rmatmul, y, *self.shape[::-1])

    @property
    def T(self) -> "LinearOperator":
        """The transpose, as an operator."""
        return Transpose(self)

    def __matmul__(self, other: Any) -> Any:
        return Composition(self, other) if isinstance(other, LinearOperator) else self(other)

    def __rmatmul__(self, rows: Tensor) -> Tensor:
        return self.adjoint(torch.as_tensor(rows).movedim(-1, 0)).movedim(0, -1)

    def __add__(self, other: Any) -> "LinearOperator":
        if isinstance(other, int) and other == 0:  # where sum() starts
            return self
        if isinstance(other, Tensor) and other.ndim == 2 and other.layout == torch.strided:
            other = DenseMatrix(other)
        if not isinstance(other, LinearOperator):
            raise InputError(
                f"Cannot add a {type(other).__name__} to an operator. as_operator wraps a matrix."
            )
        return Sum(self, other)

    def __mul__(self, factor: Any) -> "LinearOperator":
        if not (isinstance(factor, Real) or (isinstance(factor, Tensor) and factor.numel() == 1)):
            raise InputError("An operator is multiplied by one number. Use @ to compose or to apply it.")
        return Multiple(factor, self)

    __radd__ = __add__
    __rmul__ = __mul__

    def __neg__(self) -> "LinearOperator":
        return self * -1

    def __sub__(self, other: Any) -> "LinearOperator":
        return self + -other

    def __rsub__(self, other: Any) -> "LinearOperator":
        return -self + other

    def __truediv__(self, divisor: Any) -> "LinearOperator":
        return self * (1 / divisor)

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
        return max(floats, key=lambda tensor: tensor.numel() > 1, default=torch.empty(0))  # not a mere factor

    def _along(self, dim: int, product: Product, x: Tensor, n_out: int, n_in: int) -> Tensor:
        if not isinstance(x, Tensor) or not x.is_floating_point():
            kind = x.dtype if isinstance(x, Tensor) else type(x).__name__
            raise InputError(f"{type(self).__name__} takes a floating-point torch tensor, not {kind}.")
        if not -x.ndim <= dim < x.ndim or x.shape[dim] != n_in:
            raise InputError(
                f"{type(self).__name__} needs a signal with {n_in} entries on axis {dim}, not one of shape "
                f"{tuple(x.shape)}. Put nodes (or edges) on the first axis, or name their axis with dim=."
            )
        if x.ndim == 2 and dim == 0:
            return product(x)
        x = x.movedim(dim, 0)
        result = product(x[:, None] if x.ndim == 1 else x.flatten(1))
        return result.reshape(n_out, *x.shape[1:]).movedim(0, dim)

    def _hold(self, name: str, tensor: Tensor) -> None:
        """A parameter stays one, and any other tensor keeps its place in the autograd graph."""
        if isinstance(tensor, nn.Parameter):
            self.register_parameter(name, tensor)
        else:
            self.register_buffer(name, tensor)


class SymmetricOperator(LinearOperator):
    def rmatmul(self, y: Tensor) -> Tensor:
        return self.matmul(y)


class DenseMatrix(LinearOperator):
    matrix: Tensor

    def __init__(self, matrix: Tensor) -> None:
        super().__init__((matrix.shape[0], matrix.shape[1]))
        self._hold("matrix", matrix)

    def matmul(self, x: Tensor) -> Tensor:
        return self.matrix.to(x.dtype) @ x

    def rmatmul(self, y: Tensor) -> Tensor:
        return self.matrix.to(y.dtype).T @ y

    def absolute_sums(self) -> tuple[Tensor, Tensor]:
        return self.matrix.abs().sum(1), self.matrix.abs().sum(0)

    def main_diagonal(self) -> Tensor:
        return self.matrix.diagonal()


class Transpose(LinearOperator):
    def __init__(self, operator: LinearOperator) -> None:
        super().__init__(operator.shape[::-1])
        self.operator = operator

    def matmul(self, x: Tensor) -> Tensor:
        return self.operator.rmatmul(x)

    def rmatmul(self, y: Tensor) -> Tensor:
        return self.operator.matmul(y)

    def absolute_sums(self) -> tuple[Tensor, Tensor] | None:
        sums = self.operator.absolute_sums()
        return sums and sums[::-1]

    def main_diagonal(self) -> Tensor | None:
        return self.operator.main_diagonal()

    def eigenvalue_bounds(self) -> Bounds | None:
        return self.operator.eigenvalue_bounds()


class Multiple(LinearOperator):
    factor: Any

    def __init__(self, factor: Any, operator: LinearOperator) -> None:
        super().__init__(operator.shape)
        self.operator = operator
        self._is_diagonal = operator._is_diagonal
        if isinstance(factor, Tensor):
            self._hold("factor", factor)
        else:
            self.factor = float(factor)

    def matmul(self, x: Tensor) -> Tensor:
        return self._number * self.operator.matmul(x)

    def rmatmul(self, y: Tensor) -> Tensor:
        return self._number * self.operator.rmatmul(y)

    def symmetric_form(self, dtype: torch.dtype) -> tuple[Product, Tensor | None]:
        product, scale = self.operator.symmetric_form(dtype)
        return lambda x: self._number * product(x), scale

    def absolute_sums(self) -> tuple[Tensor, Tensor] | None:
        sums = self.operator.absolute_sums()
        return sums and (abs(self._number) * sums[0], abs(self._number) * sums[1])

    def main_diagonal(self) -> Tensor | None:
        diagonal = self.operator.main_diagonal()
        return None if diagonal is None else self._number * diagonal

    def eigenvalue_bounds(self) -> Bounds | None:
        if (bounds := self.operator.eigenvalue_bounds()) is None:
            return None
        low, high = (self._number * end for end in bounds)
        return low.minimum(high), low.maximum(high)

    @property
    def _number(self) -> Any:
        return self.factor.squeeze() if isinstance(self.factor, Tensor) else self.factor


class Sum(LinearOperator):
    def __init__(self, first: LinearOperator, second: LinearOperator) -> None:
        if first.shape != second.shape:
            raise InputError(f"Cannot add operators of the shapes {first.shape} and {second.shape}.")
        super().__init__(first.shape)
        self.first = first
        self.second = second
        self._is_diagonal = first._is_diagonal and second._is_diagonal

    def matmul(self, x: Tensor) -> Tensor:
        return self.first.matmul(x) + self.second.matmul(x)

    def rmatmul(self, y: Tensor) -> Tensor:
        return self.first.rmatmul(y) + self.second.rmatmul(y)

    def absolute_sums(self) -> tuple[Tensor, Tensor] | None:
        first = self.first.absolute_sums()
        second = self.second.absolute_sums()
        if first is None or second is None:
            return None
        rows, columns = (a.to(self.device) + b.to(self.device) for a, b in zip(first, second, strict=True))
        return rows, columns

    def symmetric_form(self, dtype: torch.dtype) -> tuple[Product, Tensor | None]:
        for term, other in ((self.first, self.second), (self.second, self.first)):
            if term._is_diagonal and (diagonal := term.main_diagonal()) is not None:
                product, scale = other.symmetric_form(dtype)  # no scaling changes a diagonal matrix
                return _plus_diagonal(product, diagonal.to(dtype)), scale
        return super().symmetric_form(dtype)

    def main_diagonal(self) -> Tensor | None:
        first = self.first.main_diagonal()
        second = self.second.main_diagonal()
        return None if first is None or second is None else first + second

    def eigenvalue_bounds(self) -> Bounds | None:
        """By Weyl's inequality, which holds if one scaling makes both terms symmetric."""
        first = self.first.eigenvalue_bounds()
        second = self.second.eigenvalue_bounds()
        if first is None or second is None or not (self.first._is_diagonal or self.second._is_diagonal):
            return None
        return first[0] + second[0], first[1] + second[1]


def _plus_diagonal(product: Product, diagonal: Tensor) -> Product:
    return lambda x: torch.addcmul(product(x), diagonal.to(x.device).reshape(-1, 1), x)


class Composition(LinearOperator):
    def __init__(self, outer: LinearOperator, inner: LinearOperator) -> None:
        if outer.shape[1] != inner.shape[0]:
            raise InputError(f"Cannot compose operators of the shapes {outer.shape} and {inner.shape}.")
        super().__init__((outer.shape[0], inner.shape[1]))
        self.outer = outer
        self.inner = inner

    def matmul(self, x: Tensor) -> Tensor:
        return self.outer.matmul(self.inner.matmul(x))

    def rmatmul(self, y: Tensor) -> Tensor:
        return self.inner.rmatmul(self.outer.rmatmul(y))
