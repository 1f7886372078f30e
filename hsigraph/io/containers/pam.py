"""GDAL's ``.aux.xml`` sidecar, whose metadata a VRT shares."""

from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element

from hsigraph.errors import InputError
from hsigraph.io.containers.tags import band_metadata
from hsigraph.io.documents import read_xml

_MOST_ITEMS = 10_000


def is_pam(path: Path) -> bool:
    return path.name.lower().endswith(".aux.xml")


def checked_pam(path: Path) -> Element:
    """GDAL's time grows with the square of the items in one list."""
    root = read_xml(path)
    if any(len(items) > _MOST_ITEMS for items in root.iter("Metadata")):
        raise InputError(
            f"{path} has over {_MOST_ITEMS:,} items in one list, which is the limit. Move it away."
        )
    return root


def read_pam(path: Path, n_bands: int) -> dict[str, Any]:
    """What it says of the bands, as fields of a ``Raster``."""
    root = checked_pam(path)
    by_number = {band.get("band"): band for band in root.findall("PAMRasterBand")}
    bands = [by_number.get(str(number + 1), Element("PAMRasterBand")) for number in range(n_bands)]
    no_data = bands[0].findtext("NoDataValue")
    return described_bands(path, root, bands) | ({"no_data": float(no_data)} if no_data else {})


def described_bands(path: Path, root: Element, bands: list[Element]) -> dict[str, Any]:
    def tags(element: Element) -> dict[str, str]:
        return {item.get("key", ""): item.text or "" for item in element.findall("Metadata/MDI")}

    names = [band.findtext("Description") or "" for band in bands]
    return band_metadata(path, tags(root), [tags(band) for band in bands], names)


def without_statistics(path: Path) -> bytes:
    """All else that it states. Empty if it holds only the statistics and histograms that a GIS leaves there."""
    stated = []
    for part in read_xml(path):
        children = [child for child in part if child.tag != "Histograms"]
        if part.get("domain") != "IMAGE_STRUCTURE":
            for item in (part, *(item for child in children for item in child.iter())):
                if (text := (item.text or "").strip()) and not item.get("key", "").startswith("STATISTICS_"):
                    stated.append(ascii((part.attrib, item.tag, item.attrib, text)))
    return "".join(sorted(stated)).encode()
