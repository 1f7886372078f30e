"""TIFF files with a page for each band: plain, ImageJ and OME. GDAL alone would read the first page."""

import logging
import math
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hsigraph.errors import InputError
from hsigraph.io.containers.gdal import open_gdal, read_window
from hsigraph.io.files import require_size
from hsigraph.rasters.axes import CLEARLY, level_spreads
from hsigraph.rasters.conventions import as_raster
from hsigraph.rasters.names import in_nanometres, wavelengths_in_names
from hsigraph.rasters.raster import Raster
from hsigraph.rasters.variables import Variable, Variables


def open_tiff(path: Path, band_axis: int | None) -> Raster:
    import tifffile

    first = open_gdal(path, "GTiff")
    with _without_remarks(), tifffile.TiffFile(path) as file:
        images = [page.aspage() for page in file.pages]
        images = [page for page in images if not (page.is_reduced or page.is_mask)]
        series = file.series[0]
        pages = [page for page in images if page.shape == series.keyframe.shape]
        if file.is_ome and len(file.series) > 1:
            pages = pages[: series.size // series.keyframe.size]
        count = max(len(pages), series.size // series.keyframe.size)
        doubts = _doubts(path, len(images) - len(pages), series.shape, series.axes, count)
        if count == 1:
            return replace(first, doubts=first.doubts + doubts)
        stack = _stack(path, series, pages, count)
        kind = {"ome": "OME-TIFF", "imagej": "ImageJ TIFF"}.get(series.kind, "multi-page TIFF")
        wavelengths = _wavelengths(file, pages)
        unlabelled = series.kind == "shaped" and "Q" in series.axes
    # tifffile saves a (rows, cols, bands) array as a page for each row, and marks nothing.
    if band_axis is None and unlabelled and _bands_come_last(stack):
        band_axis = 2
        doubts += (
            f"{path} looks like a saved array with its bands last. Set band_axis=0 if each page is a band.",
        )
    raster = as_raster(Variables(kind, {"pages": stack}), "pages", band_axis or 0)
    if band_axis is None:
        raster = replace(raster, axes=f"each of {count} pages is a band; band_axis=2 takes each as a row")
    return replace(
        raster,
        wavelengths=wavelengths if wavelengths is not None and len(wavelengths) == raster.shape[2] else None,
        no_data=first.no_data,
        georeference=None if band_axis else first.georeference,
        doubts=doubts,
    )


@contextmanager
def _without_remarks() -> Iterator[None]:
    """tifffile logs about tags that are GDAL's to read."""
    logger = logging.getLogger("tifffile")
    silence = logging.Filter("nothing")
    logger.addFilter(silence)
    try:
        yield
    finally:
        logger.removeFilter(silence)


def _doubts(path: Path, n_others: int, shape: tuple[int, ...], axes: str, count: int) -> tuple[str, ...]:
    doubts = []
    if n_others > 0:
        doubts.append(f"{path} also has {n_others} page(s) of another image, which are left out.")
    planes = math.prod(side for side, axis in zip(shape, axes, strict=True) if axis not in "YX")
    if count > 1 and len(shape) > 3:
        doubts.append(
            f"{path} has the axes {axes} {shape}. All {planes} planes are bands; bands= takes some."
        )
    return tuple(doubts)


def _stack(path: Path, series: Any, pages: list[Any], count: int) -> Variable:
    """``(planes, rows, cols)``. A page of several samples is as many planes."""
    page = series.keyframe
    samples = page.samplesperpixel
    dtype = series.dtype.newbyteorder(series.parent.byteorder)
    if series.dataoffset is not None and series.size == count * page.size and samples == 1:
        start = series.dataoffset
        shape = (count, page.imagelength, page.imagewidth)
        require_size(path, start + series.nbytes)
        return Variable(shape, dtype, lambda key: np.memmap(path, dtype, "r", start, shape)[key])
    if len(pages) < count:
        raise InputError(
            f"{path} describes {count} planes but holds {len(pages)}. Save them all in one file."
        )
    require_size(path, max(max(np.add(each.dataoffsets, each.databytecounts)) for each in pages))
    names = [f"GTIFF_DIR:off:{each.offset}:{path.resolve()}" for each in pages]

    def read(key: tuple[slice, ...]) -> NDArray[Any]:
        wanted = np.arange(count * samples)[key[0]]
        held = {i: read_window(names[i], "GTiff", key[1], key[2]) for i in np.unique(wanted // samples)}
        return np.stack([held[plane // samples][..., plane % samples] for plane in wanted])

    return Variable((count * samples, page.imagelength, page.imagewidth), series.dtype, read)


def _bands_come_last(stack: Variable) -> bool:
    spreads = level_spreads(stack.read(tuple(slice(None, None, 1 + side // 24) for side in stack.shape)))
    pages, rows, cols = stack.shape
    by_shape = pages == rows != cols or cols < min(pages, rows)
    return bool(spreads[2] > CLEARLY * spreads[:2].max() or (by_shape and spreads[2] > spreads[0]))


def _wavelengths(file: Any, pages: list[Any]) -> NDArray[np.float64] | None:
    if file.is_ome:
        channels = re.findall(r"<(?:\w+:)?Channel\b[^>]*", file.ome_metadata)
        channels = [dict(re.findall(r'(\w+)="([^"]*)"', channel)) for channel in channels]
        if channels and all("EmissionWavelength" in channel for channel in channels):
            values = [float(channel["EmissionWavelength"]) for channel in channels]
            return in_nanometres(values, channels[0].get("EmissionWavelengthUnit", "nm"))
        return wavelengths_in_names([channel.get("Name", "") for channel in channels])
    labels = (file.imagej_metadata or {}).get("Labels")
    return wavelengths_in_names(
        labels or [page.tags.valueof("PageName") or page.description for page in pages]
    )
