"""A graph that falls apart cannot say which of its pieces belong together."""

import warnings

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from torch import Tensor

from hsigraph.errors import DataWarning
from hsigraph.operators import Graph


def count_pieces(graph: Graph) -> int:
    return int(graph.components().max()) + 1


def count_list_pieces(indices: Tensor) -> int:
    """The same for ``(n, k)`` neighbour lists. One column at a time joins the pieces, so no graph is built."""
    n_pieces = len(indices)
    piece = np.arange(n_pieces)
    for column in indices.cpu().numpy().T:
        links = coo_array((np.ones(len(piece)), (piece, piece[column])), shape=(n_pieces, n_pieces))
        n_pieces, joined = connected_components(links, directed=False)
        piece = joined[piece]
        if n_pieces == 1:
            break
    return int(n_pieces)


def warn_of_pieces(n_pieces: int, n_clusters: int) -> None:
    if n_pieces > n_clusters:
        message = (
            f"The graph has {n_pieces} connected components, more than the {n_clusters} clusters, so it cannot "
            "say which belong together. Use more neighbours, or ask for more clusters."
        )
        warnings.warn(message, DataWarning, stacklevel=3)
