"""A file's values as it stores them, read on demand. Each format's module returns one of these."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hsigraph.errors import InputError
from hsigraph.scene import FILL_FROM, Georeference


@dataclass(frozen=True, eq=False, kw_only=True)
class Raster:
    """``read(rows, cols)`` takes two slices and gives ``(rows, cols, bands)``.

    A physical value is ``stored * scale + offset``; both may be given per band.
    """

    format: str
    shape: tuple[int, int, int]
    dtype: np.dtype[Any]
    read: Callable[[slice, slice], NDArray[Any]]
    wavelengths: NDArray[np.float64] | None = None
    good_bands: NDArray[np.bool_] | None = None
    no_data: float | None = None
    scale: Any = 1.0
    offset: Any = 0.0
    georeference: Georeference | None = None
    class_names: dict[int, str] = field(default_factory=dict)
    is_table: bool = False
    guessed_axes: bool = False

    def values(
        self, rows: slice, cols: slice, bands: NDArray[np.int64] | slice = slice(None)
    ) -> NDArray[np.float32]:
        """Physical values, with NaN for no data."""
        stored = self.read(rows, cols)[..., bands]
        with np.errstate(over="ignore", invalid="ignore"):
            values = np.array(stored, np.float32, order="C")
            if np.ma.is_masked(stored):
                values[np.ma.getmask(stored)] = np.nan
            if stored.dtype.kind == "f" and not max(values.max(), -values.min()) < FILL_FROM:
                values[np.abs(values) >= FILL_FROM] = np.nan
            if self.no_data is not None:
                # In the stored type: -0.005 as a float32 is not -0.005, and no uint16 is -9999.
                fill = (
                    stored.dtype.type(self.no_data) if stored.dtype.kind == "f" else np.float64(self.no_data)
                )
                values[np.asarray(stored) == fill] = np.nan
            scale, offset = (
                np.broadcast_to(np.float32(v), self.shape[2])[bands] for v in (self.scale, self.offset)
            )
            if (scale != 1).any() or offset.any():
                values *= scale
                values += offset
        return values


def require_size(path: Path, needed: int, found: int | None = None) -> None:
    found = path.stat().st_size if found is None else found
    if found < needed:
        raise InputError(
            f"{path} holds {found} bytes, but its header describes {needed}. The file is cut short or the header "
            "is wrong; copy the file again, or correct the header."
        )
