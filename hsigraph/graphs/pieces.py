"""A graph that falls apart cannot say which of its pieces belong together."""

import warnings

from scipy.sparse.csgraph import connected_components

from hsigraph.errors import DataWarning
from hsigraph.operators import Graph


def count_pieces(graph: Graph) -> int:
    return int(connected_components(graph.to_scipy() > 0, directed=False)[0])


def warn_of_pieces(n_pieces: int, n_clusters: int) -> None:
    if n_pieces > n_clusters:
        message = (
            f"The graph has {n_pieces} connected components, more than the {n_clusters} clusters, so it cannot "
            "say which belong together. Use more neighbours, or ask for more clusters."
        )
        warnings.warn(message, DataWarning, stacklevel=3)
