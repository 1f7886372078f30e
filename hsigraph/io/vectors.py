"""Polygons, lines and points with their fields: GeoJSON, and with the extra ``vector``, Shapefile and GeoPackage."""

import json
import re
import sqlite3
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from hsigraph.errors import InputError, require_extra
from hsigraph.io.files import first_bytes
from hsigraph.io.inputs import named_in
from hsigraph.io.tables.encodings import decode
from hsigraph.memory import require_memory
from hsigraph.rasters.georeference import epsg

_SUFFIXES = (".geojson", ".json", ".shp", ".gpkg")
_DEPTHS = {"Point": 0, "LineString": 1, "Polygon": 2}  # the lists around a pair of coordinates
_GEOPACKAGE = b"SQLite format 3"
_BYTES_PER_BYTE = 12  # of GeoJSON, once its numbers are Python objects
_SIGNATURES = (b"\0\0\x27\x0a", _GEOPACKAGE)  # OGR's other formats can name files on other hosts


@dataclass(frozen=True)
class Features:
    """GeoJSON geometries, or None where a feature has none, and each field's values.

    ``axes`` are the headings of a table's coordinates. Those ``in_pixels`` are the file's columns and rows.
    """

    geometries: list[Any]
    fields: dict[str, list[Any]]
    crs: str | None
    axes: tuple[str, ...] = ()
    in_pixels: bool = False


def is_vector(path: Path) -> bool:
    return path.suffix.lower() in _SUFFIXES and not is_raster_geopackage(path)


def is_raster_geopackage(path: Path) -> bool:
    """Whether it is a GeoPackage that holds an image, and no features."""
    if not (path.is_file() and first_bytes(path).startswith(_GEOPACKAGE)):
        return False
    with closing(sqlite3.connect(f"{path.resolve().as_uri()}?immutable=1", uri=True)) as database:
        kinds = {kind for (kind,) in database.execute("SELECT data_type FROM gpkg_contents")}
    return "features" not in kinds and bool(kinds & {"tiles", "2d-gridded-coverage"})


def companions(path: Path) -> list[Path]:
    """The other files that are opened with a Shapefile, or with a GeoPackage that a GIS is still editing."""
    names = {
        ".shp": [f"{path.stem}.{suffix}" for suffix in ("dbf", "prj", "shx", "cpg")],
        ".gpkg": [f"{path.name}-wal"],
    }.get(path.suffix.lower())
    found = named_in(path.parent, *names) if names and path.is_file() else []
    return [file for file in found if file.stat().st_size]


def read_vectors(path: Path, layer: str, field: str) -> Features:
    """Of several layers, the one that is named, or else the only one that has the field."""
    return _from_geojson(path) if path.suffix.lower().endswith("json") else _from_ogr(path, layer, field)


def _from_geojson(path: Path) -> Features:
    require_memory(f"Reading {path}", _BYTES_PER_BYTE * path.stat().st_size, "Save it as a GeoPackage.")
    document = json.loads(decode(path.read_bytes(), path))
    features = document.get("features", [document if "geometry" in document else {"geometry": document}])
    rows = [feature.get("properties") or {} for feature in features]
    fields = {name: [row.get(name) for row in rows] for name in dict.fromkeys(k for row in rows for k in row)}
    code = re.search(r"EPSG\W+(?:[\d.]+\W+)?(\d{4,})", json.dumps(document.get("crs")))
    geometries = []
    for number, feature in enumerate(features, 1):
        try:
            geometries.append(_checked(feature.get("geometry")))
        except (AttributeError, LookupError, TypeError, ValueError) as error:
            raise InputError(
                f"In {path}, feature {number} is no point, line or polygon with numbers as its coordinates. "
                "Correct it, or delete it."
            ) from error
    return Features(geometries, fields, epsg(code[1] if code else 4326))


def _checked(geometry: Any) -> Any:
    """With pairs of floats, nested as its type requires. Anything else can crash rasterio."""
    if not geometry:
        return None
    kind = geometry["type"]
    if kind == "GeometryCollection":
        return {"type": kind, "geometries": [_checked(member) for member in geometry["geometries"]]}
    depth = _DEPTHS[kind.removeprefix("Multi")] + kind.startswith("Multi")
    coordinates = geometry["coordinates"]
    return {"type": kind, "coordinates": _pairs(coordinates, depth)} if coordinates else None


def _pairs(coordinates: Any, depth: int) -> list[Any]:
    if not isinstance(coordinates, list):
        raise TypeError(coordinates)
    if depth:
        return [_pairs(part, depth - 1) for part in coordinates]
    return [float(coordinates[0]), float(coordinates[1])]


def _from_ogr(path: Path, layer: str, field: str) -> Features:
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
    fields = dict(zip(about["fields"], map(np.ndarray.tolist, columns), strict=True))
    return Features(shapes, fields, None if "Undefined" in str(about["crs"]) else about["crs"])
