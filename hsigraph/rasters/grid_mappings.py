"""From a CF grid mapping and its axes to a place on the ground."""

import math
import re
from dataclasses import replace
from typing import Any

import numpy as np

from hsigraph.rasters.axes import Axes, named_roles
from hsigraph.rasters.georeference import Georeference, epsg, from_centres, with_a_name
from hsigraph.rasters.variables import Variable, Variables, text

_PROJECTIONS = {
    "albers_conical_equal_area": "aea",
    "azimuthal_equidistant": "aeqd",
    "geostationary": "geos",
    "lambert_azimuthal_equal_area": "laea",
    "lambert_conformal_conic": "lcc",
    "lambert_cylindrical_equal_area": "cea",
    "latitude_longitude": "longlat",
    "mercator": "merc",
    "orthographic": "ortho",
    "polar_stereographic": "stere",
    "sinusoidal": "sinu",
    "stereographic": "stere",
    "transverse_mercator": "tmerc",
    "universal_transverse_mercator": "utm",
}
_PARAMETERS = {
    "latitude_of_projection_origin": "lat_0",
    "longitude_of_projection_origin": "lon_0",
    "longitude_of_central_meridian": "lon_0",
    "straight_vertical_longitude_from_pole": "lon_0",
    "scale_factor_at_central_meridian": "k_0",
    "scale_factor_at_projection_origin": "k_0",
    "false_easting": "x_0",
    "false_northing": "y_0",
    "perspective_point_height": "h",
    "utm_zone_number": "zone",
    "earth_radius": "R",
    "semi_major_axis": "a",
    "semi_minor_axis": "b",
    "inverse_flattening": "rf",
    "longitude_of_prime_meridian": "pm",
}
_METRES = {
    r"m|met(er|re)s?": 1.0,
    r"km|kilomet(er|re)s?": 1e3,
    r"ft|f(oo|ee)t": 0.3048,
    r"us.survey.f\w+": 1200 / 3937,
}
_WGS84 = {"a": 6378137.0, "rf": 298.257223563, "b": 6356752.314245}


def placement(file: Variables, path: str, axes: Axes) -> tuple[Georeference | None, tuple[str, ...]]:
    """Where a variable lies, and a warning of whatever is stated about that and cannot be used."""
    variable = file.arrays[path]
    name = text(variable.attribute("grid_mapping")).partition(":")[0].strip()
    mapping = file.beside(path, name or "spatial_ref") or file.beside(path, "crs")
    coordinates = _coordinates(file, path, axes)
    grid = coordinates and from_centres(coordinates[0].whole(), coordinates[1].whole(), None)
    if not (coordinates and grid):
        doubt = f"{path} has a grid mapping, but no evenly spaced x and y, so the maps are not georeferenced."
        return None, (doubt,) if name and mapping else ()
    y, x = coordinates
    unit = text(x.attribute("units")).lower().strip()
    metres = next((factor for pattern, factor in _METRES.items() if re.fullmatch(pattern, unit)), None)
    crs = mapping and _system(mapping, metres or 1)
    if crs:
        if unit.startswith("rad") and mapping:  # a geostationary satellite's scanning angles
            metres = float(np.ravel(mapping.attrs.get("perspective_point_height", 1))[0])
        return _in_units_of(crs, grid, metres), ()
    if variable.dims[axes.rows].lower().startswith("lat") and np.abs(y.whole()).max() <= 90:
        return replace(grid, crs=epsg(4326)), ()
    stated = text(mapping and mapping.attribute("grid_mapping_name")) or name
    doubt = f"The grid mapping {stated!r} is not understood, so the maps have no coordinate system. Give it a crs_wkt."
    return grid, (doubt,) if stated else ()


def _coordinates(file: Variables, path: str, axes: Axes) -> tuple[Variable, Variable] | None:
    variable = file.arrays[path]
    if axes.cols is None or not {"rows", "cols"} <= set(named_roles(variable)):
        return None
    names = variable.dims[axes.rows], variable.dims[axes.cols]
    y, x = (file.beside(path, name) for name in names)
    if not names[0].lower().startswith(("y", "lat", "nor")) or not (y and x and y.ndim == x.ndim == 1):
        return None
    return y.unpacked(), x.unpacked()


def _system(mapping: Variable, metres: float) -> str | None:
    """As WKT. ``metres`` is the axes' unit, in which the false easting and northing are given too."""
    from rasterio import Env
    from rasterio.crs import CRS
    from rasterio.errors import CRSError

    if "[" in (wkt := text(mapping.attribute("crs_wkt", "spatial_ref", "esri_pe_string"))):
        return wkt
    code = re.fullmatch(
        r"(?i)(?:epsg:)?(\d+)", wkt or text(mapping.attribute("epsg_code", "epsg", "EPSG_code"))
    )
    try:
        with Env():
            if code:
                return epsg(code[1])
            parameters = _parameters(mapping, metres)
            return with_a_name(CRS.from_dict(parameters).to_wkt()) if parameters else None
    except (CRSError, ValueError):
        return None


def _parameters(mapping: Variable, metres: float) -> dict[str, Any]:
    """In PROJ's words. None at all for a projection that is not known here."""
    if not (projection := _PROJECTIONS.get(text(mapping.attribute("grid_mapping_name")))):
        return {}
    found: dict[str, Any] = {
        short: float(np.ravel(value)[0])
        for name, short in _PARAMETERS.items()
        if (value := mapping.attribute(name)) is not None
    }
    found |= {key: found[key] * metres for key in ("x_0", "y_0") if key in found}
    parallels = np.ravel(mapping.attrs.get("standard_parallel", [])).astype(float).tolist()
    found |= dict(
        zip(("lat_1", "lat_2") if projection in ("aea", "lcc") else ("lat_ts",), parallels, strict=False)
    )
    if projection == "aea" and len(parallels) == 1:
        found["lat_2"] = parallels[0]
    if projection == "geos":
        found["sweep"] = text(mapping.attribute("sweep_angle_axis")) or {"y": "x"}.get(
            text(mapping.attribute("fixed_angle_axis")), "y"
        )
    if zone := found.get("zone"):
        found |= {"zone": abs(int(zone))} | ({"south": True} if zone < 0 or found.get("y_0") else {})
    shape = {key: found.pop(key) for key in ("R", "a", "rf", "b") if key in found}
    return {"proj": projection, **found, **_ellipsoid({key: value for key, value in shape.items() if value})}


def _ellipsoid(shape: dict[str, float]) -> dict[str, Any]:
    """Where a file states none, it is WGS 84."""
    if "R" in shape or set(shape) == {"a"}:
        return {"R": shape.get("R") or shape["a"]}
    if all(math.isclose(value, _WGS84[key], rel_tol=1e-9) for key, value in shape.items()):
        return {"datum": "WGS84"}
    return {key: value for key, value in shape.items() if key != "b" or "rf" not in shape}


def _in_units_of(crs: str, grid: Georeference, metres: float | None) -> Georeference:
    from rasterio.crs import CRS

    system = CRS.from_wkt(crs) if metres else None
    factor = metres / system.linear_units_factor[1] if metres and system and system.is_projected else 1
    # Feet of two kinds differ by less than this, and a file seldom says which it means.
    factor = 1 if math.isclose(factor, 1, rel_tol=1e-5) else factor
    return Georeference(tuple(value * factor for value in grid.transform), crs)
