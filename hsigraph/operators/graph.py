"""A directed, weighted graph, and the base of the operators that live on one."""

import copy
from typing import TYPE_CHECKING, Any, Self

import torch
from torch import Tensor, nn

from hsigraph.errors import InputError, check_choice, check_integer
from hsigraph.kernels import products
from hsigraph.kernels.segments import is_transformed, offsets_of, segment_sum
from hsigraph.kernels.sparse import Groups, Pattern, group_entries
from hsigraph.operators.base import LinearOperator
from hsigraph.runtime import as_float, as_tensor

if TYPE_CHECKING:
    from scipy.sparse import csr_array


class Graph(nn.Module):
    """Edge ``e`` runs from ``source[e]`` to ``target[e]``: ``W[source[e], target[e]] += weight[e]``.

    Parameters
    ----------
    source, target : (n_edges,) int tensor or array
        Edges keep this order.
    weight : (n_edges,) tensor or array, optional
        Ones by default. An ``nn.Parameter`` stays one, and any other tensor keeps its place in the autograd
        graph.
    n_nodes : int, optional
        By default one more than the largest index.

    Examples
    --------
    >>> Graph([0, 1], [1, 2]).symmetrized().degree()
    tensor([0.5000, 1.0000, 0.5000])
    """

    source: Tensor
    target: Tensor
    weight: Tensor
    # The edges grouped by the node they leave (None if they already are) and by the node they enter, so
    # that both W and its transpose are gathers.
    out_edges: Tensor | None
    out_offsets: Tensor
    out_targets: Tensor
    in_edges: Tensor
    in_offsets: Tensor
    in_sources: Tensor

    def __init__(self, source: Any, target: Any, weight: Any = None, *, n_nodes: int | None = None) -> None:
        super().__init__()
        source = _node_ids(source)
        target = _node_ids(target)
        if source.ndim != 1 or source.shape != target.shape:
            raise InputError("source and target must be vectors of the same length, one entry per edge.")
        needed = int(torch.maximum(source.max(), target.max())) + 1 if len(source) else 1
        self.n_nodes = needed if n_nodes is None else check_integer("n_nodes", n_nodes, needed)
        self.register_buffer("source", source)
        self.register_buffer("target", target)
        self._set_weight(torch.ones(len(source), device=source.device) if weight is None else weight)
        # vmap allows no branch on values.
        if not is_transformed() and not ((self.weight >= 0) & (self.weight < torch.inf)).all():
            raise InputError("Edge weights must be finite and not negative.")
        self._group_edges()

    @classmethod
    def from_knn(cls, indices: Any, weight: Any = None) -> Self:
        """From ``(n, k)`` neighbour lists: an edge from each point to each of its neighbours."""
        indices = as_tensor(indices)
        weight = None if weight is None else as_float(weight)
        if indices.ndim != 2 or (weight is not None and weight.shape != indices.shape):
            raise InputError(
                "indices, and weight if given, must both have the shape (n, k) that knn returns."
            )
        n, k = indices.shape
        source = torch.arange(n, device=indices.device).repeat_interleave(k)
        if isinstance(weight, nn.Parameter):
            raise InputError("For trainable weights use Graph.from_knn(indices).with_weight(flat_parameter).")
        return cls(source, indices.flatten(), None if weight is None else weight.flatten(), n_nodes=n)

    @classmethod
    def from_edge_index(cls, edge_index: Any, weight: Any = None, *, n_nodes: int | None = None) -> Self:
        """From a ``(2, n_edges)`` tensor of sources and targets, as in PyTorch Geometric."""
        edge_index = as_tensor(edge_index)
        if edge_index.ndim != 2 or len(edge_index) != 2:
            raise InputError(f"edge_index must have the shape (2, n_edges), not {tuple(edge_index.shape)}.")
        return cls(edge_index[0], edge_index[1], weight, n_nodes=n_nodes)

    @classmethod
    def from_scipy(cls, matrix: Any) -> Self:
        """From a square SciPy sparse matrix of weights."""
        if not hasattr(matrix, "tocoo") or matrix.shape[0] != matrix.shape[-1]:
            raise InputError("Expected a square SciPy sparse matrix; scipy.sparse.csr_array makes one.")
        edges = matrix.tocoo(copy=True)
        return cls(edges.row, edges.col, edges.data, n_nodes=edges.shape[0])

    @classmethod
    def from_sparse(cls, matrix: Tensor) -> Self:
        """From a square sparse tensor of weights, in any layout. The weights keep their gradient."""
        if not is_sparse_tensor(matrix) or matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
            raise InputError("Expected a square sparse tensor; to_sparse() makes one from a dense tensor.")
        return cls(*sparse_entries(matrix), n_nodes=matrix.shape[0])

    def to_edge_index(self) -> tuple[Tensor, Tensor]:
        """The ``(2, n_edges)`` tensor of sources and targets, and the weights: what ``from_edge_index`` takes."""
        return torch.stack([self.source, self.target]), self.weight

    def to_sparse(self, layout: torch.layout = torch.sparse_coo) -> Tensor:
        """The matrix of weights as a sparse tensor, with repeated edges added up. It keeps their gradient."""
        shape = (self.n_nodes, self.n_nodes)
        matrix = torch.sparse_coo_tensor(*self.to_edge_index(), shape, check_invariants=False).coalesce()
        return matrix if layout == torch.sparse_coo else matrix.to_sparse(layout=layout)

    def to_scipy(self) -> "csr_array":
        """The matrix of weights."""
        from scipy.sparse import csr_array

        weight, source, target = (t.detach().cpu().numpy() for t in (self.weight, self.source, self.target))
        return csr_array((weight, (source, target)), shape=(self.n_nodes, self.n_nodes))

    @property
    def n_edges(self) -> int:
        return self.source.shape[0]

    @property
    def pattern(self) -> Pattern:
        by_source = Groups(self.out_offsets, self.out_targets, self.out_edges)
        by_target = Groups(self.in_offsets, self.in_sources, self.in_edges)
        return Pattern(self.source, self.target, by_source, by_target)

    def with_weight(self, weight: Tensor) -> Self:
        """The same edges with other weights. Nothing is sorted or copied, so it suits a training loop."""
        graph = self._traceable_copy() if torch.compiler.is_compiling() else copy.copy(self)
        graph._buffers = {name: tensor for name, tensor in self._buffers.items() if name != "weight"}
        graph._parameters = {name: tensor for name, tensor in self._parameters.items() if name != "weight"}
        graph._set_weight(weight)
        return graph

    def _traceable_copy(self) -> Self:
        """Without its tensors. torch.compile cannot follow ``copy.copy``."""
        graph = type(self).__new__(type(self))
        super(Graph, graph).__init__()
        graph.n_nodes = self.n_nodes
        return graph

    def symmetrized(self, combine: str = "mean") -> "Graph":
        """The undirected graph with weights ``(W + W.T) / 2``, or with ``combine="max"`` the larger."""
        check_choice("combine", combine, ("mean", "max"))
        source = torch.cat([self.source, self.target])
        target = torch.cat([self.target, self.source])
        weight = self.weight.repeat(2)
        if combine == "mean":
            return merge_parallel_edges(source, target, weight / 2, self.n_nodes)
        return merge_parallel_edges(source, target, weight, self.n_nodes, reduce="max")

    def degree(self) -> Tensor:
        """The total weight of the edges that leave each node."""
        return self.matmul(self.weight.new_ones(self.n_nodes, 1))[:, 0]

    def loops(self) -> Tensor:
        """The weight of the edges from each node to itself: the diagonal of ``W``."""
        return self.with_weight(self.weight * (self.source == self.target)).degree()

    def components(self) -> Tensor:
        """For each node, the number of its connected component. Edges of zero weight join nothing."""
        from scipy.sparse.csgraph import connected_components

        numbers = connected_components(self.to_scipy() > 0, directed=False)[1]
        return torch.from_numpy(numbers).to(self.source.device, torch.int64)

    def sum_out(self, values: Tensor) -> Tensor:
        """For each node, the sum of the rows of ``values`` on the edges that leave it."""
        return segment_sum(self._by_source(values), self.out_offsets.long())

    def sum_in(self, values: Tensor) -> Tensor:
        """For each node, the sum of the rows of ``values`` on the edges that enter it."""
        return segment_sum(values[self.in_edges], self.in_offsets.long())

    def matmul(self, x: Tensor) -> Tensor:
        """``W @ x``."""
        return products.matmul(self.pattern, self.weight, x)

    def rmatmul(self, x: Tensor) -> Tensor:
        """``W.T @ x``."""
        return products.rmatmul(self.pattern, self.weight, x)

    def extra_repr(self) -> str:
        return f"n_nodes={self.n_nodes}, n_edges={self.n_edges}"

    def _by_source(self, values: Tensor) -> Tensor:
        return values if self.out_edges is None else values[self.out_edges]

    def _set_weight(self, weight: Any) -> None:
        weight = as_float(weight)
        if weight.shape != self.source.shape:
            raise InputError(f"Expected {self.n_edges} edge weights, not an array of {tuple(weight.shape)}.")
        if isinstance(weight, nn.Parameter):
            self.weight = weight
        else:
            self.register_buffer("weight", weight.to(self.source.device))

    def _group_edges(self) -> None:
        grouped = bool((self.source[1:] >= self.source[:-1]).all())
        shape = (self.n_nodes, self.n_nodes)
        by_source = group_entries(self.source, self.target, shape, in_order=grouped)
        by_target = group_entries(self.target, self.source, shape)
        derived = {
            "out_edges": by_source.entries,
            "out_offsets": by_source.offsets,
            "out_targets": by_source.others,
            "in_edges": by_target.entries,
            "in_offsets": by_target.offsets,
            "in_sources": by_target.others,
        }
        for name, tensor in derived.items():
            self.register_buffer(name, tensor, persistent=False)

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(state)
        if "in_sources" not in self._buffers:  # pickled by version 0.2 or before
            self._group_edges()

    def _load_from_state_dict(self, *args: Any, **kwargs: Any) -> None:
        # Loading writes in place, and these tensors may be shared with the caller or with other graphs.
        self.source = self.source.clone()
        self.target = self.target.clone()
        if not isinstance(self.weight, nn.Parameter):
            self.weight = self.weight.detach().clone()
        super()._load_from_state_dict(*args, **kwargs)
        self._group_edges()


