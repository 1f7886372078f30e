"""Sparse graph operators as ``torch.nn.Module``s."""

from hsigraph.operators.base import LinearOperator
from hsigraph.operators.diagonal import Diagonal, Identity
from hsigraph.operators.diffusion import Affinity, Laplacian, MarkovTransition
from hsigraph.operators.factored import AnchorAffinity, NormalizedAffinity, NystromAffinity
from hsigraph.operators.filters import GraphFilter
from hsigraph.operators.gaussian import GaussianKernel
from hsigraph.operators.gradient import NonlocalDivergence, NonlocalGradient
from hsigraph.operators.graph import Graph
from hsigraph.operators.matrix import as_operator

__all__ = [
    "Affinity",
    "AnchorAffinity",
    "Diagonal",
    "GaussianKernel",
    "Graph",
    "GraphFilter",
    "Identity",
    "Laplacian",
    "LinearOperator",
    "MarkovTransition",
    "NonlocalDivergence",
    "NonlocalGradient",
    "NormalizedAffinity",
    "NystromAffinity",
    "as_operator",
]
