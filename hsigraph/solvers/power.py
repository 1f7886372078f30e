"""The limit of a Laplacian's lowest eigenvectors as its weights are raised to ever higher powers.

This is Algorithm 1 of Challa et al. Components and spanning trees are sequential, so SciPy finds them on the CPU.
"""

from typing import Any

import numpy as np
import torch
from numpy.typing import NDArray
from scipy.sparse import coo_array, csr_array
from scipy.sparse.csgraph import connected_components, minimum_spanning_tree
from torch import Tensor

from hsigraph.errors import InputError, check_integer
from hsigraph.operators import Laplacian, LinearOperator
from hsigraph.operators.diagonal import Diagonal
from hsigraph.operators.graph import merge_parallel_edges
from hsigraph.operators.matrix import as_graph
from hsigraph.runtime import numerical
from hsigraph.solvers.lobpcg import lobpcg

_DENSE_UP_TO = 2000
_TIE = 1e-9


@numerical
def power_embedding(graph: Any, n_vectors: int, *, mass: Tensor | None = None) -> tuple[Tensor, Tensor]:
    """The limit for ``L x = value * mass * x`` on an undirected graph, whose distinct weights are its levels.

    Parameters
    ----------
    graph : Graph, tensor or SciPy matrix
        An undirected graph of similarities.
    n_vectors : int
        How many of the lowest eigenvectors to find.
    mass : (n,) tensor, optional
        Ones by default; the degrees give the normalised cut.

    Returns
    -------
    rows, group : tensor
        The limit is constant on the components of the strongest edges: ``rows[group]`` is the embedding.
        Eigenvalues that tie at every level add columns to the ``n_vectors``.

    Examples
    --------
    >>> from hsigraph.operators import Graph
    >>> power_embedding(Graph([0, 1], [1, 2], [1.0, 0.5]).symmetrized(), 2)[1]
    tensor([0, 0, 1])
    """
    graph = as_graph(graph)
    if check_integer("n_vectors", n_vectors) > graph.n_nodes:
        raise InputError(f"Cannot find {n_vectors} vectors on {graph.n_nodes} nodes. Ask for fewer.")
    if not graph.weight.isfinite().all():
        raise InputError("The graph's weights must be finite.")
    if mass is not None and not (
        mass.shape == (graph.n_nodes,) and 0 <= mass.min() <= mass.max() < torch.inf
    ):
        raise InputError(f"mass must be {graph.n_nodes} finite numbers, none of them negative.")
    levels = graph.weight[graph.weight > 0].unique().flip(0).tolist()
    strongest = merge_parallel_edges(graph.source, graph.target, graph.weight, graph.n_nodes, reduce="max")
    tree = spanning_forest(strongest.to_scipy())

    # The spanning-tree phase: add levels for as long as that leaves at least n_vectors components.
    ordered = np.sort(tree.data)[::-1]
    merges = graph.n_nodes - n_vectors
    blocking = ordered[merges] if merges < len(ordered) else 0
    group = torch.from_numpy(components(tree, tree.data > blocking)).to(graph.source)
    n_groups = int(group.max()) + 1
    mass = torch.ones_like(group) if mass is None else mass
    group_mass = group.new_zeros(n_groups, dtype=torch.float64).index_add_(0, group, mass.double())
    scale = group_mass.rsqrt()[:, None]

    if not scale.isfinite().all():
        raise InputError("A component of the strongest edges has no mass. Give each node a positive one.")

    # Each weaker level then chooses among the vectors that the levels before it left tied.
    settled = scale[:, :0]
    tied = None
    for level in (level for level in levels if level <= blocking):
        wanted = n_vectors - settled.shape[1]
        if wanted == (n_groups if tied is None else tied.shape[1]):
            break
        edges = (graph.weight == level).nonzero()[:, 0]
        source = group[graph.source[edges]]
        target = group[graph.target[edges]]
        between_groups = merge_parallel_edges(source, target, (source != target).double(), n_groups)
        # N^T L N, for the N whose columns are the groups' indicators at unit norm.
        contracted = Diagonal(scale[:, 0]) @ Laplacian(between_groups) @ Diagonal(scale[:, 0])
        if tied is None:
            values, vectors = _lowest(contracted, wanted)
        else:
            values, vectors = torch.linalg.eigh(tied.T @ contracted(tied))
            vectors = tied @ vectors
        last = values[wanted - 1]
        margin = _TIE * values.abs().max() + 1e-14
        settled = torch.cat([settled, vectors[:, values < last - margin]], 1)
        tied = vectors[:, (values - last).abs() <= margin]
    if tied is None:
        if n_groups > max(_DENSE_UP_TO, n_vectors):
            raise InputError(f"The graph falls into {n_groups} pieces. Give a better connected one.")
        tied = torch.eye(n_groups, dtype=scale.dtype, device=scale.device)
    return scale * torch.cat([settled, tied], 1), group


def _lowest(operator: LinearOperator, count: int) -> tuple[Tensor, Tensor]:
    if operator.shape[0] <= _DENSE_UP_TO:
        return torch.linalg.eigh(operator.to_dense())
    found = lobpcg(operator, count)
    return found.eigenvalues, found.eigenvectors


def spanning_forest(weights: csr_array) -> coo_array:
    """A maximum spanning forest. Above any threshold, it has the same components as the graph."""
    edges = weights.tocoo()
    kept = edges.data > 0
    distinct, rank = np.unique(edges.data[kept], return_inverse=True)
    ends = edges.row[kept].astype(np.int32), edges.col[kept].astype(np.int32)
    tree = minimum_spanning_tree(coo_array((len(distinct) - rank, ends), shape=weights.shape)).tocoo()
    tree_weights = distinct[len(distinct) - tree.data.astype(int)]
    return coo_array((tree_weights, (tree.row, tree.col)), shape=weights.shape)


def components(edges: coo_array, kept: NDArray[np.bool_]) -> NDArray[np.int32]:
    """Each node's component, among the edges ``kept``."""
    matrix = coo_array((np.ones(kept.sum()), (edges.row[kept], edges.col[kept])), shape=edges.shape)
    return connected_components(matrix, directed=False)[1]