def merge_parallel_edges(
    source: Tensor, target: Tensor, weight: Tensor, n_nodes: int, *, reduce: str = "sum"
) -> Graph:
    """The graph with one edge for each distinct pair, sorted by source and then by target."""
    pairs, order = (source * n_nodes + target).sort(stable=True)
    pairs, counts = pairs.unique_consecutive(return_counts=True)
    if len(pairs) and reduce == "sum":
        weight = segment_sum(weight[order, None], offsets_of(counts))[:, 0]
    elif len(pairs):
        edge = torch.arange(len(pairs), device=pairs.device).repeat_interleave(counts, output_size=len(order))
        weight = weight.new_zeros(len(pairs)).scatter_reduce(0, edge, weight[order], "amax")
    return Graph(pairs // n_nodes, pairs % n_nodes, weight, n_nodes=n_nodes)


def is_sparse_tensor(matrix: Any) -> bool:
    return isinstance(matrix, Tensor) and matrix.layout != torch.strided


def sparse_entries(matrix: Tensor) -> tuple[Tensor, Tensor, Tensor]:
    """The rows, columns and values of a sparse tensor."""
    coordinates = (matrix if matrix.is_sparse else matrix.to_sparse_coo()).coalesce()
    rows, columns = coordinates.indices()
    return rows, columns, as_float(coordinates.values())


def _node_ids(values: Any) -> Tensor:
    ids = as_tensor(values)
    if ids.numel() and (ids.is_floating_point() or int(ids.long().min()) < 0):
        raise InputError("Node indices must be whole numbers from 0. knn returns (distances, indices).")
    return ids.long().contiguous()


class GraphOperator(LinearOperator):
    """An operator defined by a ``Graph``; square unless a subclass says otherwise."""

    def __init__(self, graph: Graph) -> None:
        super().__init__()
        if not isinstance(graph, Graph):
            raise InputError(
                f"{type(self).__name__} takes a Graph, not a {type(graph).__name__}. "
                "Build one with Graph.from_knn, Graph.from_edge_index or Graph.from_scipy."
            )
        # A program from torch.export has an attribute of its own called graph, so no submodule can have that name.
        self.edges = graph

    @property
    def graph(self) -> Graph:
        return self.edges

    def __setattr__(self, name: str, value: Any) -> None:
        super().__setattr__("edges" if name == "graph" else name, value)

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(state)
        if "graph" in self._modules:  # pickled by version 0.2 or before
            self._modules["edges"] = self._modules.pop("graph")

    def _load_from_state_dict(self, *args: Any, **kwargs: Any) -> None:
        state, prefix = args[:2]
        old = f"{prefix}graph."  # the keys of version 0.2 and before
        for key in [key for key in state if key.startswith(old)]:
            state[f"{prefix}edges.{key.removeprefix(old)}"] = state.pop(key)
        super()._load_from_state_dict(*args, **kwargs)

    @property
    def shape(self) -> tuple[int, int]:
        return self.graph.n_nodes, self.graph.n_nodes


def safe_power(values: Tensor, exponent: float) -> Tensor:
    """``values ** exponent`` where values are positive, and 0 with a finite gradient elsewhere."""
    positive = values > 0
    return torch.where(positive, values, 1).pow(exponent) * positive
