"""Tensors and SciPy matrices as operators and as graphs."""

from typing import Any

from torch import Tensor
from torch.nn.functional import pad

from hsigraph.errors import InputError
from hsigraph.operators.base import DenseMatrix, LinearOperator
from hsigraph.operators.diffusion import Affinity
from hsigraph.operators.graph import Graph, is_sparse_tensor, sparse_entries
from hsigraph.runtime import as_float, as_tensor


class SparseMatrix(LinearOperator):
    """Entries of any sign, held as the edges of a graph on as many nodes as the longer side."""

    def __init__(self, rows: Tensor, cols: Tensor, values: Tensor, shape: tuple[int, int]) -> None:
        super().__init__(shape)
        self.entries = Graph(rows, cols, n_nodes=max(shape)).with_weight(values)

    def matmul(self, x: Tensor) -> Tensor:
        return self.entries.matmul(self._padded(x))[: self.shape[0]]

    def rmatmul(self, y: Tensor) -> Tensor:
        return self.entries.rmatmul(self._padded(y))[: self.shape[1]]

    def absolute_sums(self) -> tuple[Tensor, Tensor]:
        sizes = self.entries.weight.abs()[:, None]
        return self.entries.sum_out(sizes)[: self.shape[0], 0], self.entries.sum_in(sizes)[: self.shape[1], 0]

    def main_diagonal(self) -> Tensor:
        return self.entries.loops()[: min(self.shape)]

    def _padded(self, x: Tensor) -> Tensor:
        missing = self.entries.n_nodes - len(x)
        return pad(x, (0, 0, 0, missing)) if missing else x


def as_operator(matrix: Any) -> LinearOperator:
    """Make an operator of a matrix. The solvers do this themselves.

    Parameters
    ----------
    matrix : LinearOperator, Graph, dense or sparse tensor, NumPy array or SciPy sparse matrix
        A graph stands for its weights. A tensor keeps its gradient.

    Returns
    -------
    LinearOperator

    Examples
    --------
    >>> import scipy.sparse, torch
    >>> (2 * as_operator(scipy.sparse.eye_array(3))) @ torch.ones(3)
    tensor([2., 2., 2.])
    """
    if isinstance(matrix, LinearOperator):
        return matrix
    if isinstance(matrix, Graph):
        return Affinity(matrix)
    if _is_sparse(_checked(matrix)):
        return SparseMatrix(*_entries(matrix), (matrix.shape[0], matrix.shape[1]))
    return DenseMatrix(as_float(matrix))


def as_graph(weights: Any) -> Graph:
    """From a square matrix of weights in any form that ``as_operator`` takes, or from an ``Affinity``."""
    if isinstance(weights, Affinity):
        return weights.graph
    if isinstance(weights, Graph):
        return weights
    if isinstance(weights, LinearOperator) or _checked(weights).shape[0] != weights.shape[1]:
        raise InputError("Expected a Graph, or a square tensor or SciPy matrix of weights.")
    sparse = weights if _is_sparse(weights) else as_float(weights).to_sparse()
    return Graph(*_entries(sparse), n_nodes=weights.shape[0])


def _checked(matrix: Any) -> Any:
    if getattr(matrix, "ndim", None) != 2:
        given = f"shape {tuple(matrix.shape)}" if hasattr(matrix, "shape") else f"a {type(matrix).__name__}"
        raise InputError(f"Expected an operator, or a two-dimensional tensor or SciPy matrix, not {given}.")
    return matrix


def _is_sparse(matrix: Any) -> bool:
    return hasattr(matrix, "tocoo") or is_sparse_tensor(matrix)


def _entries(sparse: Any) -> tuple[Tensor, Tensor, Tensor]:
    if isinstance(sparse, Tensor):
        return sparse_entries(sparse)
    coordinates = sparse.tocoo(copy=True)
    return as_tensor(coordinates.row), as_tensor(coordinates.col), as_float(coordinates.data)
