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
from hsigraph.io.containers.envi_header import Header
from hsigraph.io.files import require_room_to_unpack, require_size
from hsigraph.rasters.georeference import Georeference
from hsigraph.rasters.names import in_nanometres, wavelengths_in_names
from hsigraph.rasters.raster import Raster

_FORMATS = {"GTiff": "GeoTIFF", "HFA": "ERDAS Imagine", "LAN": "ERDAS LAN", "JP2OpenJPEG": "JPEG 2000"}
_CACHE_BYTES = 2**26
_WAVELENGTH_KEY = re.compile(r"(cent(er|re|ral)_?)?wavelength(_cent(er|re))?(_(nm|um))?|netcdf_dim_wave.*")


@contextmanager
def quietly() -> Iterator[None]:
    with warnings.catch_warnings(), rasterio.Env(GDAL_CACHEMAX=_CACHE_BYTES):
        warnings.simplefilter("ignore", NotGeoreferencedWarning)
        yield


def open_gdal(path: Path, driver: str) -> Raster:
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
        tags = [dataset.tags(i) | dataset.tags(i, ns="IMAGERY") for i in dataset.indexes]
        fields = {"alpha_band": roles.index(ColorInterp.alpha)} if ColorInterp.alpha in roles else {}
        fields |= band_metadata(tags, [name or "" for name in dataset.descriptions])
        fields |= _listed_by_band(dataset.tags() | dataset.tags(ns="ENVI"), dataset.count, path)
        palette = f"{path} holds indices into a palette, which are no spectra. Save it as RGB, or give it as truth=."
        return Raster(
            format=_FORMATS.get(driver, driver),
            shape=(*dataset.shape, dataset.count),
            dtype=dtype,
            read=partial(read_window, str(path.resolve()), driver, masked=masked),
            no_data=dataset.nodata,
            scale=np.array(dataset.scales),
            offset=np.array(dataset.offsets),
            georeference=georeference_of(dataset),
            class_names={int(key[6:]): v for key, v in tags[0].items() if re.fullmatch(r"CLASS_\d+", key)},
            notes=("the file's own mask is applied",) if masked else (),
            doubts=(palette,) if ColorInterp.palette in roles else (),
            **fields,
        )


def read_window(name: str, driver: str, rows: slice, cols: slice, *, masked: bool = False) -> NDArray[Any]:
    with quietly(), rasterio.open(name, driver=driver) as source:
        window = Window.from_slices(rows.indices(source.height)[:2], cols.indices(source.width)[:2])
        return source.read(window=window, masked=masked).transpose(1, 2, 0)[:: rows.step, :: cols.step]


def georeference_of(dataset: Any) -> Georeference | None:
    if dataset.transform.is_identity or dataset.transform.is_degenerate:
        return None
    return Georeference(tuple(dataset.transform)[:6], dataset.crs.to_wkt() if dataset.crs else None)


def band_metadata(tags: list[dict[str, str]], names: list[str]) -> dict[str, Any]:
    """What each band's tags and name say, as fields of a ``Raster``. An alpha band need say nothing."""
    tags = [{key.lower(): value.lower() for key, value in band.items()} for band in tags]
    bad = np.array([_is_flagged(band) for band in tags])
    fields: dict[str, Any] = {"bad_bands": {"flagged in the band metadata": bad} if bad.any() else {}}
    if names[-1].lower() == "alpha":
        fields["alpha_band"] = len(names) - 1
    for count in (len(tags), len(tags) - 1):
        if count and (found := _wavelengths(tags[:count], names[:count])) is not None:
            return fields | {"wavelengths": np.append(found, [np.nan] * (len(tags) - count))}
    return fields


def _is_flagged(tags: dict[str, str]) -> bool:
    good = tags.get("bbl") or tags.get("good_wavelengths") or "1"
    return good == "false" or not good.strip("0.") or tags.get("bad_band") in ("1", "true")


def _listed_by_band(tags: dict[str, str], n_bands: int, path: Path) -> dict[str, Any]:
    """ENVI's lists, which converters copy into the metadata of the whole file."""
    lists = {
        key: tags[key] for key in ("wavelength", "bbl") if tags.get(key, "").count(",") == n_bands - 1 > 0
    }
    lists["wavelength units"] = tags.get("wavelength_units", "")
    return Header("".join(f"{key} = {value}\n" for key, value in lists.items()), path).band_metadata(n_bands)


def _wavelengths(tags: list[dict[str, str]], names: list[str]) -> NDArray[np.float64] | None:
    for key in sorted(filter(_WAVELENGTH_KEY.fullmatch, tags[0]), key=len):
        if all(found := [re.match(r"\s*([\d.]+(?:e[-+]?\d+)?)\s*(.*)", band.get(key, "")) for band in tags]):
            parts = [match.groups() for match in found if match]
            unit = key[-2:] if key[-3:-2] == "_" else parts[0][1] or tags[0].get("wavelength_units", "")
            return in_nanometres([float(value) for value, _ in parts], unit)
    return wavelengths_in_names(names)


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
