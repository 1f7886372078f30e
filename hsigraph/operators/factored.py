"""Affinities of low rank, ``W = F F^T``, and the normalisation of any affinity."""

import torch
from torch import Tensor

from hsigraph.kernels.products import csr_matmul
from hsigraph.kernels.segments import group_rows
from hsigraph.operators.base import LinearOperator, SymmetricOperator
from hsigraph.operators.graph import safe_power


class NormalizedAffinity(SymmetricOperator):
    """``D^-1/2 W D^-1/2`` for a symmetric operator ``W``, with its row sums as they are now.

    Parameters
    ----------
    affinity : LinearOperator
        ``W``.
    least_degree : float
        A floor on the row sums, as a share of their median. It makes an outlier a poor cluster.

    Examples
    --------
    >>> import torch
    >>> from hsigraph.operators import as_operator
    >>> NormalizedAffinity(as_operator(torch.full((2, 2), 2.0))).to_dense().tolist()
    [[0.5, 0.5], [0.5, 0.5]]
    """

    scale: Tensor

    def __init__(self, affinity: LinearOperator, *, least_degree: float = 0.0) -> None:
        super().__init__()
        self.affinity = affinity
        degree = affinity(torch.ones(affinity.shape[1], 1, dtype=affinity.dtype, device=affinity.device))
        if least_degree:
            degree = degree.maximum(least_degree * degree.median())
        self.register_buffer("scale", inverse_root(degree, degree.max()))

    @property
    def shape(self) -> tuple[int, int]:
        return self.affinity.shape

    def matmul(self, x: Tensor) -> Tensor:
        scale = self.scale.to(x.dtype)
        return scale * self.affinity.matmul(scale * x)


def inverse_root(degree: Tensor, largest: Tensor) -> Tensor:
    """An approximate affinity may give an outlier a degree near or below zero, hence the floor."""
    return safe_power(degree.maximum(1e-5 * largest), -0.5)


class FactoredAffinity(SymmetricOperator):
    """``F F^T`` for an ``(n, rank)`` matrix ``F``."""

    def lift(self, coefficients: Tensor) -> Tensor:
        """``F @ coefficients``."""
        raise NotImplementedError

    def lower(self, x: Tensor) -> Tensor:
        """``F.T @ x``."""
        raise NotImplementedError

    def gram(self, scale: Tensor) -> Tensor:
        """``(scale * F).T @ (scale * F)`` in float64, for a column ``scale``."""
        raise NotImplementedError

    def matmul(self, x: Tensor) -> Tensor:
        return self.lift(self.lower(x))


class NystromAffinity(FactoredAffinity):
    """``C A^+ C^T``, from its factor ``C A^(+1/2)``. ``C`` is the kernel to the samples and ``A`` among them.

    Parameters
    ----------
    factor : (n, rank) tensor
        ``F``, such that the affinity is ``F F^T``.

    Examples
    --------
    >>> import torch
    >>> NystromAffinity(torch.tensor([[1.0], [2.0]])).to_dense().tolist()
    [[1.0, 2.0], [2.0, 4.0]]
    """

    factor: Tensor

    def __init__(self, factor: Tensor) -> None:
        super().__init__()
        self.register_buffer("factor", factor)

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.factor), len(self.factor)

    def lift(self, coefficients: Tensor) -> Tensor:
        return self.factor.to(coefficients.dtype) @ coefficients

    def lower(self, x: Tensor) -> Tensor:
        return self.factor.to(x.dtype).T @ x

    def gram(self, scale: Tensor) -> Tensor:
        total = self.factor.new_zeros((self.factor.shape[1],) * 2, dtype=torch.float64)
        for rows, part in zip(self.factor.split(4096), scale.split(4096), strict=True):
            total += (part * rows).T @ (part * rows)
        return total


class AnchorAffinity(FactoredAffinity):
    """``Z diag(1 / mass) Z^T``, where row ``i`` of ``Z`` holds ``weight[i]`` in the columns ``index[i]``.

    Parameters
    ----------
    index, weight : (n, k) tensor
        Each point's anchors, and its weight on each.
    n_anchors : int
        The number of columns of ``Z``. Every index is below it.
    mass : (n_anchors, 1) tensor, optional
        By default ``Z``'s column sums, which makes the affinity doubly stochastic.
    point_weights : (n,) tensor, optional
        How much each point counts in those sums.

    Examples
    --------
    >>> import torch
    >>> AnchorAffinity(torch.tensor([[0], [0], [1]]), torch.ones(3, 1), 2)(torch.tensor([1.0, 0.0, 0.0]))
    tensor([0.5000, 0.5000, 0.0000])
    """

    index: Tensor
    weight: Tensor
    mass: Tensor
    members: Tensor
    member_weight: Tensor
    offsets: Tensor

    def __init__(
        self,
        index: Tensor,
        weight: Tensor,
        n_anchors: int,
        *,
        mass: Tensor | None = None,
        point_weights: Tensor | None = None,
    ) -> None:
        super().__init__()
        order, offsets = group_rows(index.flatten(), n_anchors)
        self.register_buffer("index", index)
        self.register_buffer("weight", weight)
        # Z's transpose, in compressed rows.
        self.register_buffer("members", order // index.shape[1])
        self.register_buffer("member_weight", weight.flatten()[order])
        self.register_buffer("offsets", offsets)
        if mass is None:
            counts = weight.new_ones(len(index)) if point_weights is None else point_weights
            mass = self._sum_by_anchor(counts[:, None])
        self.register_buffer("mass", mass)

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.index), len(self.index)

    def lift(self, coefficients: Tensor) -> Tensor:
        n, k = self.index.shape
        rows = torch.arange(n + 1, device=self.index.device) * k
        scaled = coefficients * safe_power(self.mass, -0.5).to(coefficients.dtype)
        return csr_matmul(rows, self.index.flatten(), self.weight.flatten(), scaled)

    def lower(self, x: Tensor) -> Tensor:
        return self._sum_by_anchor(x) * safe_power(self.mass, -0.5).to(x.dtype)

    def gram(self, scale: Tensor, *, n_blocks: int | None = None) -> Tensor:
        """``(scale * F).T @ (scale * F)``; of a block-diagonal affinity, its ``(n_blocks, m, m)`` blocks."""
        size = len(self.mass) // (n_blocks or 1)
        values = (scale * self.weight * safe_power(self.mass[:, 0], -0.5)[self.index]).double()
        columns = self.index % size
        total = values.new_zeros(len(self.mass) * size)
        for anchors, shares in zip(self.index.T, values.T, strict=True):
            entries = anchors[:, None] * size + columns
            total.index_put_((entries.flatten(),), (shares[:, None] * values).flatten(), accumulate=True)
        return total.view(size, size) if n_blocks is None else total.view(n_blocks, size, size)

    def _sum_by_anchor(self, x: Tensor) -> Tensor:
        return csr_matmul(self.offsets, self.members, self.member_weight, x)
