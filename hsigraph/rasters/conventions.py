"""From a variable to a raster, by the CF conventions and their common relatives."""

import math
import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hsigraph.errors import InputError
from hsigraph.rasters.axes import find_axes
from hsigraph.rasters.grid_mappings import placement
from hsigraph.rasters.raster import Raster
from hsigraph.rasters.units import SpectralAxis
from hsigraph.rasters.variables import Variable, Variables, numbers_of, text
from hsigraph.rasters.wavelengths import find_axes_of_bands, unfit_wavelengths

_FILL_NAME = re.compile(r"(?i)_?fill.?value|missing.?value|data.ignore.value|no.?data(.?value|vals)?")
_FLAGS = re.compile(r"(?i)good.(wavelengths|bands)|bbl|bad.band.list")  # 1 for a good band, in each of them
# What NetCDF leaves in cells that were never written. Bytes have none.
_DEFAULT_FILLS = {"i2": -32767, "u2": 65535, "i4": -2147483647, "u4": 4294967295}
_DEFAULT_FILLS_OF_FLOATS = 9.969209968386869e36


def array_raster(array: NDArray[Any], band_axis: int | None = None) -> Raster:
    """A plain cube or table in memory."""
    return as_raster(Variables("array", {"": Variable.of(array)}), "", band_axis)


def as_raster(file: Variables, path: str, band_axis: int | None = None) -> Raster:
    variable = file.arrays[path]
    if not variable.is_numeric:
        raise InputError(f"Expected an array of real numbers, not of {variable.dtype}.")
    candidates = find_axes_of_bands(file, path)
    axes = find_axes(variable, band_axis, candidates[0].size if candidates else None)
    order = [axis for axis in (axes.rows, axes.cols, axes.bands) if axis is not None]
    n_rows, n_cols, n_bands = (
        1 if a is None else variable.shape[a] for a in (axes.rows, axes.cols, axes.bands)
    )
    dtype = _meant_type(variable)

    def read(rows: slice, cols: slice) -> NDArray[Any]:
        key = tuple(
            {axes.rows: rows, axes.cols: cols}.get(axis, slice(None)) for axis in range(variable.ndim)
        )
        values = np.moveaxis(np.asarray(variable.read(key)), order, range(len(order)))
        values = values if dtype == variable.dtype else values.astype(dtype)
        return values.reshape(len(values), -1, n_bands)

    scale, offset = _packing(file, path, n_bands)
    fills = _fills(file, variable, dtype)
    axis = next((found for found in candidates if found.size == n_bands), SpectralAxis())
    georeference, doubts = placement(file, path, axes)
    return Raster(
        format=file.format,
        shape=(n_rows, n_cols, n_bands),
        dtype=dtype,
        read=read,
        axes=f"{path} {axes.describe(variable)}".strip(),
        guessed_axes=axes.guessed,
        is_table=axes.cols is None,
        wavelengths=axis.wavelengths,
        wavelength_unit=axis.wavelength_unit,
        unused=unfit_wavelengths(file, path, n_bands),
        bad_bands=_bad_bands(file, path, n_bands),
        no_data=fills[0] if fills else None,
        other_fills=fills[1:],
        valid_range=_valid_range(variable, dtype, scale, offset),
        scale=scale,
        offset=offset,
        georeference=georeference,
        doubts=doubts,
    )


def _meant_type(variable: Variable) -> np.dtype[Any]:
    """Classic NetCDF has no unsigned types, and marks them with ``_Unsigned``."""
    kind = {"true": "u", "false": "i"}.get(text(variable.attribute("_Unsigned")).lower())
    if kind and variable.dtype.kind in "iu":
        return np.dtype(f"{kind}{variable.dtype.itemsize}")
    return variable.dtype


def _as_meant(attribute: Any, variable: Variable, dtype: np.dtype[Any]) -> list[float]:
    values = np.ravel([] if attribute is None else attribute)
    if dtype != variable.dtype and values.dtype.kind in "iu":
        values = values.astype(dtype)
    return [float(text(value) if isinstance(value, bytes) else value) for value in values.tolist()]


def _fills(file: Variables, variable: Variable, dtype: np.dtype[Any]) -> tuple[float, ...]:
    names = sorted(filter(_FILL_NAME.fullmatch, variable.attrs), key=lambda name: name != "_FillValue")
    fills = [fill for name in names for fill in _as_meant(numbers_of(variable.attrs[name]), variable, dtype)]
    if file.format.startswith("NetCDF") and "_FillValue" not in variable.attrs:
        default = (
            _DEFAULT_FILLS_OF_FLOATS if dtype.kind == "f" else _DEFAULT_FILLS.get(variable.dtype.str[1:])
        )
        fills += _as_meant(default, variable, dtype)
    return tuple(dict.fromkeys(fills))


def _valid_range(
    variable: Variable, dtype: np.dtype[Any], scale: Any, offset: Any
) -> tuple[float, float] | None:
    both = variable.attribute("valid_range")
    ends = (
        [variable.attribute("valid_min"), variable.attribute("valid_max")] if both is None else np.ravel(both)
    )
    if all(end is None for end in ends):
        return None
    limits = []
    for end, default in zip(ends, (-math.inf, math.inf), strict=True):
        [limit] = _as_meant(end, variable, dtype) or [default]
        # CF wants packed limits. Floats beside packed integers are commonly unpacked ones.
        unpacked = dtype.kind != "f" and np.asarray(end).dtype.kind == "f" and np.size(scale) == 1
        limits.append(float(np.round((limit - np.mean(offset)) / np.mean(scale))) if unpacked else limit)
    return min(limits), max(limits)


def _packing(file: Variables, path: str, n_bands: int) -> tuple[Any, Any]:
    """One scale and offset, or one for each band, from attributes or from variables of those names."""

    def numbers(name: str, default: float) -> Any:
        values = file.arrays[path].attribute(name)
        if values is None and (beside := file.beside(path, name)) and beside.long_sides == (n_bands,):
            values = beside.whole()
        values = np.ravel(default if values is None else values).astype(np.float64)
        if len(values) not in (1, n_bands):
            raise InputError(
                f"{path} has {len(values)} values of {name} for {n_bands} bands. Check band_axis=."
            )
        return values if len(values) > 1 else float(values[0])

    return numbers("scale_factor", 1) / numbers("Scale_Factor", 1), numbers("add_offset", 0)  # NEON divides


def _bad_bands(file: Variables, path: str, n_bands: int) -> dict[str, NDArray[np.bool_]]:
    attributes = (file.arrays[path].attrs, *file.attributes_above(path))
    stated = [
        (key, numbers_of(value))
        for attrs in attributes
        for key, value in attrs.items()
        if _FLAGS.fullmatch(key)
    ]
    for name, other in file.arrays.items():
        leaf = name.rpartition("/")[2]
        if _FLAGS.fullmatch(leaf) and other.is_numeric and math.prod(other.shape) == n_bands:
            stated.append((leaf, other.whole().ravel()))
    for name, flags in stated:
        if len(flags) == n_bands:
            return {f"flagged by {name}": ~(flags > 0)}
    return {}
