"""Classic NetCDF."""

from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from hsigraph.rasters.variables import Variable, Variables

SIGNATURES = (b"CDF\x01", b"CDF\x02")


def read_netcdf3(path: Path) -> Variables:
    from scipy.io import netcdf_file

    def read(name: str, key: tuple[slice, ...]) -> Any:
        with netcdf_file(path) as file:
            return np.array(file.variables[name].data[key])

    with netcdf_file(path) as file:
        arrays = {
            name: Variable(v.data.shape, v.data.dtype, partial(read, name), v.dimensions, dict(v._attributes))
            for name, v in file.variables.items()
        }
        return Variables("NetCDF-3", arrays, dict(file._attributes))
