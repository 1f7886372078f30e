"""GeoTIFF, ERDAS, PNG, JPEG and JPEG 2000, through GDAL."""

import math
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
from numpy.typing import NDArray
from rasterio.enums import ColorInterp, MaskFlags
from rasterio.errors import NotGeoreferencedWarning
from rasterio.windows import Window

from hsigraph.errors import InputError
from hsigraph.io.containers.pam import checked_pam
from hsigraph.io.containers.tags import band_metadata
from hsigraph.io.documents import read_document
from hsigraph.io.files import require_room_to_unpack, require_size
from hsigraph.io.inputs import declare, named_in
from hsigraph.rasters.georeference import Georeference
from hsigraph.rasters.raster import Raster

_FORMATS = {"GTiff": "GeoTIFF", "HFA": "ERDAS Imagine", "LAN": "ERDAS LAN", "JP2OpenJPEG": "JPEG 2000"}
_CACHE_BYTES = 2**26


@contextmanager
def quietly() -> Iterator[None]:
    with warnings.catch_warnings(), rasterio.Env(GDAL_CACHEMAX=_CACHE_BYTES):
        warnings.simplefilter("ignore", NotGeoreferencedWarning)
        yield


def open_gdal(path: Path, driver: str) -> Raster:
    _declare_sidecars(path.resolve())
    with quietly(), rasterio.open(path.resolve(), driver=driver) as dataset:
        if "complex" in dataset.dtypes[0]:
            raise InputError(f"{path} holds complex numbers. Save their magnitudes instead.")
        require_size(path, _described_bytes(dataset, path))
        dtype = np.dtype(dataset.dtypes[0])
        roles = dataset.colorinterp
        if dataset.compression:
            samples = 1 if dataset.profile.get("interleave") == "band" else dataset.count
            require_room_to_unpack(path, math.prod(dataset.block_shapes[0]) * samples * dtype.itemsize)
        masked = dataset.mask_flag_enums[0] == [MaskFlags.per_dataset]
        tags = [_tags_of_band(dataset, band) for band in dataset.indexes]
        names = [name or "" for name in dataset.descriptions]
        stated = band_metadata(path, dataset.tags() | dataset.tags(ns="ENVI"), tags, names)
        palette = f"{path} holds indices into a palette, which are no spectra. Save it as RGB, or give it as truth=."
        raster = Raster(
            format=_FORMATS.get(driver, driver),
            shape=(*dataset.shape, dataset.count),
            dtype=dtype,
            read=partial(read_window, str(path.resolve()), driver, masked=masked),
            no_data=dataset.nodata,
            scale=np.array(dataset.scales),
            offset=np.array(dataset.offsets),
            georeference=georeference_of(dataset),
            class_names={int(key[6:]): v for key, v in tags[0].items() if re.fullmatch(r"CLASS_\d+", key)},
            band_names=tuple(names),
            notes=("the file's own mask is applied",) if masked else (),
            doubts=(palette,) if ColorInterp.palette in roles else (),
            alpha_band=roles.index(ColorInterp.alpha) if ColorInterp.alpha in roles else None,
        )
        if raster.georeference is None and dataset.gcps[0]:
            raster = raster.doubting(
                f"The ground control points of {path} are not used, so the maps are not georeferenced. "
                "Warp the image first, as with gdalwarp."
            )
    return raster.completed(stated)


def read_window(name: str, driver: str, rows: slice, cols: slice, *, masked: bool = False) -> NDArray[Any]:
    with quietly(), rasterio.open(name, driver=driver) as source:
        window = Window.from_slices(rows.indices(source.height)[:2], cols.indices(source.width)[:2])
        return source.read(window=window, masked=masked).transpose(1, 2, 0)[:: rows.step, :: cols.step]


def georeference_of(dataset: Any) -> Georeference | None:
    if dataset.transform.is_identity or dataset.transform.is_degenerate:
        return None
    return Georeference(tuple(dataset.transform)[:6], dataset.crs.to_wkt() if dataset.crs else None)


def _declare_sidecars(path: Path) -> None:
    """GDAL opens these by itself, with no limit on their size."""
    suffix = path.suffix[1:]
    world_files = (f"{suffix[:1]}{suffix[-1:]}w", f"{suffix}w", "wld", "tab")
    for file in named_in(path.parent, *(f"{path.stem}.{end}" for end in world_files)):
        read_document(file)
    for file in named_in(path.parent, f"{path.name}.aux.xml"):
        checked_pam(file)
    for file in named_in(
        path.parent, f"{path.name}.msk", f"{path.name}.aux", f"{path.stem}.aux", f"{path.stem}.ige"
    ):
        declare(file)


def _tags_of_band(dataset: Any, band: int) -> dict[str, str]:
    """Of every domain. The default one has the last word."""
    domains = [
        name for name in dataset.tag_namespaces(band) if name and not name.startswith(("xml:", "json:"))
    ]
    return {key: value for domain in (*domains, None) for key, value in dataset.tags(band, ns=domain).items()}


def _described_bytes(dataset: Any, path: Path) -> int:
    """Where the file should end. GDAL would pad some cut files with zeros."""
    values = dataset.height * dataset.width * dataset.count * np.dtype(dataset.dtypes[0]).itemsize
    if dataset.driver == "LAN":
        with path.open("rb") as stream:
            four_bits = 1 in stream.read(8)[6:]  # the header's code for its packing
        return 128 + (values // 2 if four_bits else values)
    if dataset.driver != "GTiff":
        return 0
    block_rows, block_cols = dataset.block_shapes[0]
    last_block = f"{(dataset.width - 1) // block_cols}_{(dataset.height - 1) // block_rows}"

    def stated(part: str, band: int) -> int:
        return int(dataset.get_tag_item(f"BLOCK_{part}_{last_block}", "TIFF", bidx=band) or 0)

    return max(stated("OFFSET", band) + stated("SIZE", band) for band in (1, dataset.count))
