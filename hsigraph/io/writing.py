"""Maps and cubes for a GIS. Each label has its code there, as ``codes.py`` says."""

import errno
import os
import shutil
import tempfile
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
import rasterio.shutil
from numpy.typing import NDArray
from rasterio.io import MemoryFile

from hsigraph.errors import DataWarning
from hsigraph.io.codes import coded, complete_codes
from hsigraph.io.containers.envi import map_entries, map_info
from hsigraph.io.containers.envi_header import DATA_TYPES, Header, format_header
from hsigraph.io.containers.gdal import quietly
from hsigraph.rasters.georeference import Georeference

_COG_ABOVE = 1024  # rows or columns, beyond which a map gets tiles and overviews
_CACHE_BYTES = 2**26


def write_labels(
    folder: Path,
    labels: NDArray[Any],
    georeference: Georeference | None,
    names: list[str],
    colors: NDArray[np.uint8],
    codes: list[int] | None = None,
) -> None:
    """Write ``labels.tif``, and ``labels.img`` with its header as an ENVI classification."""
    codes = complete_codes(codes or [], len(names))
    classes, no_data = coded(labels, codes)
    color_of = dict(zip(codes, colors.tolist(), strict=True))
    name_of = dict(zip(codes, names, strict=True))
    has_palette = classes.itemsize <= 2
    with _geotiff(
        folder / "labels.tif", classes[..., None], georeference, no_data, compress="deflate"
    ) as dataset:
        if has_palette:
            opaque = {code: (*color, 255) for code, color in color_of.items()}
            dataset.write_colormap(1, opaque | {no_data: (0, 0, 0, 0)})
        dataset.update_tags(1, **{f"CLASS_{code}": name for code, name in name_of.items()})
        dataset.write(classes, 1)
    entries = _envi_classes(name_of, color_of) if has_palette else {}
    write_envi(folder / "labels.img", classes[..., None], georeference, no_data, entries)


def as_item(name: str) -> str:
    """As a list in an ENVI header can hold it."""
    return " ".join(name.translate(str.maketrans(",{}", ";()")).split())


def _envi_classes(names: dict[int, str], colors: dict[int, list[int]]) -> dict[str, Any]:
    """ENVI lists every value from 0 to the highest, whether it is used or not."""
    values = range(max(names, default=0) + 1)
    listed = [names.get(value, "Unused" if value else "Unclassified") for value in values]
    written = list(map(as_item, listed))
    if changed := [f"{old!r} is {new!r}" for old, new in zip(listed, written, strict=True) if old != new]:
        message = (
            "An ENVI header cannot hold commas, braces or runs of spaces in a name, so in labels.hdr "
            f"{', '.join(changed[:3])}. labels.tif has the names unchanged."
        )
        warnings.warn(message, DataWarning, stacklevel=3)
    return {
        "file type": "ENVI Classification",
        "classes": len(values),
        "class names": written,
        "class lookup": [channel for value in values for channel in colors.get(value, (0, 0, 0))],
    }


def write_cube(
    path: Path,
    cube: NDArray[np.float32],
    georeference: Georeference | None,
    wavelengths: NDArray[np.float64] | None,
) -> None:
    """Write a GeoTIFF if the name ends in ``.tif``, and otherwise an ENVI image. NaN is no data."""
    if path.suffix != ".tif":
        entries = (
            {}
            if wavelengths is None
            else {"wavelength units": "Nanometers", "wavelength": wavelengths.tolist()}
        )
        return write_envi(path, cube, georeference, np.nan, entries)
    with _geotiff(path, cube, georeference, np.nan, interleave="band", bigtiff="if_safer") as dataset:
        for band in range(cube.shape[2]):
            if wavelengths is not None:
                dataset.update_tags(band + 1, wavelength=wavelengths[band], wavelength_units="Nanometers")
            dataset.write(cube[..., band], band + 1)
    return None


