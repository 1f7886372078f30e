"""MATLAB files before version 7.3. A struct's fields are named ``struct/field``."""

import struct
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from hsigraph.io.files import require_room_to_unpack, require_size
from hsigraph.rasters.variables import Variable, Variables

_COMPRESSED = 15


def read_mat(path: Path) -> Variables:
    from scipy.io import loadmat

    require_room_to_unpack(path, _stated_size(path))
    return Variables("MATLAB", dict(pair for item in loadmat(path).items() for pair in _numeric(*item)))


def _numeric(name: str, value: Any) -> Iterator[tuple[str, Variable]]:
    if not isinstance(value, np.ndarray) or name.startswith("__"):
        return
    if value.dtype.kind in "biuf":
        yield name, Variable.of(value)
    elif value.dtype.names or value.dtype.hasobject:  # structs and cells, counted from 1
        for number, item in enumerate(value.flat, 1):
            own = name if value.size == 1 else f"{name}/{number}"
            for field in value.dtype.names or [None]:
                yield from _numeric(f"{own}/{field}", item[field]) if field else _numeric(own, item)


def _stated_size(path: Path) -> int:
    """Walk the top-level elements; each starts with its type and length, and so does what it packs."""
    total = 0
    with path.open("rb") as stream:
        tag = {b"IM": "<II", b"MI": ">II"}.get(stream.read(128)[126:])
        while tag and len(head := stream.read(8)) == 8:
            kind, size = struct.unpack(tag, head)
            end = stream.tell() + size
            require_size(path, end)
            if kind == _COMPRESSED:
                inner_head = zlib.decompressobj().decompress(stream.read(min(size, 1024)), 8)
                _, size = struct.unpack(tag, inner_head)
            total += size
            stream.seek(end)
    return total
