"""Data in, graph out."""

from hsigraph.graphs.gaussian import knn_graph
from hsigraph.graphs.neighbors import knn

__all__ = ["knn", "knn_graph"]
