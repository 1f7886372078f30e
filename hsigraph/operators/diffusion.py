"""Operators from nodes to nodes. ``W`` is the matrix of weights and ``D`` holds its row sums."""

import torch
from torch import Tensor

from hsigraph.errors import check_choice
from hsigraph.operators.base import Product
from hsigraph.operators.graph import Graph, GraphOperator, safe_power


class Affinity(GraphOperator):
    """``W``, the graph's matrix of weights.

    Parameters
    ----------
    graph : Graph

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


class Laplacian(GraphOperator):
    """``D - W`` (combinatorial), ``I - D^-1/2 W D^-1/2`` (symmetric) or ``I - D^-1 W`` (random_walk).

    A node with no outgoing weight has a row of zeros, so on an undirected graph the eigenvalue 0 appears once
    for each connected component.

    Parameters
    ----------
    graph : Graph
    normalization : {"combinatorial", "symmetric", "random_walk"}

    Examples
    --------
    >>> import torch
    >>> from hsigraph.operators import Graph
    >>> graph = Graph([0, 1], [1, 0], torch.tensor([4.0, 4.0]))
    >>> Laplacian(graph).to_dense().tolist()
    [[4.0, -4.0], [-4.0, 4.0]]
    """

    _EXPONENTS = (("combinatorial", 0.0, 0.0), ("symmetric", -0.5, -0.5), ("random_walk", -1.0, 0.0))

    def __init__(self, graph: Graph, *, normalization: str = "combinatorial") -> None:
        super().__init__(graph)
        exponents = {name: pair for name, *pair in self._EXPONENTS}
        self.normalization = check_choice("normalization", normalization, exponents)
        self._left, self._right = exponents[normalization]

    def matmul(self, x: Tensor) -> Tensor:
        degree = self.graph.degree().to(x.dtype)[:, None]
        x = _scale(x, degree, self._right)
        return _scale(degree * x - self.graph.matmul(x), degree, self._left)

    def rmatmul(self, y: Tensor) -> Tensor:
        degree = self.graph.degree().to(y.dtype)[:, None]
        y = _scale(y, degree, self._left)
        return _scale(degree * y - self.graph.rmatmul(y), degree, self._right)

    def symmetric_form(self, dtype: torch.dtype) -> tuple[Product, Tensor | None]:
        graph = self.graph.with_weight(self.graph.weight.to(dtype))
        degree = graph.degree()
        if self.normalization == "combinatorial":
            return _diagonal_plus(degree, graph.with_weight(-graph.weight)), None
        weight, root = _normalized(graph, degree)
        product = _diagonal_plus(degree > 0, graph.with_weight(-weight))
        return product, root if self.normalization == "random_walk" else None

    def extra_repr(self) -> str:
        return f"normalization={self.normalization!r}"


class MarkovTransition(GraphOperator):
    """``P = D^-1 W``. A walk on a node with no outgoing weight stays there, so every row sums to 1.

    ``P(x)`` averages a function over each node's neighbours; ``P.adjoint(p)`` moves a distribution one step.

    Parameters
    ----------
    graph : Graph

    Examples
    --------
    >>> import torch
    >>> from hsigraph.operators import Graph
    >>> graph = Graph([0, 1], [1, 0], torch.tensor([4.0, 4.0]))
    >>> MarkovTransition(graph)(torch.tensor([1.0, 0.0]))
    tensor([0., 1.])
    """

    def matmul(self, x: Tensor) -> Tensor:
        degree = self.graph.degree().to(x.dtype)[:, None]
        return _scale(self.graph.matmul(x), degree, -1) + (degree == 0) * x

    def rmatmul(self, y: Tensor) -> Tensor:
        degree = self.graph.degree().to(y.dtype)[:, None]
        return self.graph.rmatmul(_scale(y, degree, -1)) + (degree == 0) * y

    def symmetric_form(self, dtype: torch.dtype) -> tuple[Product, Tensor]:
        graph = self.graph.with_weight(self.graph.weight.to(dtype))
        degree = graph.degree()
        weight, root = _normalized(graph, degree)
        return _diagonal_plus(degree == 0, graph.with_weight(weight)), root


def _normalized(graph: Graph, degree: Tensor) -> tuple[Tensor, Tensor]:
    """The weights of ``D^-1/2 W D^-1/2``, and ``D^1/2`` with 1 for isolated nodes."""
    root = (degree + (degree == 0)).sqrt()
    return graph.weight / root.index_select(0, graph.source) / root.index_select(0, graph.target), root


def _diagonal_plus(diagonal: Tensor, graph: Graph) -> Product:
    column = diagonal.to(graph.weight.dtype)[:, None]
    return lambda x: graph.matmul(x).addcmul_(column, x)


def _scale(x: Tensor, degree: Tensor, exponent: float) -> Tensor:
    return safe_power(degree, exponent) * x if exponent else x
