"""Headerless binary cubes, which an ENVI or an ESRI header describes."""

import gzip
import warnings
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hsigraph.errors import DataWarning
from hsigraph.io.files import require_room_to_unpack, require_size

INTERLEAVES = {"bsq": (2, 0, 1), "bil": (0, 2, 1), "bip": (0, 1, 2)}


@dataclass(frozen=True, kw_only=True)
class Layout:
    """A major frame is a step along the slowest axis, and a minor frame one along the next.

    Each has bytes to skip ``(before, after)`` it.
    """

    shape: tuple[int, int, int]
    dtype: np.dtype[Any]
    interleave: str
    offset: int = 0
    major_padding: tuple[int, int] = (0, 0)
    minor_padding: tuple[int, int] = (0, 0)
    ends_the_file: bool = True


def raw_reader(
    data: Path, layout: Layout, *, gzipped: bool = False
) -> Callable[[slice, slice], NDArray[Any]]:
    axes = INTERLEAVES[layout.interleave]
    stored = tuple(layout.shape[axis] for axis in axes)
    minor = stored[2] * layout.dtype.itemsize + sum(layout.minor_padding)
    major = stored[1] * minor + sum(layout.major_padding)
    start = layout.offset + layout.major_padding[0] + layout.minor_padding[0]
    needed = layout.offset + stored[0] * major - layout.major_padding[1] - layout.minor_padding[1]
    content = _unzipped(data, needed) if gzipped else None
    require_size(data, needed, None if content is None else len(content))
    slack = major * max(stored[0] / 100, 1) + 1024  # 1% or one frame, and a short footer
    if layout.ends_the_file and not gzipped and (found := data.stat().st_size) >= needed + slack:
        message = f"{data} holds {found} bytes, but its header describes only {needed}."
        warnings.warn(f"{message} Check its size and data type.", DataWarning, stacklevel=2)

    def read(rows: slice, cols: slice) -> NDArray[Any]:
        # Mapped anew each time, so that the pages read do not stay resident.
        buffer: Any = content or np.memmap(data, np.uint8, "r")
        cube: Any = np.ndarray(stored, layout.dtype, buffer, start, (major, minor, layout.dtype.itemsize))
        return cube.transpose(np.argsort(axes))[rows, cols]

    return read


def _unzipped(data: Path, needed: int) -> bytearray:
    require_room_to_unpack(data, needed)
    content = bytearray()
    with gzip.open(data) as stream, suppress(EOFError):
        while len(content) < needed and (block := stream.read1(2**20)):
            content += block
    return content
