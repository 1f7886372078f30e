"""Telling what kind of file a path is, and opening it."""

from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from hsigraph.errors import InputError
from hsigraph.io.arrays import array_reader, find_cube
from hsigraph.io.containers.alpha import resolve_alpha
from hsigraph.io.containers.envi import map_info, open_envi
from hsigraph.io.containers.envi_header import Header, find_pair, header_text
from hsigraph.io.containers.esri import is_esri, open_esri
from hsigraph.io.containers.hdf5 import read_hdf5
from hsigraph.io.containers.signatures import gdal_driver, unreadable
from hsigraph.io.files import FilePath, existing, first_bytes, reading
from hsigraph.io.folders import Choice, choose_files, stands_for_its_folder
from hsigraph.io.inputs import declare
from hsigraph.io.sidecars.completing import with_sidecars
from hsigraph.io.sidecars.wavelengths import wavelength_lists, with_listed_wavelengths
from hsigraph.io.stacks import band_files, is_pattern, stack
from hsigraph.io.tables.exports import usgs_wavelength_lists
from hsigraph.io.tables.opening import open_table
from hsigraph.io.tables.text import TABLE_SUFFIXES
from hsigraph.rasters.raster import Raster


def open_raster(path: FilePath, *, variable: str | None = None, band_axis: int | None = None) -> Raster:
    """A file, a Zarr store, a product's folder, or a folder or pattern with a file for each band."""
    path = Path(path).expanduser() if is_pattern(path) else existing(path, folder_too=True)
    with reading(path):
        if not (choice := _files_within(path)):
            return _open_file(path, variable, band_axis)
        raster = stack(path, choice.files, partial(_open_file, variable=variable, band_axis=band_axis))
        raster = replace(raster, notes=raster.notes + choice.notes, doubts=raster.doubts + choice.doubts)
        return raster if raster.path else with_listed_wavelengths(raster, path)


def declare_files(path: Path) -> None:
    """Open a path just far enough for its readers to declare their files. What is read whole is not opened."""
    with reading(path):
        if path.is_dir() or _is_table(path):
            usgs_wavelength_lists(path.absolute() if path.is_dir() else path.absolute().parent)
        choice = _files_within(path)
        for file in choice.files if choice else [path]:
            if _is_table(declare(file)):
                continue
            wavelength_lists(file)
            if not (read_variables := array_reader(file)):
                with_sidecars(open_image(file), find_pair(file)[1])
            elif read_variables is read_hdf5:
                read_variables(file)
        if choice:
            wavelength_lists(path)


def _files_within(path: Path) -> Choice | None:
    """None for a path that is read as one file."""
    if is_pattern(path):
        return Choice(band_files(path))
    if path.is_dir():
        return None if array_reader(path) else choose_files(path)
    return choose_files(path.parent, path) if stands_for_its_folder(path) else None


def _is_table(path: Path) -> bool:
    return path.suffix.lower() in TABLE_SUFFIXES


def _open_file(path: Path, variable: str | None, band_axis: int | None) -> Raster:
    with reading(path):
        if read_variables := array_reader(path):
            raster = find_cube(path, read_variables(path), variable, band_axis)
        elif _is_table(path):
            return open_table(path, variable, band_axis)
        else:
            raster = resolve_alpha(with_sidecars(open_image(path, band_axis), find_pair(path)[1]))
            if raster.wavelengths is not None and np.isnan(raster.wavelengths).any():
                raster = replace(raster, wavelengths=None).doubting(
                    f"Not every band of {path} has a wavelength, so none is used."
                )
        return with_listed_wavelengths(replace(raster, path=path), path)


def open_image(path: Path, band_axis: int | None = None) -> Raster:
    """An image file of any format, with all its bands as they are stored."""
    header, data = find_pair(path)
    start = first_bytes(declare(data))
    if b"<VRTDataset" in start:
        from hsigraph.io.containers.vrt import open_vrt

        raster = open_vrt(data, open_image)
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
    return raster


def _open_with_gdal(data: Path, driver: str, header: Path | None, band_axis: int | None) -> Raster:
    from hsigraph.io.containers.gdal import open_gdal
    from hsigraph.io.containers.tiff import open_tiff

    raster = open_tiff(data, band_axis) if driver == "GTiff" else open_gdal(data, driver)
    # A header of the same name may belong to another file, as when cube.tif was made from cube.img.
    if header and find_pair(header)[1] == data:
        stated = Header.read(header)
        georeference = raster.georeference or map_info(stated)
        return replace(raster, georeference=georeference, **stated.band_metadata(raster.shape[2]))
    return raster
