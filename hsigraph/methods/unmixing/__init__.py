"""Unmixing: what fraction of each material is in each pixel. docs/unmixing.md explains it."""

from hsigraph.methods.unmixing.baselines import NFINDR, VCA
from hsigraph.methods.unmixing.estimator import Fractions, PixelFit, Unmixer
from hsigraph.methods.unmixing.library import class_spectra
from hsigraph.methods.unmixing.storage import is_saved_unmixer

__all__ = ["NFINDR", "VCA", "Fractions", "PixelFit", "Unmixer", "class_spectra", "is_saved_unmixer"]
