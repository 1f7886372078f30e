"""NumPy's ``.npy`` and ``.npz``. Nothing is unpickled."""

import math
import struct
import zipfile
from functools import cache
from pathlib import Path
from typing import IO, Any

import numpy as np

from hsigraph.errors import InputError
from hsigraph.io.files import require_room_to_unpack, require_size
from hsigraph.rasters.variables import Variable, Variables

_ZIP_HEADER = struct.Struct("<26xHH")  # the lengths of the name and the extra field that follow it


def read_npy(path: Path) -> Variables:
    with path.open("rb") as stream:
        variable = _mapped(path, stream, 0, path.stat().st_size)
    if variable.dtype.hasobject:
        raise InputError(f"{path} holds pickled objects, which are never loaded. Save a plain numeric array.")
    return Variables("NumPy", {path.stem: variable})


def read_npz(path: Path) -> Variables:
    arrays = {}
    with zipfile.ZipFile(path) as archive, path.open("rb") as raw:
        for member in (member for member in archive.infolist() if member.filename.endswith(".npy")):
            raw.seek(member.header_offset)
            start = sum(_ZIP_HEADER.unpack(raw.read(_ZIP_HEADER.size))) + raw.tell()
            variable = _mapped(path, archive.open(member), start, member.file_size)
            name = member.filename[:-4]
            arrays[name] = _unpacked(path, name, variable) if member.compress_type else variable
    return Variables("NumPy", {name: array for name, array in arrays.items() if not array.dtype.hasobject})


def _mapped(path: Path, stream: IO[bytes], start: int, size: int) -> Variable:
    """Mapped anew for each window, so that the pages read do not stay resident."""
    npy = np.lib.format
    read_header = npy.read_array_header_1_0 if npy.read_magic(stream) == (1, 0) else npy.read_array_header_2_0
    shape, by_column, dtype = read_header(stream)
    offset = stream.tell()
    if not dtype.hasobject:
        require_size(path, offset + math.prod(shape) * dtype.itemsize, size)
    order: Any = "F" if by_column else "C"
    return Variable(shape, dtype, lambda key: np.memmap(path, dtype, "r", start + offset, shape, order)[key])


def _unpacked(path: Path, name: str, stated: Variable) -> Variable:
    @cache
    def whole() -> Any:
        require_room_to_unpack(path, math.prod(stated.shape) * stated.dtype.itemsize)
        with np.load(path) as arrays:
            return arrays[name]

    return Variable(stated.shape, stated.dtype, lambda key: whole()[key])
