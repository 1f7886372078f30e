"""A STAC item beside an image: its bands' wavelengths, scales and no-data value."""

import os
import re
from pathlib import Path
from typing import Any

import numpy as np

from hsigraph.io.containers.tags import band_metadata
from hsigraph.io.documents import read_json
from hsigraph.io.files import first_bytes

_ANY_ITEM = ("item", "stac", "stac_item", "metadata")
_MARKS = re.compile(rb'"(stac_version|eo:bands|envi:metadata)"')


def read_stac(image: Path, n_bands: int) -> dict[str, Any]:
    """As fields of a ``Raster``; none if no item describes this image."""
    for file, is_its_own in _items_beside(image):
        item = _as_object(read_json(file))
        assets = map(_as_object, _as_object(item.get("assets")).values())
        asset = next((asset for asset in assets if f"/{asset.get('href')}".endswith(f"/{image.name}")), None)
        if asset or is_its_own:
            return _described(file, [asset or {}, _as_object(item.get("properties")), item], n_bands)
    return {}


def _items_beside(image: Path) -> list[tuple[Path, bool]]:
    """Each with whether it is named after the image. The others count only if they list it as an asset."""
    found = []
    for name in sorted(name for name in os.listdir(image.parent) if name.lower().endswith(".json")):  # noqa: PTH208
        stem = re.sub(r"([._-](stac|metadata))?\.json$", "", name.lower())
        is_its_own = stem in (image.stem.lower(), image.name.lower())
        if (
            is_its_own
            or stem in (*_ANY_ITEM, image.absolute().parent.name.lower())
            or image.name.lower().startswith(f"{stem}_")
        ):
            file = image.parent / name
            if file.is_file() and (
                name.lower().endswith(".stac.json") or _MARKS.search(first_bytes(file, 2**20))
            ):
                found.append((file, is_its_own))
    return sorted(found, key=lambda pair: not pair[1])


def _described(file: Path, places: list[dict[str, Any]], n_bands: int) -> dict[str, Any]:
    """``places`` may each list the bands, and the first that does counts."""
    lists = [
        place[key]
        for place in places
        for key in ("bands", "eo:bands", "raster:bands")
        if isinstance(place.get(key), list)
    ]
    bands: list[dict[str, str]] = [{} for _ in range(n_bands)]
    for listed in reversed([listed for listed in lists if len(listed) == n_bands]):
        for band, stated in zip(bands, listed, strict=True):
            band.update(_as_tags(stated))
    for band in bands:
        if width := band.get("full_width_half_max"):
            band["fwhm"] = width
    fields = band_metadata(
        file, _as_tags(places[1].get("envi:metadata")), bands, [band.get("name", "") for band in bands]
    )
    if all("scale" in band for band in bands):
        fields["scale"] = np.array([float(band["scale"]) for band in bands])
        fields["offset"] = np.array([float(band.get("offset", 0)) for band in bands])
    if lists and not bands[0]:
        fields["unused"] = (f"{file.name} lists {len(lists[0])} bands for {n_bands}",)
    return fields


def _as_object(value: Any) -> dict[str, Any]:
    return value if isinstance(value, dict) else {}


def _as_tags(value: Any) -> dict[str, str]:
    """Without the extensions' prefixes, which moved between versions of STAC."""
    return {key.rpartition(":")[2]: str(item) for key, item in _as_object(value).items() if item is not None}
