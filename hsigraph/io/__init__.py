"""Files in, Scenes out."""

from hsigraph.io.answers import read_answers
from hsigraph.io.handoff import as_data_array
from hsigraph.io.library import Library
from hsigraph.io.reading import SceneFile, open_scene, read_scene
from hsigraph.io.spectra import Spectra, read_endmembers, read_spectra
from hsigraph.labelled import LabelledPixels

__all__ = [
    "LabelledPixels",
    "Library",
    "SceneFile",
    "Spectra",
    "as_data_array",
    "open_scene",
    "read_answers",
    "read_endmembers",
    "read_scene",
    "read_spectra",
]
