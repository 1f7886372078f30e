"""ENVI images and spectral libraries. GDAL refuses many real headers, so it only interprets their map info."""

import gzip
import re
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hsigraph.errors import DataWarning, InputError, check_choice
from hsigraph.io.envi_header import Header, in_nanometres
from hsigraph.io.raster import Raster, require_size
from hsigraph.scene import Georeference

_AXES = {"bsq": (2, 0, 1), "bil": (0, 2, 1), "bip": (0, 1, 2)}
_MAP_KEYS = ("map info", "projection info", "coordinate system string")


def open_envi(header: Header, data: Path) -> Raster:
    shape, dtype = header.shape, header.dtype
    axes = _AXES[check_choice(f"{header.source}: interleave", header.word("interleave", "bsq"), _AXES)]
    if is_library := "library" in header.word("file type") or data.suffix.lower() == ".sli":
        shape, axes = (shape[0], 1, shape[1]), _AXES["bip"]
    whole = _opener(header, data, tuple(shape[axis] for axis in axes))
    return Raster(
        format="ENVI spectral library" if is_library else f"ENVI {header.word('interleave', 'bsq')}",
        shape=shape,
        dtype=dtype,
        # Mapped anew each time, so that the pages read do not stay resident.
        read=lambda rows, cols: np.asarray(whole().transpose(np.argsort(axes))[rows, cols]),
        georeference=_georeference(header),
        is_table=is_library,
        **band_metadata(header, shape[2]),
    )


def band_metadata(header: Header, n_bands: int) -> dict[str, Any]:
    """What a header says about the values, as fields of a ``Raster``. A GeoTIFF may have such a sidecar."""
    good, gain, offset = (
        header.numbers(key, n_bands) for key in ("bbl", "data gain values", "data offset values")
    )
    factor = header.number("reflectance scale factor") or 1
    wavelengths = header.wavelengths(n_bands)
    fields = {
        "wavelengths": wavelengths_in_names(header.items("band names"), n_bands)
        if wavelengths is None
        else wavelengths,
        "good_bands": None if good is None else good != 0,
        "no_data": header.number("data ignore value"),
        "scale": None if gain is None and factor == 1 else (1 if gain is None else gain) / factor,
        "offset": None if offset is None else offset / factor,
        "class_names": dict(enumerate(header.items("class names") or header.items("spectra names"))) or None,
    }
    return {key: value for key, value in fields.items() if value is not None}


def wavelengths_in_names(names: list[str], n_bands: int) -> NDArray[np.float64] | None:
    """From band names such as ``376.44 Nanometers``."""
    found = [re.search(r"(\d+\.?\d*) ?(nano|nm|micro|[uµμ]m)", name.lower()) for name in names]
    matches = [match for match in found if match]
    return (
        in_nanometres(np.array([float(m[1]) for m in matches]), matches[0][2])
        if len(matches) == n_bands
        else None
    )


def _opener(header: Header, data: Path, shape: tuple[int, ...]) -> Callable[[], NDArray[Any]]:
    dtype, offset = header.dtype, header.integer("header offset", 0)
    needed = offset + shape[0] * shape[1] * shape[2] * dtype.itemsize
    if header.integer("file compression", 0):
        content = bytearray()
        with gzip.open(data) as stream:
            try:
                while len(content) < needed and (block := stream.read1(2**20)):
                    content += block
            except EOFError:
                pass
        require_size(data, needed, len(content))
        return lambda: np.ndarray(shape, dtype, content, offset)
    require_size(data, needed)
    if (found := data.stat().st_size) >= needed + (needed - offset) / min(shape[0], 100) + 1024:
        message = f"{data} holds {found} bytes, but its header describes only {needed}. Check its size and data type."
        warnings.warn(message, DataWarning, stacklevel=2)
    return lambda: np.memmap(data, dtype, "r", offset, shape)


def _georeference(header: Header) -> Georeference | None:
    if "map info" not in header.entries:
        return None
    from rasterio.io import MemoryFile

    from hsigraph.io.gdal import georeference_of, quietly

    text = "ENVI\nsamples = 2\nlines = 2\nbands = 1\ndata type = 1\ninterleave = bsq\nbyte order = 0\n"
    text += "".join(
        f"{key} = {{{' '.join(header.entries[key].split())}}}\n" for key in _MAP_KEYS if key in header.entries
    )
    with MemoryFile(bytes(4), filename="a.img") as image, quietly():
        folder = image.name.split("/")[2]
        with MemoryFile(text.encode(), dirname=folder, filename="a.hdr"), image.open() as dataset:
            if (found := georeference_of(dataset)) is None:
                raise InputError(f"{header.source}: 'map info' cannot be read. Correct or remove that entry.")
            return found
