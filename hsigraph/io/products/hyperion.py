"""Hyperion: a file for each of 242 bands, from two spectrometers that are scaled differently."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from hsigraph.io.inputs import named_in
from hsigraph.io.products.mtl import stated_number
from hsigraph.rasters.raster import Raster

METADATA = r"EO1H\w+_MTL\w*\.(txt|l1t)"

_BAND_FILE = re.compile(r"(?i)(EO1H\w+?)_B(\d{3})(_L1\w+)\.tiff?")
_LAST_OF_VNIR = 70
# The first and last band of each spectrometer, and their nominal centres in nanometres. The rest are evenly spaced.
_ENDS = (1, _LAST_OF_VNIR, _LAST_OF_VNIR + 1, 242)
_CENTRES = (355.59, 1057.68, 851.92, 2577.08)


def images_of(folder: Path, images: list[Path]) -> list[Path]:
    names = {file: name for file in images if (name := _BAND_FILE.fullmatch(file.name))}
    return list(names) if len({name[1] for name in names.values()}) == 1 else []


def with_metadata(raster: Raster, path: Path) -> Raster:
    if not (name := _BAND_FILE.fullmatch(path.name)) or raster.shape[2] > 1:
        return raster
    band = int(name[2])
    raster = replace(raster, format=f"Hyperion {raster.format}")
    raster = raster.completed({"wavelengths": np.interp([band], _ENDS, _CENTRES)})
    key = f"SCALING_FACTOR_{'VNIR' if band <= _LAST_OF_VNIR else 'SWIR'}"
    wanted = f"{name[1]}_MTL{name[3]}.TXT"
    for file in named_in(path.parent, wanted, f"{name[1]}_MTL.L1T", f"{name[1]}_MTL.TXT"):
        if factor := stated_number(file, "", key):
            return raster.completed({"scale": 1 / factor}).noting(f"radiance by {file.name}")
    return raster.doubting(
        f"No {wanted} with Hyperion's scales lies beside the bands, so they are not applied."
    )
