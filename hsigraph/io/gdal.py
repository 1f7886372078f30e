"""GeoTIFF, ERDAS and PNG, through GDAL."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
from numpy.typing import NDArray
from rasterio.enums import ColorInterp, MaskFlags
from rasterio.errors import NotGeoreferencedWarning
from rasterio.windows import Window

from hsigraph.errors import InputError
from hsigraph.io.envi import wavelengths_in_names
from hsigraph.io.envi_header import in_nanometres
from hsigraph.io.raster import Raster, require_size
from hsigraph.scene import Georeference

# Named drivers only: some of GDAL's others follow links to other files and hosts.
DRIVERS = {
    b"II*\0": "GTiff",
    b"MM\0*": "GTiff",
    b"II+\0": "GTiff",
    b"MM\0+": "GTiff",
    b"EHFA_HEADER": "HFA",
    b"HEAD74": "LAN",
    b"HEADER": "LAN",
    b"\x89PNG": "PNG",
}


@contextmanager
def quietly() -> Iterator[None]:
    with warnings.catch_warnings(), rasterio.Env(GDAL_CACHEMAX=128):
        warnings.simplefilter("ignore", NotGeoreferencedWarning)
        yield


def open_gdal(path: Path, driver: str) -> Raster:
    with quietly(), rasterio.open(path.resolve(), driver=driver) as dataset:
        require_size(path, _described_bytes(dataset, path))
        indexes = [
            i
            for i, role in zip(dataset.indexes, dataset.colorinterp, strict=True)
            if role != ColorInterp.alpha or dataset.count > 4
        ]
        if "complex" in dataset.dtypes[0]:
            raise InputError(f"{path} holds complex numbers. Save their magnitudes instead.")
        masked = driver != "PNG" and MaskFlags.per_dataset in dataset.mask_flag_enums[0]
        height, width = dataset.shape

        def read(rows: slice, cols: slice) -> NDArray[Any]:
            window = Window.from_slices(rows.indices(height)[:2], cols.indices(width)[:2])
            with quietly(), rasterio.open(path.resolve(), driver=driver) as source:
                return source.read(indexes, window=window, masked=masked).transpose(1, 2, 0)[
                    :: rows.step, :: cols.step
                ]

        names = {
            int(key[6:]): name
            for key, name in dataset.tags(1).items()
            if key[:6] == "CLASS_" and key[6:].isdigit()
        }
        return Raster(
            format={"GTiff": "GeoTIFF", "HFA": "ERDAS Imagine", "LAN": "ERDAS LAN"}.get(driver, driver),
            shape=(height, width, len(indexes)),
            dtype=np.dtype(dataset.dtypes[0]),
            read=read,
            wavelengths=_wavelengths(dataset, indexes),
            no_data=dataset.nodata,
            scale=np.array(dataset.scales)[np.array(indexes) - 1],
            offset=np.array(dataset.offsets)[np.array(indexes) - 1],
            georeference=georeference_of(dataset),
            class_names=names,
        )


def georeference_of(dataset: Any) -> Georeference | None:
    if dataset.transform.is_identity or dataset.transform.is_degenerate:
        return None
    return Georeference(tuple(dataset.transform)[:6], dataset.crs.to_wkt() if dataset.crs else None)


def _wavelengths(dataset: Any, indexes: list[int]) -> NDArray[np.float64] | None:
    tags = [
        {key.lower(): value for key, value in (dataset.tags(i) | dataset.tags(i, ns="IMAGERY")).items()}
        for i in indexes
    ]
    for key, unit in (("wavelength", tags[0].get("wavelength_units", "")), ("central_wavelength_um", "um")):
        if all(key in band for band in tags):
            return in_nanometres(np.array([float(band[key].split()[0]) for band in tags]), unit.lower())
    return wavelengths_in_names([name or "" for name in dataset.descriptions], len(indexes))


def _described_bytes(dataset: Any, path: Path) -> int:
    """Where the file should end. GDAL would pad some cut files with zeros."""
    values = dataset.height * dataset.width * dataset.count * np.dtype(dataset.dtypes[0]).itemsize
    if dataset.driver == "LAN":
        with path.open("rb") as stream:
            return 128 + (
                values // 2 if 1 in stream.read(8)[6:] else values
            )  # packing 1 is four bits a value
    if dataset.driver != "GTiff":
        return 0
    down, across = (
        (side - 1) // block for side, block in zip(dataset.shape, dataset.block_shapes[0], strict=True)
    )
    ends = [
        sum(
            int(dataset.get_tag_item(f"BLOCK_{part}_{across}_{down}", "TIFF", bidx=band) or 0)
            for part in ("OFFSET", "SIZE")
        )
        for band in (1, dataset.count)
    ]
    return max(ends)
