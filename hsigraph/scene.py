"""A hyperspectral image, and what is known about it."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import torch
from numpy.typing import NDArray

from hsigraph.errors import DataWarning, InputError

__all__ = ["Scene"]


@dataclass(frozen=True, eq=False, kw_only=True)
class Scene:
    """Build one with ``read_scene``, ``load_scene`` or ``Scene.from_array``.

    Attributes
    ----------
    cube : float32 (rows, cols, bands)
        NaN where a value is missing. A table of spectra with no layout is ``(n, 1, bands)``.
    valid : bool (rows, cols)
        The pixels that take part. The others come out as -1.
    bands : int (bands,)
        The indices, in the file, of the bands kept; the file has ``n_file_bands``.
    wavelengths : float (bands,) or None
        In nanometres.
    truth : int (rows, cols) or None
        Class ids from 1, and 0 where unlabelled. It is for scoring: no estimator reads it.
    class_names : dict
        The name of each class id in ``truth``, where known.
    """

    cube: NDArray[np.float32] = field(repr=False)
    valid: NDArray[np.bool_] = field(repr=False)
    bands: NDArray[np.int64] = field(repr=False)
    n_file_bands: int = field(repr=False)
    wavelengths: NDArray[np.float64] | None = field(default=None, repr=False)
    truth: NDArray[np.int64] | None = field(default=None, repr=False)
    class_names: dict[int, str] = field(default_factory=dict, repr=False)
    name: str = ""
    is_table: bool = False

    @classmethod
    def from_array(cls, values: Any, *, wavelengths: Any = None, name: str = "") -> "Scene":
        """From a ``(rows, cols, bands)`` cube or an ``(n, bands)`` table, as NumPy or torch.

        NaN, infinite and masked values are missing. Bands with no value at all are dropped first, and then
        pixels that still miss a value are not ``valid``.
        """
        cube = _as_float32(values)
        if cube.ndim not in (2, 3) or 0 in cube.shape:
            raise InputError(
                f"Expected a (rows, cols, bands) cube or an (n, bands) table, not the shape {cube.shape}."
            )
        is_table = cube.ndim == 2
        cube = cube[:, None] if is_table else cube
        bands = np.arange(n_file_bands := cube.shape[2])
        if wavelengths is not None:
            wavelengths = np.asarray(wavelengths, dtype=np.float64)
            if wavelengths.shape != bands.shape:
                raise InputError(f"There are {wavelengths.size} wavelengths for {len(bands)} bands.")
        valid = np.isfinite(cube.max(2)) & np.isfinite(cube.min(2))
        if not valid.any() and 0 < (alive := np.isfinite(cube).any((0, 1))).sum() < len(bands):
            message = f"Dropped {(~alive).sum()} bands that hold no data: {ranges(bands[~alive])}."
            warnings.warn(message, DataWarning, stacklevel=2)
            cube, bands = np.ascontiguousarray(cube[..., alive]), bands[alive]
            wavelengths = None if wavelengths is None else wavelengths[alive]
            valid = np.isfinite(cube).all(2)
        return cls(
            cube=cube,
            valid=valid,
            bands=bands,
            n_file_bands=n_file_bands,
            wavelengths=wavelengths,
            name=name,
            is_table=is_table,
        )

    @property
    def map_shape(self) -> tuple[int, ...]:
        """The shape of a map of labels: ``(rows, cols)``, or ``(n,)`` for a table."""
        return self.valid.shape[:1] if self.is_table else self.valid.shape

    def with_truth(self, truth: Any, class_names: dict[int, str] | None = None) -> "Scene":
        """The same scene with a map of class ids, in which 0, negative values and NaN mean unlabelled."""
        truth = np.nan_to_num(np.asarray(truth, dtype=np.float64), nan=0, posinf=0, neginf=0)
        if truth.squeeze().shape != self.valid.squeeze().shape:
            hint = "Transpose it." if truth.shape[::-1] == self.valid.shape else "Give this scene's own."
            raise InputError(f"The truth has the shape {truth.shape} but the scene {self.map_shape}. {hint}")
        if (truth != truth.round()).any():
            raise InputError("The truth holds fractions. Give whole class ids from 1, and 0 for unlabelled.")
        truth = truth.clip(0).astype(np.int64).reshape(self.valid.shape)
        return replace(self, truth=truth, class_names=class_names or {})

    def crop(self, window: Sequence[int]) -> "Scene":
        """The part ``[row_start, row_stop, col_start, col_stop]``, counted from 0, stops excluded."""
        part = window_slices(window, self.valid.shape)
        truth = None if self.truth is None else self.truth[part]
        return replace(self, cube=np.ascontiguousarray(self.cube[part]), valid=self.valid[part], truth=truth)


def window_slices(window: Any, shape: Sequence[int]) -> tuple[slice, slice]:
    """Check a window against an image's shape."""
    edges = np.asarray(window, dtype=object)
    if edges.shape == (4,) and all(isinstance(edge, int | np.integer) for edge in edges):
        top, bottom, left, right = map(int, edges)
        if 0 <= top < bottom <= shape[0] and 0 <= left < right <= shape[1]:
            return slice(top, bottom), slice(left, right)
    raise InputError(
        f"The crop {window} must be [row_start,row_stop,col_start,col_stop] within the image's "
        f"{shape[0]} rows and {shape[1]} columns."
    )


def ranges(indices: NDArray[np.int64]) -> str:
    """Rising indices in short: ``0-3, 7``."""
    runs = np.split(indices, np.flatnonzero(np.diff(indices) != 1) + 1)
    return ", ".join(f"{run[0]}-{run[-1]}" if len(run) > 1 else f"{run[0]}" for run in runs)


def _as_float32(values: Any) -> NDArray[np.float32]:
    if isinstance(values, torch.Tensor) and not values.is_complex():
        values = values.detach().float().cpu()
    array = np.asarray(values)
    if array.dtype.kind not in "biuf":
        given = f"an array of {array.dtype}" if array.ndim else f"a {type(values).__name__}"
        raise InputError(f"Expected an array of real numbers, not {given}. read_scene opens a file.")
    with np.errstate(over="ignore"):  # a float64 fill value becomes infinite, and so missing
        array = np.ascontiguousarray(array, dtype=np.float32)
    return np.where(values.mask, np.float32("nan"), array) if np.ma.is_masked(values) else array
