"""The keys of ``model.npz``. They are the format, so they never change, whatever the fields in the code are called.

Each table gives a key on disk, and the field that it fills. A part's keys are stored as ``part.key``. A key that a
file lacks leaves its field at the default.
"""

from hsigraph.features.denoiser import Denoiser
from hsigraph.features.views import Views
from hsigraph.models.classifier import Classifier
from hsigraph.models.corrections import Corrections
from hsigraph.models.hierarchy import Hierarchy
from hsigraph.models.model import Model, Places
from hsigraph.models.sensor import Sensor
from hsigraph.models.smoothing import Smoothing
from hsigraph.models.version1 import Version1Model
from hsigraph.solvers import Mixture

FORMAT_VERSION = 3

MODELS = {1: Version1Model, 2: Model, 3: Model}
PARTS = {
    "denoiser": Denoiser,
    "views": Views,
    "mixture": Mixture,
    "hierarchy": Hierarchy,
    "places": Places,
    "classifier": Classifier,
    "smoothing": Smoothing,
    "corrections": Corrections,
}
# A model that uses none of these, and mends no faults, is written in format 2.
NEW_IN_3 = ("smoothing", "corrections", "answers", "classifier.axes", "classifier.fading")
KEYS: dict[type, dict[str, str]] = {
    Model: {
        "denoiser": "denoiser",
        "views": "views",
        "mixture": "mixture",
        "hierarchy": "hierarchy",
        "n_clusters": "n_clusters",
        "n_spectral": "n_spectral",
        "usual_misfit": "usual_misfit",
        "length_scale": "length_scale",
        "cluster_weight": "cluster_weight",
        "places": "places",
        "classifier": "classifier",
        "smoothing": "smoothing",
        "corrections": "corrections",
        "groups": "leaf_labels",
        "colors": "colors",
        "pins": "named_pixels",
        "answers": "named_answers",
    },
    Denoiser: {"band_scale": "band_scale", "basis": "basis", "edge_metric": "edge_metric", "steps": "steps"},
    Views: {"copy": "copy", "power": "power", "mean": "mean", "axes": "axes"},
    Mixture: {
        "means": "means",
        "scales": "scales",
        "log_weights": "log_weights",
        "degrees_of_freedom": "degrees_of_freedom",
    },
    Hierarchy: {"parents": "parents", "gains": "gains", "components": "components", "centroids": "centroids"},
    Places: {"centre": "centre", "scale": "scale"},
    Classifier: {
        "examples": "examples",
        "labels": "labels",
        "leaves": "leaves",
        "coefficients": "coefficients",
        "balance": "balance",
        "priors": "priors",
        "axes": "axes",
        "fading": "fading",
    },
    Smoothing: {
        "strength": "strength",
        "anchoring": "anchoring",
        "bandwidth": "bandwidth",
        "contrast": "contrast",
    },
    Corrections: {
        "examples": "examples",
        "labels": "labels",
        "coefficients": "coefficients",
        "radius": "radius",
        "footprints": "footprints",
        "pulls": "pulls",
    },
    Sensor: {
        "bands": "bands",
        "n_file_bands": "n_file_bands",
        "wavelengths": "wavelengths",
        "typical_value": "typical_value",
        "fingerprint": "fingerprint",
        "examples": "examples",
        "preprocess": "preprocess",
        "match_illumination": "match_illumination",
        "mends_faults": "mends_faults",
    },
    Version1Model: {
        "band_scale": "band_scale",
        "brightness": "brightness",
        "mean": "mean",
        "axes": "axes",
        "contrast": "contrast",
        "n_steps": "n_steps",
        "means": "means",
        "votes": "votes",
        "whiteners": "whiteners",
        "places": "places",
        "place_scale": "place_scale",
    },
}
