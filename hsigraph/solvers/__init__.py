"""Solvers. They take tensors and operators, return a typed result, and know nothing of images."""

from hsigraph.solvers.apgl import APGLResult, apgl
from hsigraph.solvers.cg import CGResult, cg
from hsigraph.solvers.gaussian_process import GaussianProcess
from hsigraph.solvers.kmeans import KMeansResult, kmeans
from hsigraph.solvers.lobpcg import EigenResult, lobpcg
from hsigraph.solvers.mixture import Mixture, fit_mixture
from hsigraph.solvers.multiplicative import MultiplicativeResult, multiplicative_updates
from hsigraph.solvers.nltv import NLTVResult, NLTVSolver
from hsigraph.solvers.nnls import NNLSResult, nnls
from hsigraph.solvers.pdhg import PDHGResult, pdhg
from hsigraph.solvers.power import power_embedding
from hsigraph.solvers.propagation import PropagationResult, propagate_labels
from hsigraph.solvers.ward import WardTree, ward_tree

__all__ = [
    "APGLResult",
    "CGResult",
    "EigenResult",
    "GaussianProcess",
    "KMeansResult",
    "Mixture",
    "MultiplicativeResult",
    "NLTVResult",
    "NLTVSolver",
    "NNLSResult",
    "PDHGResult",
    "PropagationResult",
    "WardTree",
    "apgl",
    "cg",
    "fit_mixture",
    "kmeans",
    "lobpcg",
    "multiplicative_updates",
    "nnls",
    "pdhg",
    "power_embedding",
    "propagate_labels",
    "ward_tree",
]
