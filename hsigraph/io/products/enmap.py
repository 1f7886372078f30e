"""EnMAP: an image whose wavelengths, gains and offsets are in the XML file beside it."""

import re
from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

import numpy as np

from hsigraph.rasters.raster import Raster

_IMAGE = re.compile(r"(?i)(.*)SPECTRAL_IMAGE(_VNIR|_SWIR)?(_COG)?\.\w+")


def with_metadata(raster: Raster, path: Path) -> Raster:
    """Any other image is returned as it is."""
    if not (name := _IMAGE.fullmatch(path.name)):
        return raster
    wanted = f"{name[1]}METADATA.XML"
    if not (sidecar := next((p for p in path.parent.iterdir() if p.name.lower() == wanted.lower()), None)):
        return raster.doubting(
            f"{wanted} is not beside {path.name}, so EnMAP's gains and wavelengths are missing."
        )
    root = ElementTree.parse(sidecar).getroot()
    count = raster.shape[2]
    bands = root.findall(".//{*}bandCharacterisation/{*}bandID")
    # Level 1B has an image for each spectrometer, and one list for both.
    bands = {"_VNIR": bands[:count], "_SWIR": bands[-count:]}.get((name[2] or "").upper(), bands)
    if len(bands) != count:
        return raster.doubting(f"{sidecar.name} lists {len(bands)} bands for {count}, so it is not used.")

    def of_each_band(tag: str) -> np.ndarray:
        return np.array([float(band.findtext("{*}" + tag, "")) for band in bands])

    background = root.findtext(".//{*}backgroundValue")
    return replace(
        raster,
        format=f"EnMAP {raster.format}",
        wavelengths=of_each_band("wavelengthCenterOfBand"),
        scale=of_each_band("GainOfBand"),
        offset=of_each_band("OffsetOfBand"),
        no_data=float(background) if raster.no_data is None and background else raster.no_data,
    )
