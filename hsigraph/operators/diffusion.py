"""Operators from nodes to nodes. ``W`` is the matrix of weights and ``D`` holds its row sums."""

import torch
from torch import Tensor

from hsigraph.errors import check_choice
from hsigraph.kernels.segments import is_traced, is_transformed
from hsigraph.operators.base import Bounds, Product
from hsigraph.operators.graph import Graph, GraphOperator, safe_power

# Each Laplacian is D^left (D - W) D^right.
_EXPONENTS = {"combinatorial": (0.0, 0.0), "symmetric": (-0.5, -0.5), "random_walk": (-1.0, 0.0)}


class Affinity(GraphOperator):
    """``W``, the graph's matrix of weights.

    Parameters
    ----------
    graph : Graph
        The edges, and their weights ``W``.

    Examples
    --------
    >>> import torch
    >>> from hsigraph.operators import Graph
    >>> graph = Graph([0, 1], [1, 0], torch.tensor([4.0, 4.0]))
    >>> Affinity(graph)(torch.tensor([1.0, 0.0]))
    tensor([0., 4.])
    """

    def matmul(self, x: Tensor) -> Tensor:
        return self.graph.matmul(x)

    def rmatmul(self, y: Tensor) -> Tensor:
        return self.graph.rmatmul(y)

    def main_diagonal(self) -> Tensor:
        return self.graph.loops()

    def eigenvalue_bounds(self) -> Bounds:
        radius = self.graph.with_weight(self.graph.weight.abs()).degree().max()
        return -radius, radius


class Laplacian(GraphOperator):
    """``D - W`` (combinatorial), ``I - D^-1/2 W D^-1/2`` (symmetric) or ``I - D^-1 W`` (random_walk).

    A node with no outgoing weight has a row of zeros, so on an undirected graph the eigenvalue 0 appears once
    for each connected component.

    Parameters
    ----------
    graph : Graph
        The edges, and their weights ``W``.
    normalization : {"combinatorial", "symmetric", "random_walk"}
        Which of the three forms above to apply.

    Examples
    --------
    >>> import torch
    >>> from hsigraph.operators import Graph
    >>> graph = Graph([0, 1], [1, 0], torch.tensor([4.0, 4.0]))
    >>> Laplacian(graph).to_dense().tolist()
    [[4.0, -4.0], [-4.0, 4.0]]
    """

    def __init__(self, graph: Graph, *, normalization: str = "combinatorial") -> None:
        super().__init__(graph)
        self.normalization = check_choice("normalization", normalization, _EXPONENTS)
        self._left, self._right = _EXPONENTS[normalization]

    def matmul(self, x: Tensor) -> Tensor:
        return self._apply_scaled(self.graph.matmul, x, self._left, self._right)

    def rmatmul(self, y: Tensor) -> Tensor:
        return self._apply_scaled(self.graph.rmatmul, y, self._right, self._left)

    def _apply_scaled(self, product: Product, x: Tensor, left: float, right: float) -> Tensor:
        """``D^left (D - W) D^right x``, where ``product`` applies ``W``."""
        degree = self.graph.degree()[:, None]
        result = product(_scale(x, degree, right))
        result = result.mul_(-safe_power(degree, left)) if left else result.neg_()
        return _add_product(result, _scale(degree, degree, left + right), x)

    def symmetric_form(self, dtype: torch.dtype) -> tuple[Product, Tensor | None]:
        graph = self.graph.with_weight(self.graph.weight.to(dtype))
        degree = graph.degree()
        if self.normalization == "combinatorial":
            return _diagonal_plus(degree, graph.with_weight(-graph.weight)), None
        weight, root = _normalized(graph, degree)
        product = _diagonal_plus(degree > 0, graph.with_weight(-weight))
        return product, root if self.normalization == "random_walk" else None

    def main_diagonal(self) -> Tensor:
        degree = self.graph.degree()
        return _scale(degree - self.graph.loops(), degree, self._left + self._right)

    def eigenvalue_bounds(self) -> Bounds:
        zero = self.graph.weight.new_zeros(())
        if self.normalization != "combinatorial":
            return zero, zero + 2
        # Gershgorin's discs of D^-1 L D, which are much smaller than those of L round a hub (Merris, 1998).
        degree = self.graph.degree()
        neighbors_degree = self.graph.matmul(degree[:, None])[:, 0] * safe_power(degree, -1)
        return zero, (degree + neighbors_degree).max()

    def extra_repr(self) -> str:
        return f"normalization={self.normalization!r}"


class MarkovTransition(GraphOperator):
    """``P = D^-1 W``. A walk on a node with no outgoing weight stays there, so every row sums to 1.

    ``P(x)`` averages a function over each node's neighbours; ``P.adjoint(p)`` moves a distribution one step.

    Parameters
    ----------
    graph : Graph
        The edges, and their weights ``W``.

    Examples
    --------
    >>> import torch
    >>> from hsigraph.operators import Graph
    >>> graph = Graph([0, 1], [1, 0], torch.tensor([4.0, 4.0]))
    >>> MarkovTransition(graph)(torch.tensor([1.0, 0.0]))
    tensor([0., 1.])
    """

    def matmul(self, x: Tensor) -> Tensor:
        degree = self.graph.degree()[:, None]
        return _keep_isolated(self.graph.matmul(x).mul_(safe_power(degree, -1)), degree, x)

    def rmatmul(self, y: Tensor) -> Tensor:
        degree = self.graph.degree()[:, None]
        return _keep_isolated(self.graph.rmatmul(_scale(y, degree, -1)), degree, y)

    def symmetric_form(self, dtype: torch.dtype) -> tuple[Product, Tensor]:
        graph = self.graph.with_weight(self.graph.weight.to(dtype))
        degree = graph.degree()
        weight, root = _normalized(graph, degree)
        return _diagonal_plus(degree == 0, graph.with_weight(weight)), root

    def main_diagonal(self) -> Tensor:
        degree = self.graph.degree()
        return _scale(self.graph.loops(), degree, -1) + (degree == 0)

    def eigenvalue_bounds(self) -> Bounds:
        one = self.graph.weight.new_ones(())
        return -one, one


def _normalized(graph: Graph, degree: Tensor) -> tuple[Tensor, Tensor]:
    """The weights of ``D^-1/2 W D^-1/2``, and ``D^1/2`` with 1 for isolated nodes."""
    root = (degree + (degree == 0)).sqrt()
    return graph.weight / (root.index_select(0, graph.source) * root.index_select(0, graph.target)), root


def _diagonal_plus(diagonal: Tensor, graph: Graph) -> Product:
    column = diagonal.to(graph.weight.dtype)[:, None]
    return lambda x: _add_product(graph.matmul(x), column, x)


def _keep_isolated(result: Tensor, degree: Tensor, x: Tensor) -> Tensor:
    """Add ``x`` at the nodes that have no edge. That costs as much as the product, so it is skipped if it can be."""
    can_look = degree.is_cpu and not is_traced() and not is_transformed()
    return result if can_look and degree.all() else _add_product(result, degree == 0, x)


def _add_product(result: Tensor, column: Tensor, x: Tensor) -> Tensor:
    """``result + column * x``, in place, since a new tensor takes longer to allocate than to fill."""
    add = Tensor.addcmul if is_transformed() else Tensor.addcmul_  # vmap has no rule for the second
    return add(result, column.to(x.dtype), x)


def _scale(x: Tensor, degree: Tensor, exponent: float) -> Tensor:
    return safe_power(degree, exponent).to(x.dtype) * x if exponent else x
