"""Solvers. They take tensors and operators, return a typed result, and know nothing of images."""

from hsigraph.solvers.kmeans import KMeansResult, kmeans
from hsigraph.solvers.lobpcg import EigenResult, lobpcg
from hsigraph.solvers.nltv import NLTVResult, NLTVSolver
from hsigraph.solvers.pdhg import PDHGResult, pdhg

__all__ = [
    "EigenResult",
    "KMeansResult",
    "NLTVResult",
    "NLTVSolver",
    "PDHGResult",
    "kmeans",
    "lobpcg",
    "pdhg",
]
