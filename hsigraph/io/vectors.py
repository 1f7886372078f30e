"""Polygons, lines and points, burnt into a grid: GeoJSON, and with the extra ``vector``, Shapefile and GeoPackage."""

import json
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hsigraph.errors import InputError, require_extra
from hsigraph.io.files import first_bytes
from hsigraph.io.tables.encodings import decode
from hsigraph.io.tables.text import number
from hsigraph.rasters.georeference import Georeference, epsg

VECTOR_SUFFIXES = (".geojson", ".json", ".shp", ".gpkg")

_CLASS_FIELD = re.compile(r"(?i)class.*|label|truth|gt")
_SIGNATURES = (b"\0\0\x27\x0a", b"SQLite format 3")  # OGR's other formats can name files on other hosts


@dataclass(frozen=True)
class _Features:
    geometries: list[Any]
    fields: dict[str, list[Any]]
    crs: str | None


def burn(
    path: Path, grid: Georeference | None, shape: tuple[int, ...], what: str, field: str | None
) -> tuple[NDArray[np.int32], dict[int, str]]:
    """Each pixel whose centre a feature covers gets its class. Of overlapping features the last wins."""
    from rasterio import Affine
    from rasterio.features import rasterize
    from rasterio.warp import transform_geom

    if grid is None:
        raise InputError(
            f"The scene has no georeferencing, so {path} cannot be placed. Give the {what} as an image."
        )
    layer, _, field = str(field or "").rpartition("/")
    features = _from_geojson(path) if path.suffix.lower().endswith("json") else _from_ogr(path, layer, field)
    if what == "mask" and not field:
        ids = np.ones(len(features.geometries), int)
        names = dict[int, str]()
    else:
        field = _class_field(path, list(features.fields), field, what)
        ids, names = class_ids(features.fields[field], zero_is_none=what == "mask")
    shapes = [(g, int(i)) for g, i in zip(features.geometries, ids, strict=True) if g and i]
    if features.crs and grid.crs:
        shapes = [(transform_geom(features.crs, grid.crs, geometry), i) for geometry, i in shapes]
    values = rasterize(shapes, shape, transform=Affine(*grid.transform), dtype="int32") if shapes else None
    if values is None or not values.any():
        raise InputError(
            f"The {what} {path} does not overlap the scene. Give this scene's {what}, or correct its coordinate system."
        )
    return values, names


def class_ids(
    values: Sequence[Any], *, zero_is_none: bool = False
) -> tuple[NDArray[np.int64], dict[int, str]]:
    """Whole numbers from 1 are their own ids. Anything else is numbered in order, and named; blanks are 0."""
    texts = ["" if value is None or value != value else str(value).strip() for value in values]
    texts = [{"True": "1", "False": "0"}.get(text, text) for text in texts]
    numbers = {text: number(text) for text in texts if text}
    if all(n is not None and n % 1 == 0 and n >= (not zero_is_none) for n in numbers.values()):
        return np.array([numbers.get(text) or 0 for text in texts], np.int64), {}
    ids = {text: i for i, text in enumerate(sorted(numbers, key=lambda text: (numbers[text] or 0, text)), 1)}
    return np.array([ids.get(text, 0) for text in texts]), {i: text for text, i in ids.items()}


def _class_field(path: Path, fields: list[str], asked: str, what: str) -> str:
    if asked:
        found = [asked] if asked in fields else [name for name in fields if name.lower() == asked.lower()]
    else:
        found = fields if len(fields) == 1 else list(filter(_CLASS_FIELD.fullmatch, fields))
    if len(found) != 1:
        raise InputError(
            f"{path} has the fields {fields}. Name the one with the class: {what}_variable=FIELD."
        )
    return found[0]


def _from_geojson(path: Path) -> _Features:
    document = json.loads(decode(path.read_bytes(), path))
    features = document.get("features", [document if "geometry" in document else {"geometry": document}])
    rows = [feature.get("properties") or {} for feature in features]
    fields = {name: [row.get(name) for row in rows] for name in dict.fromkeys(k for row in rows for k in row)}
    code = re.search(r"EPSG\W+(?:[\d.]+\W+)?(\d{4,})", json.dumps(document.get("crs")))
    return _Features(
        [feature.get("geometry") for feature in features], fields, epsg(code[1] if code else 4326)
    )


def _from_ogr(path: Path, layer: str, field: str) -> _Features:
    require_extra("vector", str(path), "save it as GeoJSON")
    import pyogrio
    import shapely

    if not first_bytes(path).startswith(_SIGNATURES):
        raise InputError(f"{path} is not a Shapefile or a GeoPackage. Save it again as one.")
    path = path.resolve()
    layers = [name for name, kind in pyogrio.list_layers(path) if kind]
    found = [name for name in layers if name == layer or not layer]
    if len(found) > 1 and field:
        found = [name for name in found if field in pyogrio.read_info(path, layer=name)["fields"]]
    if len(found) != 1:
        raise InputError(f"{path} has the layers {layers}. Name one, and its class field, as LAYER/FIELD.")
    about, _, geometries, columns = pyogrio.raw.read(path, layer=found[0], force_2d=True)
    shapes = [each.__geo_interface__ if each else None for each in shapely.from_wkb(geometries)]
    return _Features(
        shapes, dict(zip(about["fields"], map(np.ndarray.tolist, columns), strict=True)), about["crs"]
    )
