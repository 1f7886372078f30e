"""Estimators in the style of scikit-learn: short recipes over graphs and solvers."""

from hsigraph.methods.active import ActiveDLSS, TruthOracle
from hsigraph.methods.density_peaks import DL, DLSS, FSFDPC
from hsigraph.methods.diffusion_maps import DiffusionMaps

__all__ = ["DL", "DLSS", "FSFDPC", "ActiveDLSS", "DiffusionMaps", "TruthOracle"]
