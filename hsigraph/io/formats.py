"""Telling what kind of file a path is, and opening it."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hsigraph.errors import InputError, MissingFileError
from hsigraph.io import arrays
from hsigraph.io.envi import band_metadata, open_envi
from hsigraph.io.envi_header import Header, find_pair, in_nanometres
from hsigraph.io.hdf5 import is_hdf5
from hsigraph.io.raster import Raster
from hsigraph.io.text import number, read_numbers

FilePath = str | PathLike[str]
TEXT_SUFFIXES = (".csv", ".tsv", ".txt")


def existing(path: FilePath) -> Path:
    path = Path(path).expanduser()
    if not path.is_file():
        problem = "is a folder, not a file" if path.is_dir() else "does not exist"
        raise MissingFileError(f"{path} {problem}. Check the path; relative ones start at {Path.cwd()}.")
    return path


@contextmanager
def reading(path: object) -> Iterator[None]:
    """The libraries that parse files fail in many ways, which all mean the same to their user."""
    try:
        yield
    except (InputError, MemoryError, PermissionError, Warning):
        raise
    except Exception as error:
        reason = error.__cause__ or error
        raise InputError(
            f"{path} cannot be read ({reason}). Check that it is whole, or save it again."
        ) from error


def holds_arrays(path: Path) -> bool:
    return path.suffix.lower() in arrays.SUFFIXES or is_hdf5(path)


def open_raster(path: FilePath, *, variable: str | None = None, band_axis: int | None = None) -> Raster:
    path = existing(path)
    with reading(path):
        if holds_arrays(path):
            return replace(arrays.open_cube(path, variable, band_axis), format=path.suffix.lower())
        if path.suffix.lower() in TEXT_SUFFIXES:
            header, names, rows = read_numbers(path)
            axis = [number(cell.lower().removesuffix("nm")) for cell in header]
            if names and not header and names[0].lower() in ("", "name", "class", "id", "wavelength"):
                axis, rows = list(rows[0]), rows[1:]
            wavelengths = in_nanometres(np.array(axis)) if axis and None not in axis else None
            return replace(arrays.array_raster(np.array(rows), band_axis, wavelengths), format="text table")
        if band_axis is not None:
            raise InputError(f"{path} says itself where its bands are. Leave out band_axis.")
        return _open_image(*find_pair(path))


def _open_image(header: Path | None, data: Path) -> Raster:
    from hsigraph.io.gdal import DRIVERS, open_gdal

    with data.open("rb") as stream:
        start = stream.read(16)
    if driver := next((driver for mark, driver in DRIVERS.items() if start.startswith(mark)), None):
        raster = open_gdal(data, driver)
        sidecar = Header.read(header) if header else None
        # A header of the same name may belong to another file, as when cube.tif was made from cube.img.
        if sidecar and header and find_pair(header)[1] == data:
            return replace(raster, **band_metadata(sidecar, raster.shape[2]))
        return raster
    if header is None:
        raise InputError(
            f"{data} has no ENVI header ({data.stem}.hdr) beside it, and is not a GeoTIFF, ERDAS, MATLAB, HDF5, "
            "NetCDF-4, NumPy or CSV file. Put its header beside it, or convert it."
        )
    return open_envi(Header.read(header), data)


def read_map(
    path: FilePath, shape: tuple[int, ...], what: str, variable: str | None = None
) -> tuple[NDArray[Any], dict[int, str]]:
    """A truth or a mask from a file of any format, with 0 for no data, and any class names it has."""
    path = existing(path)
    with reading(path):
        if holds_arrays(path):
            return arrays.find_map(path, shape, variable, what), {}
        if path.suffix.lower() in TEXT_SUFFIXES:
            values = np.array(read_numbers(path)[2])
            # As pandas saves it: the columns' numbers on top, and perhaps the rows' down the side.
            if len(values) == shape[0] + 1 and np.array_equal(values[0], np.arange(values.shape[1])):
                values = values[1:]
            return values, {}
        raster = open_raster(path)
        values = np.nan_to_num(raster.values(slice(None), slice(None)))
    if raster.shape[2] == 3 and raster.dtype == np.uint8 and (values != values[..., :1]).any():
        # A painted map: each colour is a class, and black is none.
        colors = np.append(values.astype(np.int64) @ [2**16, 2**8, 1], 0)
        return np.unique(colors, return_inverse=True)[1][:-1].reshape(raster.shape[:2]), {}
    return values[..., 0] if (values == values[..., :1]).all() else values, raster.class_names
