"""PRISMA: a VNIR and a SWIR cube, each (rows, bands, columns), with its bands from long to short."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hsigraph.rasters.conventions import as_raster
from hsigraph.rasters.georeference import Georeference, epsg
from hsigraph.rasters.raster import Raster, joined
from hsigraph.rasters.variables import Variables

_FULL_SCALE = 65535


def read(file: Variables, variable: str | None) -> Raster | None:
    cubes = [path for name in ("VNIR_Cube", "SWIR_Cube") for path in file.ending(name)]
    # Level 1 also has the cubes before co-registration, under HRC.
    cubes = [path for path in cubes if (path in file.ending(variable) if variable else "_HCO/" in path)]
    cubes = [path for path in cubes if "_HCO/" in path] or cubes
    if not cubes or not {"List_Cw_Vnir", "List_Cw_Swir"} & set(file.attrs):
        return None
    raster = joined([_spectrometer(file, path) for path in cubes])
    axes = f"{' and '.join(path[-9:] for path in cubes)} as (rows, bands, columns)"
    if len(cubes) > 1 and raster.wavelengths is not None:  # a cube asked for by name keeps its band numbers
        raster = raster.with_bands(raster.wavelengths.argsort(kind="stable"))
        axes = f"{axes}, by rising wavelength"
    return replace(raster, format="PRISMA", axes=axes, georeference=_georeference(file, raster.shape))


def _spectrometer(file: Variables, path: str) -> Raster:
    part = path[-9:-5].title()
    attrs = {key: np.squeeze(value) for key, value in file.attrs.items() if part in key}
    wavelengths = attrs[f"List_Cw_{part}"].astype(np.float64)
    if f"L2Scale{part}Max" in attrs:
        offset = float(attrs[f"L2Scale{part}Min"])
        scale = (float(attrs[f"L2Scale{part}Max"]) - offset) / _FULL_SCALE
    else:
        scale = 1 / float(attrs.get(f"ScaleFactor_{part}", 1))
        offset = -float(attrs.get(f"Offset_{part}", 0))
    unused = (wavelengths == 0) | (attrs.get(f"List_Cw_{part}_Flags", 1) == 0)
    raster = as_raster(file, path, 1)

    def without_fill(rows: slice, cols: slice) -> NDArray[Any]:
        """Beyond the swath every band is 0, though nothing declares it. One band alone may well be 0."""
        stored = raster.read(rows, cols)
        is_fill = ~stored[..., ~unused].any(2, keepdims=True)
        return np.ma.masked_array(stored, np.broadcast_to(is_fill, stored.shape))

    return replace(
        raster.noting("pixels that are 0 in every band of a spectrometer have no data"),
        read=without_fill,
        wavelengths=wavelengths,
        bad_bands={"not acquired": unused},
        scale=scale,
        offset=offset,
    )


def _georeference(file: Variables, shape: tuple[int, ...]) -> Georeference | None:
    """Level 2D gives the centres of its corner pixels."""
    keys = [f"Product_{corner}corner_{axis}" for corner in ("UL", "LR") for axis in ("easting", "northing")]
    if not {*keys, "Epsg_Code"} <= set(file.attrs) or min(shape[:2]) < 2:
        return None
    west, north, east, south, code = (float(np.squeeze(file.attrs[key])) for key in (*keys, "Epsg_Code"))
    dx = (east - west) / (shape[1] - 1)
    dy = (south - north) / (shape[0] - 1)
    return Georeference((dx, 0.0, west - dx / 2, 0.0, dy, north - dy / 2), epsg(code))
