"""EnMAP and DESIS: an image whose wavelengths, gains and offsets are in the XML file beside it."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from hsigraph.errors import InputError
from hsigraph.io.documents import read_xml
from hsigraph.io.inputs import named_in
from hsigraph.rasters.names import listed
from hsigraph.rasters.raster import Raster

METADATA = r".+-METADATA\.XML"

_IMAGE = re.compile(r"(?i)(.*)SPECTRAL_IMAGE(_VNIR|_SWIR)?(_COG)?\.\w+")


def images_of(folder: Path, images: list[Path]) -> list[Path]:
    """Without the quicklooks and the quality layers."""
    found = [file for file in images if _IMAGE.fullmatch(file.name)]
    if len(found) > 1:  # as in Level 1B, whose two spectrometers do not share a grid
        raise InputError(f"{folder} has several images: {listed([file.name for file in found])}. Name one.")
    return found


def with_metadata(raster: Raster, path: Path) -> Raster:
    if not (name := _IMAGE.fullmatch(path.name)):
        return raster
    wanted = f"{name[1]}METADATA.XML"
    if not (sidecars := named_in(path.parent, wanted)):
        if raster.wavelengths is not None and raster.is_scaled:
            return raster
        return raster.doubting(
            f"{wanted} is not beside {path.name}, so its gains and wavelengths are not used."
        )
    root = read_xml(sidecars[0])
    count = raster.shape[2]
    elements = [band for band in root.findall(".//bandCharacterisation/*") if band.tag in ("bandID", "band")]
    bands = [{item.tag.lower(): item.text or "" for item in band} for band in elements]
    # Level 1B has an image for each spectrometer, and one list for both.
    bands = {"_VNIR": bands[:count], "_SWIR": bands[-count:]}.get((name[2] or "").upper(), bands)
    if len(bands) != count:
        return raster.doubting(f"{sidecars[0].name} lists {len(bands)} bands for {count}, so it is not used.")

    def of_each_band(tag: str) -> np.ndarray:
        try:
            return np.array([float(band[tag.lower()]) for band in bands])
        except (KeyError, ValueError):
            raise InputError(f"{sidecars[0]} lacks a band's {tag}. Copy it again.") from None

    is_desis = elements[0].tag == "band"
    width = "wavelengthWidthOfBand" if is_desis else "FWHMOfBand"
    background = root.findtext(".//backgroundValue")
    return replace(
        raster,
        format=f"{'DESIS' if is_desis else 'EnMAP'} {raster.format}",
        wavelengths=of_each_band("wavelengthCenterOfBand"),
        widths=of_each_band(width) if width.lower() in bands[0] else None,
        scale=of_each_band("GainOfBand"),
        offset=of_each_band("OffsetOfBand"),
        was_read_unscaled=is_desis and not raster.is_scaled,
        no_data=float(background) if raster.no_data is None and background else raster.no_data,
    )
