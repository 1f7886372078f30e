"""Estimators in the style of scikit-learn: short recipes over graphs and solvers."""

from hsigraph.features.pixels import Pixels
from hsigraph.features.preprocessing import preprocess
from hsigraph.methods.active import ActiveDLSS
from hsigraph.methods.asking import TruthOracle
from hsigraph.methods.auto import Auto, Learner
from hsigraph.methods.base import Clusterer
from hsigraph.methods.centroids import KMeans, SphericalKMeans
from hsigraph.methods.density_peaks import DL, DLSS, FSFDPC
from hsigraph.methods.diffusion_maps import DiffusionMaps
from hsigraph.methods.endmembers import APGL, NearestEndmember
from hsigraph.methods.epf import EPF
from hsigraph.methods.external import External
from hsigraph.methods.factorization import H2NMF, NMF
from hsigraph.methods.mbo import GraphMBO
from hsigraph.methods.nltv import NLTVLinear, NLTVQuadratic
from hsigraph.methods.power import PowerRcut, PowerSpectral
from hsigraph.methods.restoration import APGLRestorer, Interpolator
from hsigraph.methods.spectral import SpectralClustering
from hsigraph.methods.unmixing import NFINDR, VCA, Fractions, PixelFit, Unmixer, class_spectra

__all__ = [
    "APGL",
    "DL",
    "DLSS",
    "EPF",
    "FSFDPC",
    "H2NMF",
    "NFINDR",
    "NMF",
    "VCA",
    "APGLRestorer",
    "ActiveDLSS",
    "Auto",
    "Clusterer",
    "DiffusionMaps",
    "External",
    "Fractions",
    "GraphMBO",
    "Interpolator",
    "KMeans",
    "Learner",
    "NLTVLinear",
    "NLTVQuadratic",
    "NearestEndmember",
    "PixelFit",
    "Pixels",
    "PowerRcut",
    "PowerSpectral",
    "SpectralClustering",
    "SphericalKMeans",
    "TruthOracle",
    "Unmixer",
    "class_spectra",
    "preprocess",
]
