"""Zarr stores in a folder, of version 2 or 3, as zarr, xarray and OME write them."""

import base64
import math
import struct
from pathlib import Path
from typing import Any

from hsigraph.io.documents import read_json
from hsigraph.io.files import require_room_to_unpack
from hsigraph.rasters.variables import Variable, Variables

_DOCUMENTS = (".zarray", ".zgroup", ".zattrs", ".zmetadata", "zarr.json")


def is_zarr(path: Path) -> bool:
    return any((path / name).is_file() for name in (".zarray", ".zgroup", "zarr.json"))


def read_zarr(path: Path) -> Variables:
    import zarr
    from zarr.storage import LocalStore

    for file in path.glob("*"):
        for document in filter(
            Path.is_file, [file] if file.name in _DOCUMENTS else [file / name for name in _DOCUMENTS]
        ):
            read_json(document)  # zarr itself sets no limits
    root = zarr.open(LocalStore(path.resolve(), read_only=True), mode="r")
    if isinstance(root, zarr.Array):
        return Variables("Zarr", {path.stem: _variable(path, root)})
    attrs: Any = dict(root.attrs)
    if pyramid := attrs.get("ome", attrs).get("multiscales"):
        finest = pyramid[0]["datasets"][0]["path"]
        names = [axis["name"] if isinstance(axis, dict) else axis for axis in pyramid[0].get("axes", "tczyx")]
        return Variables("OME-Zarr", {finest: _variable(path, root[finest], names)})
    arrays = {name: item for name, item in root.members(max_depth=None) if isinstance(item, zarr.Array)}
    return Variables("Zarr", {name: _variable(path, arrays[name]) for name in sorted(arrays)}, attrs)


def _variable(path: Path, array: Any, names: Any = None) -> Variable:
    attrs = dict(array.attrs)
    names = names or attrs.get("_ARRAY_DIMENSIONS") or getattr(array.metadata, "dimension_names", None) or ()
    # xarray keeps _FillValue as the array's own fill in version 2, and a float's in base 64 in version 3.
    if "_ARRAY_DIMENSIONS" in attrs and array.metadata.fill_value is not None:
        attrs.setdefault("_FillValue", array.metadata.fill_value)
    if isinstance(fill := attrs.get("_FillValue"), str) and fill.endswith("="):
        attrs["_FillValue"] = struct.unpack("<d", base64.b64decode(fill))[0]

    def read(key: tuple[slice, ...]) -> Any:
        require_room_to_unpack(path, math.prod(array.chunks) * array.dtype.itemsize)
        return array[key]

    return Variable(array.shape, array.dtype, read, tuple(name or "" for name in names), attrs)
