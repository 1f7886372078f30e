"""The 28 labelled scenes on which the default method is developed. docs/auto.md gives their sources.

Those outside the catalogue are ``NAME.npz`` files, with ``cube`` and ``gt``, in $HSIGRAPH_DATA or its folder suite/.
"""

import os
from pathlib import Path

import numpy as np

from hsigraph import Scene, load_scene

CATALOGUED = ("salinas_a", "indian_pines", "samson", "jasper_ridge")
IMAGES = (
    *CATALOGUED,
    "paviau_coarse",
    "urban_crop",
    "chicken",
    "salami",
    "colorchecker",
    "pancreas_imc",
    "s2_slovenia",
    "s2_amazon",
    "landsat_chiapas",
    "pavia_university",
    "muufl",
    "moffett",
    "potsdam",
    "salinas_3_bands",
    "s2_aberystwyth",
    "s2_carson",
    "landsat_para",
    "landsat_raleigh",
    "modis_crops",
)
TABLES = ("houston2013_table", "paviau_table", "ftir_collagen_table", "ksc_table", "forest_table")


def load(name: str) -> Scene:
    """Raises FileNotFoundError if the scene is not on disk."""
    if name in CATALOGUED:
        return load_scene(name)
    folder = Path(os.environ.get("HSIGRAPH_DATA", ""))
    path = folder / f"{name}.npz"
    with np.load(path if path.exists() else folder / "suite" / path.name) as file:
        return Scene.from_array(file["cube"], band_axis=-1, name=name).with_truth(file["gt"])


def class_count(scene: Scene) -> int:
    return len(np.unique(scene.truth[scene.truth > 0]))
