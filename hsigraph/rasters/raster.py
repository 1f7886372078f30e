"""Values as they are stored, read on demand, with all that is known of them."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hsigraph.rasters.georeference import Georeference, Lookup
from hsigraph.rasters.units import NANOMETRES

FILL_FROM = 1e38  # the ends of float32 are never data, and are a common fill
ALL = slice(None)

_STRIP_VALUES = 2**23


_KEPT_TYPES = ("uint8", "int16", "uint16")


class Stored(NamedTuple):
    """A window whose physical values are ``cube * scale + offset``, where a pixel is ``valid``."""

    cube: NDArray[Any]
    scale: NDArray[np.float64]
    offset: NDArray[np.float64]
    valid: NDArray[np.bool_]


@dataclass(frozen=True, eq=False, kw_only=True)
class Raster:
    """``read(rows, cols)`` takes two slices and gives ``(rows, cols, bands)``, which may be a masked array.

    A physical value is ``stored * scale + offset``; both may be given per band. ``no_data``, ``other_fills`` and
    ``valid_range`` are stored values. ``bad_bands`` flags bands under each reason to drop them. ``notes`` say
    what was done in reading, and ``doubts`` what was assumed or left out, which the user is warned of. ``unused``
    says where wavelengths were seen that do not fit. ``path`` is the file that holds it, if a single one does.
    """

    format: str
    shape: tuple[int, int, int]
    dtype: np.dtype[Any]
    read: Callable[[slice, slice], NDArray[Any]]
    axes: str = "as the format defines them"
    guessed_axes: bool = False
    is_table: bool = False
    wavelengths: NDArray[np.float64] | None = None
    wavelength_unit: str = NANOMETRES
    widths: NDArray[np.float64] | None = None
    bad_bands: dict[str, NDArray[np.bool_]] = field(default_factory=dict)
    alpha_band: int | None = None
    masked_by_alpha: bool = False
    no_data: float | None = None
    other_fills: tuple[float, ...] = ()
    valid_range: tuple[float, float] | None = None
    scale: Any = 1.0
    offset: Any = 0.0
    was_read_unscaled: bool = False  # by version 0.2, whose runs must still open
    georeference: Georeference | None = None
    lookup: Lookup | None = None
    class_names: dict[int, str] = field(default_factory=dict)
    band_names: tuple[str, ...] = ()
    sample_ids: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    doubts: tuple[str, ...] = ()
    unused: tuple[str, ...] = ()
    path: Path | None = None
    parts: tuple["Raster", ...] = ()

    @property
    def good_bands(self) -> NDArray[np.bool_] | None:
        return ~np.logical_or.reduce(list(self.bad_bands.values())) if self.bad_bands else None

    @property
    def fills(self) -> tuple[float, ...]:
        return self.other_fills if self.no_data is None else (self.no_data, *self.other_fills)

    @property
    def is_scaled(self) -> bool:
        return bool(np.any(self.scale != 1) or np.any(self.offset))

    def values(
        self, rows: slice = ALL, cols: slice = ALL, bands: NDArray[np.int64] | slice = ALL
    ) -> NDArray[np.float32]:
        """Physical values, with NaN for no data."""
        masked = self.read(rows, cols)[..., bands]
        with np.errstate(over="ignore", invalid="ignore"):
            values = np.array(masked, np.float32, order="C")
            for missing in self._missing(masked):
                values[missing] = np.nan
            scale, offset = (self._per_band(np.float32(v))[bands] for v in (self.scale, self.offset))
            if (scale != 1).any() or offset.any():
                values *= scale
                values += offset
        return values

    def stored(self, rows: slice, cols: slice, bands: NDArray[np.int64] | slice = ALL) -> Stored:
        """An unscaled copy in the file's own order. Small integers keep their type; the rest become float32."""
        masked = self.read(rows, cols)[..., bands]
        native = masked.dtype.newbyteorder("=")
        with np.errstate(over="ignore", invalid="ignore"):
            cube = np.array(masked, native if native.name in _KEPT_TYPES else np.float32, order="K")
            valid = np.ones(cube.shape[:2], bool)
            is_exact_copy = cube.dtype == native and not np.ma.is_masked(masked)
            for missing in self._missing(cube if is_exact_copy else masked):
                valid &= ~missing.any(2)
        scale, offset = (self._per_band(v)[bands].astype(np.float64) for v in (self.scale, self.offset))
        return Stored(cube, scale, offset, valid)

    def _missing(self, masked: NDArray[Any]) -> Iterator[NDArray[np.bool_]]:
        """A mask for each way in which a value may be no data."""
        stored = np.asarray(masked)
        if np.ma.is_masked(masked):
            yield np.ma.getmaskarray(masked)
        if stored.dtype.kind == "f" and not (
            float(stored.max()) < FILL_FROM and float(stored.min()) > -FILL_FROM
        ):
            yield ~(np.abs(stored) < np.float32(FILL_FROM))
        # In the stored type: -0.005 as a float32 is not -0.005, and no uint16 is -9999.
        comparable = stored.dtype.type if stored.dtype.kind == "f" else _exactly
        for fill in self.fills:
            yield stored == comparable(fill)
        if self.valid_range:
            yield (stored < comparable(self.valid_range[0])) | (stored > comparable(self.valid_range[1]))

    def strips(self, rows: range) -> Iterator[tuple[slice, slice]]:
        """A few megabytes of ``rows`` at a time: their places among them, and in the raster."""
        height = max(1, _STRIP_VALUES // (self.shape[1] * self.shape[2] * rows.step))
        for top in range(0, len(rows), height):
            yield slice(top, top + height), as_slice(rows[top : top + height])

    def sampled_rows(self, count: int) -> list[slice]:
        """At most ``count`` rows, evenly spread; all at once, if that is little to read."""
        if np.prod(self.shape, dtype=float) <= _STRIP_VALUES:
            return [ALL]
        step = -(-self.shape[0] // count)
        return [slice(row, row + 1) for row in range(step // 2, self.shape[0], step)]

    def with_bands(self, index: NDArray[np.int64]) -> "Raster":
        """These bands, in this order."""
        return replace(
            self,
            shape=(*self.shape[:2], len(index)),
            read=lambda rows, cols: self.read(rows, cols)[..., index],
            wavelengths=None if self.wavelengths is None else self.wavelengths[index],
            widths=None if self.widths is None else self.widths[index],
            bad_bands={reason: flags[index] for reason, flags in self.bad_bands.items()},
            alpha_band=None,
            parts=(),
            scale=self._per_band(self.scale)[index],
            offset=self._per_band(self.offset)[index],
        )

    def with_values(self, read: Callable[[slice, slice], NDArray[Any]]) -> "Raster":
        """The same grid and bands, read as physical values that need no masking or scaling."""
        return replace(
            self, read=read, no_data=None, other_fills=(), valid_range=None, scale=1.0, offset=0.0, parts=()
        )

    def with_no_data(self, value: float) -> "Raster":
        """In place of the declared values, also those of the ``parts`` that were joined."""
        read = joined([part.with_no_data(value) for part in self.parts]).read if self.parts else self.read
        return replace(self, read=read, no_data=value, other_fills=())

    def completed(self, stated: dict[str, Any]) -> "Raster":
        """With those of the ``stated`` fields that it lacks. Real numbers are taken to be scaled already."""
        lacking = ["alpha_band"] if self.alpha_band is None else []
        lacking += ["wavelengths", "wavelength_unit", "widths"] if self.wavelengths is None else []
        lacking += ["no_data"] if self.no_data is None else []
        lacking += ["scale", "offset"] if not self.is_scaled and self.dtype.kind != "f" else []
        return replace(
            self,
            bad_bands=stated.get("bad_bands", {}) | self.bad_bands,
            was_read_unscaled=self.was_read_unscaled or ("scale" in lacking and "scale" in stated),
            unused=self.unused + stated.get("unused", ()),
            **{key: stated[key] for key in lacking if key in stated},
        )

    def noting(self, note: str) -> "Raster":
        return replace(self, notes=(*self.notes, note))

    def doubting(self, doubt: str) -> "Raster":
        return replace(self, doubts=(*self.doubts, doubt))

    def _per_band(self, values: Any) -> NDArray[Any]:
        return np.broadcast_to(values, self.shape[2])


def joined(parts: Sequence[Raster]) -> Raster:
    """The bands of rasters on one grid, in turn. Each keeps its own scale and its own no-data values."""
    first = parts[0]
    ends = np.cumsum([part.shape[2] for part in parts])

    def read(rows: slice, cols: slice) -> NDArray[Any]:
        plain = [replace(part, scale=1.0, offset=0.0).values(rows, cols) for part in parts]
        return np.concatenate(plain, 2)

    bad_bands: dict[str, NDArray[np.bool_]] = {}
    for part, end in zip(parts, ends, strict=True):
        for reason, flags in part.bad_bands.items():
            bad_bands.setdefault(reason, np.zeros(ends[-1], bool))[end - len(flags) : end] = flags
    wavelengths = [part.wavelengths for part in parts if part.wavelengths is not None]
    widths = [part.widths for part in parts if part.widths is not None]
    alike = all(part.fills == first.fills for part in parts)
    return replace(
        first,
        shape=(*first.shape[:2], int(ends[-1])),
        read=read,
        wavelengths=np.concatenate(wavelengths) if len(wavelengths) == len(parts) else None,
        widths=np.concatenate(widths) if len(widths) == len(parts) else None,
        path=None,
        bad_bands=bad_bands,
        alpha_band=None,
        no_data=first.no_data if alike else None,
        other_fills=first.other_fills if alike else (),
        valid_range=None,
        parts=tuple(parts),
        scale=np.concatenate([part._per_band(part.scale) for part in parts]),
        offset=np.concatenate([part._per_band(part.offset) for part in parts]),
        notes=tuple(dict.fromkeys(note for part in parts for note in part.notes)),
        doubts=tuple(dict.fromkeys(doubt for part in parts for doubt in part.doubts)),
    )


def _exactly(value: float) -> Any:
    """For comparing with integers, which is several times as fast if it is one too."""
    return int(value) if float(value).is_integer() and abs(value) < 2**53 else np.float64(value)


def as_slice(indices: range) -> slice:
    return slice(indices.start, indices[-1] + 1, indices.step)
