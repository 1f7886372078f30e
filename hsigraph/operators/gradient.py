"""The nonlocal gradient and divergence of Gilboa and Osher, on a directed graph."""

from torch import Tensor

from hsigraph.kernels.products import differences, net_inflow
from hsigraph.operators.graph import Graph, GraphOperator, safe_power


def _gradient(graph: Graph, u: Tensor, sign: int = 1) -> Tensor:
    return differences(graph.pattern, sign * safe_power(graph.weight, 0.5), u)


def _divergence(graph: Graph, p: Tensor, sign: int = 1) -> Tensor:
    return net_inflow(graph.pattern, -sign * safe_power(graph.weight, 0.5), p)


def _absolute_sums(graph: Graph) -> tuple[Tensor, Tensor]:
    root = safe_power(graph.weight, 0.5)[:, None]
    return 2 * root[:, 0], (graph.sum_out(root) + graph.sum_in(root))[:, 0]


class NonlocalGradient(GraphOperator):
    """Nodes to edges: ``sqrt(w_ij) * (u_j - u_i)`` on each edge ``i -> j``.

    Parameters
    ----------
    graph : Graph
        The edges, and their weights ``W``.

    Examples
    --------
    >>> import torch
    >>> from hsigraph.operators import Graph
    >>> graph = Graph([0, 1], [1, 0], torch.tensor([4.0, 4.0]))
    >>> NonlocalGradient(graph)(torch.tensor([0.0, 1.0]))
    tensor([ 2., -2.])
    """

    @property
    def shape(self) -> tuple[int, int]:
        return self.graph.n_edges, self.graph.n_nodes

    def matmul(self, x: Tensor) -> Tensor:
        return _gradient(self.graph, x)

    def rmatmul(self, y: Tensor) -> Tensor:
        return _divergence(self.graph, y, sign=-1)

    def absolute_sums(self) -> tuple[Tensor, Tensor]:
        return _absolute_sums(self.graph)


class NonlocalDivergence(GraphOperator):
    """Edges to nodes: ``sum_j sqrt(w_ij) p_ij - sqrt(w_ji) p_ji``, the negative adjoint of the gradient.

    Parameters
    ----------
    graph : Graph
        The edges, and their weights ``W``.

    Examples
    --------
    >>> import torch
    >>> from hsigraph.operators import Graph
    >>> graph = Graph([0, 1], [1, 0], torch.tensor([4.0, 4.0]))
    >>> NonlocalDivergence(graph)(torch.tensor([1.0, 0.0]))
    tensor([ 2., -2.])
    """

    @property
    def shape(self) -> tuple[int, int]:
        return self.graph.n_nodes, self.graph.n_edges

    def matmul(self, x: Tensor) -> Tensor:
        return _divergence(self.graph, x)

    def rmatmul(self, y: Tensor) -> Tensor:
        return _gradient(self.graph, y, sign=-1)

    def absolute_sums(self) -> tuple[Tensor, Tensor]:
        return _absolute_sums(self.graph)[::-1]
