"""Data in, graph out."""

from hsigraph.graphs.anchors import Anchors, anchor_affinity
from hsigraph.graphs.gaussian import NearestNeighbors, knn_graph
from hsigraph.graphs.image import image_graph
from hsigraph.graphs.kernel import ExactKernel, Nystrom
from hsigraph.graphs.neighbors import knn
from hsigraph.graphs.sparse_manifold import SparseManifold

__all__ = [
    "Anchors",
    "ExactKernel",
    "NearestNeighbors",
    "Nystrom",
    "SparseManifold",
    "anchor_affinity",
    "image_graph",
    "knn",
    "knn_graph",
]
