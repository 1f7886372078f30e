"""Files in, Scenes out."""

from hsigraph.io.reading import read_scene
from hsigraph.io.spectra import Spectra, read_endmembers, read_spectra

__all__ = ["Spectra", "read_endmembers", "read_scene", "read_spectra"]
