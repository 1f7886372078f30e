"""The Laplacian of a neighbour graph with tens of millions of edges, in 8 bytes an edge.

A ``Graph`` takes several times that, since it is ready for any direction, new weights and gradients.
"""

import numpy as np
import torch
from scipy.sparse import csr_array
from torch import Tensor

from hsigraph.kernels.segments import gather_sum
from hsigraph.operators.factored import SymmetricOperator


def index_type(n_edges: int) -> torch.dtype:
    """The smallest type that can number these edges and their reverses."""
    return torch.int32 if 2 * n_edges < 2**31 else torch.int64


def _adjacency(indices: Tensor, weight: Tensor) -> csr_array:
    """The matrix of weights of ``(n, k)`` neighbour lists. On the CPU it shares their memory."""
    n, k = indices.shape
    columns = indices.to(index_type(n * k)).flatten().cpu().numpy()
    offsets = np.arange(0, n * k + 1, k, dtype=columns.dtype)
    return csr_array((weight.flatten().cpu().numpy(), columns, offsets), shape=(n, n))


class CompactLaplacian(SymmetricOperator):
    """``I - D^-1/2 (W + W^T) D^-1/2``, for ``(n, k)`` neighbour lists ``indices`` with positive weights ``W``.

    ``degree`` is the diagonal of ``D``: the row sums of ``W + W^T``.
    """

    columns: Tensor
    offsets: Tensor
    weight: Tensor
    degree: Tensor

    def __init__(self, indices: Tensor, weight: Tensor) -> None:
        super().__init__((len(indices), len(indices)))
        directed = _adjacency(indices, weight)
        # SciPy merges the two directions by counting. A sort would need several arrays as long as the edges.
        undirected = directed + directed.T
        arrays = {"columns": undirected.indices, "offsets": undirected.indptr, "weight": undirected.data}
        for name, array in arrays.items():
            self.register_buffer(name, torch.from_numpy(array).to(indices.device))
        self.register_buffer("degree", self._sum_over_neighbors(weight.new_ones(len(indices), 1)))

    def matmul(self, x: Tensor) -> Tensor:
        scale = self.degree.rsqrt()
        return torch.addcmul(x, scale, self._sum_over_neighbors(scale * x), value=-1)

    def _sum_over_neighbors(self, x: Tensor) -> Tensor:
        return gather_sum(x, self.columns, self.weight, self.offsets)
