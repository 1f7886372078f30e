"""EMIT's radiance and reflectance: a swath, with a lookup table that puts it on the map."""

from dataclasses import replace

import numpy as np

from hsigraph.rasters.conventions import as_raster
from hsigraph.rasters.georeference import Lookup, from_gdal_order
from hsigraph.rasters.raster import Raster
from hsigraph.rasters.variables import Variables, text


def read(file: Variables, variable: str | None) -> Raster | None:
    names = [variable] if variable else ["reflectance", "radiance"]
    name = next((name for name in names if name in file.arrays and file.arrays[name].ndim == 3), None)
    if name is None or "location/glt_x" not in file.arrays or "geotransform" not in file.attrs:
        return None
    # The table counts from 1, and has 0 where the swath does not reach.
    rows, cols = (np.nan_to_num(file.arrays[f"location/glt_{a}"].whole()).astype(np.int64) - 1 for a in "yx")
    grid = from_gdal_order(file.attrs["geotransform"], text(file.attrs.get("spatial_ref")) or None)
    return replace(as_raster(file, name, 2), format="EMIT", lookup=Lookup(rows, cols, grid))
