"""Sentinel-2's SAFE folder: a file for each band deep within it, and their offsets in the XML file at its top."""

import re
from dataclasses import replace
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from hsigraph.errors import InputError
from hsigraph.io.documents import read_xml
from hsigraph.io.stacks import band_files
from hsigraph.rasters.names import listed
from hsigraph.rasters.raster import Raster

METADATA = r"MTD_MSIL(1C|2A)\.xml|manifest\.safe"

_BANDS = (
    "01",
    "02",
    "03",
    "04",
    "05",
    "06",
    "07",
    "08",
    "8A",
    "09",
    "10",
    "11",
    "12",
)  # as the metadata counts them
_BAND_FILE = re.compile(
    rf"(?i)(.*T\d\d[A-Z]{{3}}_(?:\d{{8}}T\d{{6}}_)?)?B({'|'.join(_BANDS)})(?:_(\d\d)m)?\.(jp2|tiff?)"
)
_LEVELS_UP = 5  # from R20m, through IMG_DATA, the tile and GRANULE


def images_of(folder: Path, images: list[Path]) -> list[Path]:
    """Each band at its finest. The folder may be the product's, or any on the way to its bands."""
    inner = [
        found
        for way in ("GRANULE/*/IMG_DATA", "*/IMG_DATA", "IMG_DATA")
        for found in sorted(folder.glob(way))
    ]
    if len(inner) > 1:
        raise InputError(
            f"{folder} has several tiles: {listed([str(tile.parent) for tile in inner])}. Name one."
        )
    top = inner[0] if inner else folder
    files = [file for part in (top, *top.glob("R[126]0m")) for file in band_files(part)]
    names = {file: name for file in files if (name := _BAND_FILE.fullmatch(file.name))}
    prefixes = {name[1] for name in names.values()}
    if len(prefixes) != 1 or not (prefixes != {None} or inner or _metadata_above(top)):
        return []
    coarsest_first = sorted(
        names, key=lambda file: (-int(names[file][3] or 0), file.suffix.lower() == ".jp2")
    )
    finest = {names[file][2].upper(): file for file in coarsest_first}
    return [finest[band] for band in _BANDS if band in finest]


def with_metadata(raster: Raster, path: Path) -> Raster:
    if not (name := _BAND_FILE.fullmatch(path.name)) or raster.shape[2] > 1:
        return raster
    if not (file := _metadata_above(path.parent)):
        if not name[1] or raster.is_scaled or raster.dtype.kind == "f":
            return raster
        return raster.doubting(
            "No MTD_MSIL2A.xml or MTD_MSIL1C.xml lies above Sentinel-2's bands, so their wavelengths are unknown, "
            "and their scale and offset are not applied. Copy it from the top of the product to their folder."
        )
    root = read_xml(file)
    index = _BANDS.index(name[2].upper())
    quantification = _number(
        root, "BOA_QUANTIFICATION_VALUE", "L2A_BOA_QUANTIFICATION_VALUE", "QUANTIFICATION_VALUE"
    )
    if not quantification:
        raise InputError(f"{file} gives no QUANTIFICATION_VALUE. Copy it again.")
    # Products from before 2022 have no offset.
    offset = _number(root, *(f"{level}_ADD_OFFSET[@band_id='{index}']" for level in ("BOA", "RADIO"))) or 0
    stated = {"scale": 1 / quantification, "offset": offset / quantification, "no_data": 0}
    centre = _number(root, f"Spectral_Information[@bandId='{index}']//CENTRAL")
    raster = raster.completed(stated | ({"wavelengths": np.array([centre])} if centre else {}))
    saturated = _number(root, "Special_Values[SPECIAL_VALUE_TEXT='SATURATED']/SPECIAL_VALUE_INDEX")
    raster = replace(
        raster, format=f"Sentinel-2 {raster.format}", other_fills=(saturated,) if saturated else ()
    )
    return raster.noting(f"reflectance by {file.name}")


def _metadata_above(folder: Path) -> Path | None:
    folder = folder.resolve()
    for place in (folder, *folder.parents)[:_LEVELS_UP]:
        for name in ("MTD_MSIL2A.xml", "MTD_MSIL1C.xml"):
            if (place / name).is_file():
                return place / name
    return None


def _number(root: Element, *paths: str) -> float | None:
    return next((float(text) for path in paths if (text := root.findtext(f".//{path}"))), None)