def write_named_bands(
    path: Path,
    strips: Iterable[NDArray[np.float32]],
    shape: tuple[int, ...],
    georeference: Georeference | None,
    names: list[str],
) -> None:
    """A GeoTIFF of any size, from its ``(rows, cols, bands)`` strips. NaN is no data."""
    height, width = shape
    n_bytes = 4 * height * width * len(names)
    no_room = OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
    if shutil.disk_usage(path.parent).free < n_bytes:
        raise no_room
    options = {"dtype": "float32", "nodata": np.nan, "interleave": "band", "bigtiff": "if_safer"}
    with (
        quietly(),
        rasterio.Env(GDAL_CACHEMAX=_CACHE_BYTES),
        rasterio.open(
            path, "w", "GTiff", width, height, len(names), **options, **_placement(georeference)
        ) as dataset,
    ):
        dataset.descriptions = names
        top = 0
        for strip in strips:
            dataset.write(np.moveaxis(strip, 2, 0), window=((top, top + len(strip)), (0, width)))
            top += len(strip)
    if path.stat().st_size < n_bytes:  # GDAL raises no error for what it writes on closing
        raise no_room


@contextmanager
def _geotiff(
    path: Path, cube: NDArray[Any], georeference: Georeference | None, no_data: float, **options: Any
) -> Iterator[Any]:
    """Made in memory, since on a full disk GDAL prints its errors and may leave half a file."""
    height, width, count = cube.shape
    with quietly(), MemoryFile() as memory:
        options |= _placement(georeference)
        with memory.open(
            "GTiff", width, height, count, dtype=cube.dtype, nodata=no_data, **options
        ) as dataset:
            yield dataset
        if count > 1 or max(height, width) <= _COG_ABOVE:
            path.write_bytes(memory.getbuffer())
            return
        with MemoryFile() as optimized:
            resampling = "nearest" if cube.dtype.kind == "u" else "average"
            rasterio.shutil.copy(
                memory.name,
                optimized.name,
                driver="COG",
                compress="deflate",
                level=1,
                resampling=resampling,
                bigtiff="if_safer",
            )
            path.write_bytes(optimized.getbuffer())


def _placement(georeference: Georeference | None) -> dict[str, Any]:
    if georeference is None:
        return {}
    return {"transform": rasterio.Affine(*georeference.transform), "crs": georeference.crs}


def write_envi(
    path: Path, cube: NDArray[Any], georeference: Georeference | None, no_data: float, entries: dict[str, Any]
) -> None:
    with path.open("wb") as stream:
        stream.writelines(
            cube[..., band].astype(cube.dtype.newbyteorder("<")).tobytes() for band in range(cube.shape[2])
        )
    layout = dict(zip(("lines", "samples", "bands"), cube.shape, strict=True)) | {
        "header offset": 0,
        "file type": "ENVI Standard",
        "data type": next(code for code, name in DATA_TYPES.items() if name == cube.dtype.str[1:]),
        "interleave": "bsq",
        "byte order": 0,
        "data ignore value": no_data,
    }
    place = _map_entries(georeference, path.name) if georeference else {}
    header = format_header({"description": ["hsigraph"]} | layout | place | entries)
    path.with_suffix(".hdr").write_text(header, encoding="utf-8")


def _map_entries(georeference: Georeference, name: str) -> dict[str, list[str]]:
    """As GDAL words them, if they read back as the same grid: ENVI cannot express every one."""
    with quietly(), rasterio.Env(GDAL_PAM_ENABLED="NO"), tempfile.TemporaryDirectory() as folder:
        rasterio.open(
            Path(folder, "a.img"), "w", "ENVI", 2, 2, 1, dtype="uint8", **_placement(georeference)
        ).close()
        header = Header.read(Path(folder, "a.hdr"))
    read_back = map_info(header)
    a, b, _, d, e, _ = georeference.transform
    slack = 1e-6 * np.abs([a, b, d, e]).max()
    if read_back and np.allclose(read_back.transform, georeference.transform, rtol=1e-9, atol=slack):
        return map_entries(header)
    message = f"ENVI's map info cannot hold this sheared or unevenly rotated grid, so {name} has none."
    warnings.warn(f"{message} Use the GeoTIFF.", DataWarning, stacklevel=2)
    return {}
