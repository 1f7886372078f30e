"""Finding the wavelengths of a variable among the other variables and the attributes of its file."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hsigraph.rasters.axes import named_roles
from hsigraph.rasters.names import names_an_axis
from hsigraph.rasters.units import NANOMETRES, SpectralAxis, spectral_axis, unit_in_name
from hsigraph.rasters.variables import Variable, Variables, numbers_of, text

_SPECTRAL_UNIT = re.compile(r"nm|nanomet\w+|.*(cm.{0,3}1|1/cm)|[km]?ev|[kmgt]hz|m/z")


def find_axes_of_bands(file: Variables, path: str) -> list[SpectralAxis]:
    """Every spectral axis that could be this variable's; the likeliest first."""
    variable = file.arrays[path]
    sizes = {*variable.shape, 1} if len(variable.long_sides) < 3 else set(variable.shape)
    found = [
        *_in_attributes(variable.attrs),
        *_in_variables(file, path, sizes),
        *(pair for attrs in file.attributes_above(path) for pair in _in_attributes(attrs)),
    ]
    axes = (spectral_axis(values, unit) for values, unit in found if len(values) in sizes)
    return [axis for axis in axes if axis.wavelengths is not None]


def find_wavelengths(file: Variables, path: str) -> list[NDArray[np.float64]]:
    """Those of the axes that are in nanometres."""
    axes = find_axes_of_bands(file, path)
    return [values for values, unit in axes if values is not None and unit == NANOMETRES]


def unfit_wavelengths(file: Variables, path: str, n_bands: int) -> tuple[str, ...]:
    """Says which lists are named as wavelengths, and are of another length."""
    sizes = {
        key: len(numbers_of(value))
        for attrs in (file.arrays[path].attrs, *file.attributes_above(path))
        for key, value in attrs.items()
    }
    sizes |= {name: int(np.prod(other.shape)) for name, other in file.arrays.items() if name != path}
    unfit = [
        name
        for name, size in sizes.items()
        if size > 1 and size != n_bands and names_an_axis(name.rpartition("/")[2])
    ]
    return tuple(f"The file's {name!r} has {sizes[name]} values for {n_bands} bands" for name in unfit)


def _in_variables(file: Variables, path: str, sizes: set[int]) -> Iterator[tuple[NDArray[Any], str]]:
    variable = file.arrays[path]
    roles = named_roles(variable)
    spatial = {variable.dims[roles[role]] for role in ("rows", "cols") if role in roles}
    band_dims = {variable.dims[roles["bands"]]} if "bands" in roles else set(variable.dims) - spatial - {""}
    words = set(re.split(r"[\W_]+", path.lower()))

    def remoteness(name: str) -> tuple[bool, bool, int, int]:
        """As rhot_blue goes with blue_wavelength: by its dimension, or else its group, or else its name."""
        is_elsewhere = name.rpartition("/")[0] != path.rpartition("/")[0]
        n_shared = len(words & set(re.split(r"[\W_]+", name.lower())))
        return (
            not band_dims & set(file.arrays[name].dims) and _leaf(name) not in band_dims,
            is_elsewhere,
            -n_shared,
            len(name),
        )

    lists = [name for name, other in file.arrays.items() if name != path and _is_list(other, sizes)]
    for name in sorted(lists, key=remoteness):
        other = file.arrays[name]
        leaf = _leaf(name)
        title = text(other.attribute("standard_name", "long_name"))
        unit = text(other.attribute("units", "Units", "unit"))
        is_along_bands = leaf in band_dims or bool(band_dims & set(other.dims))
        is_named = names_an_axis(leaf) or (
            is_along_bands and names_an_axis(title) and "irradiance" not in title.lower()
        )
        if is_named or (leaf in band_dims and ("bands" in roles or _SPECTRAL_UNIT.fullmatch(unit.lower()))):
            values = other.unpacked().whole().ravel()
            # A coordinate named "band" may hold the numbers of a few of a sensor's bands.
            if is_named or _SPECTRAL_UNIT.fullmatch(unit.lower()) or values.min() > 300 or (values % 1).any():
                yield values, unit_in_name(f"{leaf} {title}", unit)


def _is_list(variable: Variable, sizes: set[int]) -> bool:
    return bool(
        variable.is_numeric
        and variable.ndim
        and len(variable.long_sides) <= 1
        and max(variable.shape) in sizes
    )


def _leaf(path: str) -> str:
    return path.rpartition("/")[2]


def _in_attributes(attrs: dict[str, Any]) -> list[tuple[NDArray[Any], str]]:
    unit = next((text(value) for key, value in attrs.items() if re.match(r"(?i)(wave|wv?l).*unit", key)), "")
    lists = {key: numbers_of(value) for key, value in attrs.items() if names_an_axis(key)}
    return [(values, unit_in_name(key, "", unit)) for key, values in lists.items() if len(values)]
