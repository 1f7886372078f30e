"""HDF5, and with it NetCDF-4 and MATLAB 7.3."""

import math
import re
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from hsigraph.io.files import first_bytes, require_room_to_unpack, require_size
from hsigraph.io.inputs import declare
from hsigraph.rasters.variables import Variable, Variables, text

_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_LINKS = ("DIMENSION_LIST", "REFERENCE_LIST")
_BARE_DIMENSION = "This is a netCDF dimension but not"


def is_hdf5(start: bytes) -> bool:
    return _SIGNATURE in (start[:8], start[512:520])


def read_hdf5(path: Path) -> Variables:
    import h5py

    is_matlab = first_bytes(path, 6) == b"MATLAB"
    arrays = {}
    groups = {}
    order = slice(None, None, -1 if is_matlab else 1)  # MATLAB stores its axes in reverse

    def read(name: str, key: tuple[slice, ...]) -> Any:
        with h5py.File(path) as file:
            dataset = file[name]
            require_room_to_unpack(path, math.prod(dataset.chunks or [0]) * dataset.dtype.itemsize)
            values = dataset[key[order]]
            return values.T if is_matlab else values

    def visit(name: str, item: Any) -> None:
        if isinstance(item, h5py.Group):
            groups[name] = _attributes(item)
        if not isinstance(item, h5py.Dataset) or item.shape is None or item.external or name.startswith("#"):
            return
        attrs = _attributes(item)
        if attrs.get("MATLAB_class") != b"char" and not text(attrs.get("NAME")).startswith(_BARE_DIMENSION):
            dims = tuple(
                (axis.label or (axis[0].name if len(axis) else "")).split("/")[-1] for axis in item.dims
            )
            dims = (
                dims if any(dims) else _nexus_axes(groups.get(name.rpartition("/")[0], {}), len(dims)) or dims
            )
            for source in item.virtual_sources() if item.is_virtual else ():
                if (other := path.parent / source.file_name).is_file():
                    declare(other)
            arrays[name] = Variable(item.shape[order], item.dtype, partial(read, name), dims, attrs)

    try:
        with h5py.File(path) as file:
            file.visititems(visit)
            attrs = _attributes(file)
    except OSError as error:
        if described := re.search(r"stored_eof = (\d+)", str(error)):
            require_size(path, int(described[1]))
        raise
    if is_matlab:
        return Variables("MATLAB 7.3", arrays, attrs)
    is_netcdf = "_NCProperties" in attrs or path.suffix.lower() in (".nc", ".nc4")
    return Variables("NetCDF-4" if is_netcdf else "HDF5", arrays, attrs, groups)


def _nexus_axes(attrs: dict[str, Any], ndim: int) -> tuple[str, ...]:
    """NeXus names a signal's axes in an attribute of its group."""
    names = re.findall(r"[^\s:,]+", " ".join(map(text, np.ravel(attrs.get("axes", [])))))
    return tuple(name.strip(".") for name in names) if len(names) == ndim > 1 else ()


def _attributes(item: Any) -> dict[str, Any]:
    attrs: dict[str, Any] = {}
    for key in item.attrs:
        if key not in _LINKS:
            with suppress(OSError, TypeError):  # h5py cannot read every type
                attrs[key] = item.attrs[key]
    return attrs
