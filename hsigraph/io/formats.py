"""Telling what kind of file a path is, and opening it."""

from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from hsigraph.errors import InputError
from hsigraph.io.arrays import array_reader, find_cube
from hsigraph.io.containers.alpha import resolve_alpha
from hsigraph.io.containers.envi import open_envi
from hsigraph.io.containers.envi_header import Header, find_pair, header_text
from hsigraph.io.containers.esri import is_esri, open_esri
from hsigraph.io.containers.signatures import gdal_driver, unreadable
from hsigraph.io.files import FilePath, existing, first_bytes, reading
from hsigraph.io.products import enmap
from hsigraph.io.stacks import band_files, is_pattern, stack
from hsigraph.io.tables.opening import open_table
from hsigraph.io.tables.text import TABLE_SUFFIXES
from hsigraph.rasters.raster import Raster

_DEEPEST_VRT = 4


def open_raster(path: FilePath, *, variable: str | None = None, band_axis: int | None = None) -> Raster:
    """A file, a Zarr store, or a folder or pattern with a file for each band."""
    path = Path(path).expanduser() if is_pattern(path) else existing(path, folder_too=True)
    with reading(path):
        if path.exists() and (read_variables := array_reader(path)):
            return find_cube(path, read_variables(path), variable, band_axis)
        if not path.is_file():
            return stack(path, band_files(path), partial(open_raster, variable=variable, band_axis=band_axis))
        if path.suffix.lower() in TABLE_SUFFIXES:
            return open_table(path, variable, band_axis)
        raster = resolve_alpha(open_image(path, band_axis))
    if raster.wavelengths is not None and np.isnan(raster.wavelengths).any():
        return replace(raster, wavelengths=None).noting("not every band has a wavelength, so none is used")
    return raster


def open_image(path: Path, band_axis: int | None = None, depth: int = 0) -> Raster:
    """An image file of any format, with all its bands as they are stored."""
    header, data = find_pair(path)
    start = first_bytes(data)
    if b"<VRTDataset" in start:
        raster = _open_vrt(data, depth)
    elif driver := gdal_driver(start):
        raster = _open_with_gdal(data, driver, header, band_axis)
    elif header is None:
        raise unreadable(data, start)
    elif is_esri(text := header_text(header)):
        raster = open_esri(header, text, data)
    else:
        raster = open_envi(Header(text, header), data)
    if band_axis is not None and raster.axes == Raster.axes:
        raise InputError(f"{path} says itself where its bands are. Leave out band_axis.")
    return enmap.with_metadata(raster, data)


def _open_vrt(path: Path, depth: int) -> Raster:
    from hsigraph.io.containers.vrt import open_vrt

    if depth > _DEEPEST_VRT:
        raise InputError(f"{path} is among VRTs that name each other. Build it again from the images.")
    return open_vrt(path, partial(open_image, depth=depth + 1))


def _open_with_gdal(data: Path, driver: str, header: Path | None, band_axis: int | None) -> Raster:
    from hsigraph.io.containers.gdal import open_gdal
    from hsigraph.io.containers.tiff import open_tiff

    raster = open_tiff(data, band_axis) if driver == "GTiff" else open_gdal(data, driver)
    # A header of the same name may belong to another file, as when cube.tif was made from cube.img.
    if header and find_pair(header)[1] == data:
        return replace(raster, **Header.read(header).band_metadata(raster.shape[2]))
    return raster
