"""Solvers. They take tensors and operators, return a typed result, and know nothing of images."""

from hsigraph.solvers.apgl import APGLResult, apgl
from hsigraph.solvers.kmeans import KMeansResult, kmeans
from hsigraph.solvers.lobpcg import EigenResult, lobpcg
from hsigraph.solvers.multiplicative import MultiplicativeResult, multiplicative_updates
from hsigraph.solvers.nltv import NLTVResult, NLTVSolver
from hsigraph.solvers.pdhg import PDHGResult, pdhg
from hsigraph.solvers.power import power_embedding

__all__ = [
    "APGLResult",
    "EigenResult",
    "KMeansResult",
    "MultiplicativeResult",
    "NLTVResult",
    "NLTVSolver",
    "PDHGResult",
    "apgl",
    "kmeans",
    "lobpcg",
    "multiplicative_updates",
    "pdhg",
    "power_embedding",
]
