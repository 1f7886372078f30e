"""Solvers. They take tensors and operators, return a typed result, and know nothing of images."""

from hsigraph.solvers.kmeans import KMeansResult, kmeans
from hsigraph.solvers.lobpcg import EigenResult, lobpcg

__all__ = ["EigenResult", "KMeansResult", "kmeans", "lobpcg"]
