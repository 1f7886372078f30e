"""Landsat: a file for each band, among thermal and quality layers, with their factors in the MTL file."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from hsigraph.errors import InputError
from hsigraph.io.inputs import named_in
from hsigraph.io.products.mtl import stated_number
from hsigraph.rasters.names import listed
from hsigraph.rasters.raster import Raster

METADATA = r"L[COTE]0?\d.*_MTL\.(txt|xml|json)"

_BAND_FILE = re.compile(
    r"(?i)(?P<scene>L[COTE]0?(?P<mission>[4-9])\w+?)_(?P<level>SR_|ST_)?B(?P<band>\d+)\.tiff?"
)
# The nominal centres of the bands that measure reflected light at 30 m, in nanometres.
_TM = {1: 485, 2: 560, 3: 660, 4: 830, 5: 1650, 7: 2215}
_ETM = _TM | {4: 835, 7: 2220}
_OLI = {1: 443, 2: 482, 3: 561, 4: 655, 5: 865, 6: 1609, 7: 2201, 9: 1373}
_CENTRES = {"4": _TM, "5": _TM, "7": _ETM, "8": _OLI, "9": _OLI}


def images_of(folder: Path, images: list[Path]) -> list[Path]:
    """Without the thermal, panchromatic and quality layers."""
    names = {file: name for file in images if (name := _BAND_FILE.fullmatch(file.name)) and _centre(name)}
    if len(scenes := sorted({name["scene"] for name in names.values()})) > 1:
        raise InputError(
            f"{folder} has several scenes: {listed(scenes)}. Put each in its own folder, or quote a pattern for the "
            "bands of one."
        )
    return list(names)


def with_metadata(raster: Raster, path: Path) -> Raster:
    if not (name := _BAND_FILE.fullmatch(path.name)) or not _centre(name) or raster.shape[2] > 1:
        return raster
    raster = replace(raster, format=f"Landsat {raster.format}")
    raster = raster.completed({"wavelengths": np.array([_centre(name)], float), "no_data": 0})
    if raster.is_scaled or raster.dtype.kind == "f":
        return raster
    # A Level 2 file also lists the factors of the Level 1 product that it was made from.
    group = "SURFACE_REFLECTANCE_PARAMETERS" if name["level"] else "RADIOMETRIC_RESCALING"
    wanted = f"{name['scene']}_MTL"
    for file in named_in(path.parent, *(wanted + suffix for suffix in (".txt", ".xml", ".json"))):
        scale, offset = (
            stated_number(file, group, f"REFLECTANCE_{part}_BAND_{name['band']}") for part in ("MULT", "ADD")
        )
        if scale and offset is not None:
            kind = (
                "surface reflectance"
                if name["level"]
                else "reflectance above the air, not corrected for the sun's height,"
            )
            return raster.completed({"scale": scale, "offset": offset}).noting(f"{kind} by {file.name}")
    return raster.doubting(
        f"No {wanted}.txt with Landsat's scale and offset lies beside the bands, so they are not applied. "
        "Copy it there."
    )


def _centre(name: re.Match[str]) -> int | None:
    return _CENTRES.get(name["mission"], {}).get(int(name["band"]))
