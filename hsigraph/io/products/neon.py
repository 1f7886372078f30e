"""NEON's airborne reflectance, which keeps an ENVI map info among its metadata."""

from dataclasses import replace

import numpy as np

from hsigraph.io.containers.envi import map_info
from hsigraph.io.containers.envi_header import Header
from hsigraph.rasters.conventions import as_raster
from hsigraph.rasters.georeference import epsg
from hsigraph.rasters.raster import Raster
from hsigraph.rasters.variables import Variables, numbers_of, text

WATER_VAPOUR = "in NEON's windows of water vapour"


def read(file: Variables, variable: str | None) -> Raster | None:
    cubes = file.ending("Reflectance/Reflectance_Data")
    if len(cubes) != 1 or (variable and file.ending(variable) != cubes):
        return None

    def stated(name: str) -> str:
        found = file.beside(cubes[0], f"Metadata/Coordinate_System/{name}")
        return text(found.whole()) if found else ""

    info = stated("Map_Info")
    code = stated("EPSG Code")
    georeference = map_info(Header(f"map info = {{{info}}}", "Map_Info"))
    if georeference and code:
        georeference = replace(georeference, crs=epsg(float(code)))
    raster = replace(as_raster(file, cubes[0], 2), format="NEON", georeference=georeference)
    stated_above = file.attributes_above(cubes[0])[0] | file.arrays[cubes[0]].attrs
    windows = [numbers_of(value) for key, value in stated_above.items() if key.startswith("Band_Window_")]
    if raster.wavelengths is None or not windows:
        return raster
    within = [(ends.min() <= raster.wavelengths) & (raster.wavelengths <= ends.max()) for ends in windows]
    return replace(raster, bad_bands=raster.bad_bands | {WATER_VAPOUR: np.any(within, 0)})
