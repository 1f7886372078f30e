"""Planet's Tanager: HDF-EOS, with the bands first and their wavelengths as an attribute."""

import re
from dataclasses import replace

from hsigraph.rasters.conventions import as_raster
from hsigraph.rasters.georeference import Georeference, epsg
from hsigraph.rasters.raster import Raster
from hsigraph.rasters.variables import Variables, text


def read(file: Variables, variable: str | None) -> Raster | None:
    names = [variable.split("/")[-1]] if variable else ["surface_reflectance", "toa_radiance"]
    cubes = [path for name in names for path in file.ending(f"HYP/Data Fields/{name}")]
    if not cubes or file.arrays[cubes[0]].ndim != 3:
        return None
    raster = as_raster(file, cubes[0], 0)
    return replace(raster, format="Tanager", georeference=_grid(file, raster.shape))


def _grid(file: Variables, shape: tuple[int, ...]) -> Georeference | None:
    """An orthorectified product states its UTM zone and outer corners in HDF-EOS's own text."""
    about = "".join(text(file.arrays[path].whole()) for path in file.ending("StructMetadata.0"))
    found = re.search(
        r"(?s)UpperLeftPointMtrs=\((.*?)\).*?LowerRightMtrs=\((.*?)\).*?ZoneCode=(-?\d+)", about
    )
    if not found:
        return None
    west, north, east, south = map(float, f"{found[1]},{found[2]}".split(","))
    zone = int(found[3])
    transform = ((east - west) / shape[1], 0.0, west, 0.0, (south - north) / shape[0], north)
    return Georeference(transform, epsg(32600 + zone if zone > 0 else 32700 - zone))
