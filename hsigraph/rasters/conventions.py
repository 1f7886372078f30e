"""From a variable to a raster, by the CF conventions and their common relatives."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hsigraph.errors import InputError
from hsigraph.rasters.axes import Axes, find_axes, named_roles
from hsigraph.rasters.georeference import Georeference, epsg, from_centres
from hsigraph.rasters.names import in_nanometres
from hsigraph.rasters.raster import Raster
from hsigraph.rasters.variables import Variable, Variables, text

_WAVELENGTH_NAMES = (
    "wavelength",
    "wvl",
    "wl",
    "lambda",
    "wave",
    "central_wave",
    "center_wave",
    "radiation_wave",
)
_FILL_NAMES = ("_FillValue", "missing_value", "Data_Ignore_Value", "data_ignore_value", "nodata")
_GOOD_BAND_NAMES = ("good_wavelengths", "bbl", "good_bands")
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
    candidates = find_wavelengths(file, path)
    axes = find_axes(variable, band_axis, len(candidates[0]) if candidates else None)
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
    return Raster(
        format=file.format,
        shape=(n_rows, n_cols, n_bands),
        dtype=dtype,
        read=read,
        axes=f"{path} {axes.describe(variable)}".strip(),
        guessed_axes=axes.guessed,
        is_table=axes.cols is None,
        wavelengths=next((found for found in candidates if len(found) == n_bands), None),
        bad_bands=_bad_bands(file, variable, n_bands),
        no_data=fills[0] if fills else None,
        other_fills=fills[1:],
        valid_range=_valid_range(variable, dtype, scale, offset),
        scale=scale,
        offset=offset,
        georeference=_georeference(file, path, axes),
    )


def find_wavelengths(file: Variables, path: str) -> list[NDArray[np.float64]]:
    """Every list of wavelengths that could be this variable's, in nanometres; the likeliest first."""
    variable = file.arrays[path]
    found = list(_in_attributes(variable.attrs))
    group = path.rpartition("/")[0]
    band_dim = named_roles(variable).get("bands")
    for name in sorted(file.arrays, key=lambda name: name.rpartition("/")[0] != group):
        other = file.arrays[name]
        leaf = name.rpartition("/")[2]
        of_bands = band_dim is not None and leaf == variable.dims[band_dim]
        is_list = other.is_numeric and other.ndim and len(other.long_sides) <= 1
        if is_list and (of_bands or leaf.lower().startswith(_WAVELENGTH_NAMES)):
            unit = text(other.attribute("units", "Units", "unit")) or leaf.lower().rpartition("_")[2]
            values = other.whole().ravel()
            # A coordinate named "band" may hold the numbers of a few of a sensor's bands.
            if leaf.lower().startswith(_WAVELENGTH_NAMES) or values.min() > 300 or (values % 1).any():
                found.append((values, "" if unit == "number" else unit))
    sizes = {*variable.shape, 1} if len(variable.long_sides) < 3 else set(variable.shape)
    lists = (in_nanometres(values, unit) for values, unit in (*found, *_in_attributes(file.attrs)))
    return [values for values in lists if values is not None and len(values) in sizes]


def _in_attributes(attrs: dict[str, Any]) -> list[tuple[NDArray[Any], str]]:
    named = {key.lower(): value for key, value in attrs.items() if key.lower().startswith(_WAVELENGTH_NAMES)}
    unit = next((text(value) for key, value in named.items() if "unit" in key), "")
    return [(np.ravel(v), unit) for v in named.values() if np.size(v) and np.ravel(v).dtype.kind in "iuf"]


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
    fills = [fill for name in _FILL_NAMES for fill in _as_meant(variable.attribute(name), variable, dtype)]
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


def _bad_bands(file: Variables, variable: Variable, n_bands: int) -> dict[str, NDArray[np.bool_]]:
    for name in _GOOD_BAND_NAMES:
        for flags in (variable.attribute(name), *(file.arrays[path].whole() for path in file.ending(name))):
            if flags is not None and np.size(flags) == n_bands:
                return {f"flagged by {name}": ~(np.ravel(flags).astype(float) > 0)}
    return {}


def _georeference(file: Variables, path: str, axes: Axes) -> Georeference | None:
    variable = file.arrays[path]
    if axes.cols is None or not {"rows", "cols"} <= set(named_roles(variable)):
        return None
    names = variable.dims[axes.rows], variable.dims[axes.cols]
    y, x = (file.beside(path, name) for name in names)
    if not names[0].lower().startswith(("y", "lat", "nor")) or not (y and x and y.ndim == x.ndim == 1):
        return None
    mapping = file.beside(path, text(variable.attribute("grid_mapping")) or "spatial_ref")
    crs = text(mapping and mapping.attribute("crs_wkt", "spatial_ref")) or None
    centres = y.whole(), x.whole()
    if crs is None and names[0].lower().startswith("lat") and np.abs(centres[0]).max() <= 90:
        crs = epsg(4326)
    return from_centres(*centres, crs)
