"""What the names of bands, files and columns say: their order, their family, and their wavelengths."""

import re
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hsigraph.rasters.units import NANOMETRES, spectral_axis
from hsigraph.rasters.units import is_count as is_count

_WITH_UNIT = re.compile(r"(?<!\d)(\d+(?:[.,]\d+)?)[ _]?(nano|nm|micro|[u\u00b5\u03bc]m|cm-1)")
_ONE_NUMBER = re.compile(r"\D*(\d+(?:[.,]\d+)?)\D*")
_AXIS = re.compile(
    r"wave_?(length|number)|raman_?shift|(band|channel)_?cent(er|re)|cent(er|re|ral)_?wave|radiation_wave"
    r"|^(netcdf_dim_)?(wvl|wl|cwl|lambda|wave)(s?$|_|\d)"
)
_ABOUT_AN_AXIS = re.compile(
    r"unit|fwhm|width|good|bad|bound|bnds|range|err|uncert|(?<![a-z])(min|max|start|end|step|count|num|def|name)"
    r"|excitation|laser|#"
)
_LONGEST_LIST = 2 * 10**6  # characters
_OPTICAL = (300, 15_000)  # nanometres


def in_nanometres(values: Any, unit: str = "") -> NDArray[np.float64] | None:
    """None for an axis that holds no wavelengths. ``spectral_axis`` keeps such an axis, with its unit."""
    axis = spectral_axis(values, unit)
    return axis.wavelengths if axis.wavelength_unit == NANOMETRES else None


def wavelengths_in_names(names: Sequence[str]) -> NDArray[np.float64] | None:
    """From names such as ``376.44 Nanometers``, or such as ``Band_503`` if all could be nanometres."""
    for pattern in (_WITH_UNIT.search, _ONE_NUMBER.fullmatch):
        matches = [match for name in names if (match := pattern(name.lower()))]
        values = np.array([float(match[1].replace(",", ".")) for match in matches])
        if len(set(values)) < len(names) * 0.9 or len(values) != len(names) or not matches:
            continue
        if matches[0].lastindex == 2:
            return in_nanometres(values, matches[0][2])
        numbered = len(values) < 100 and (np.diff(values) == 1).all()  # as a camera numbers its files
        if _OPTICAL[0] <= values.min() and values.max() <= _OPTICAL[1] and not numbered:
            return values
    return None


def names_an_axis(name: str) -> bool:
    """Whether a key or a variable of this name would hold the bands' positions, and not their unit or widths."""
    name = name.lower().replace(" ", "_")
    return bool(_AXIS.search(name)) and not _ABOUT_AN_AXIS.search(name)


def numbers_in(text: str) -> list[float]:
    """Those of a list such as ``{1, 2}`` or ``[1 2]``. None at all if it holds anything else."""
    if len(text) > _LONGEST_LIST:
        return []
    try:
        return [float(item) for item in re.findall(r"[^\s,;{}\[\]()'\"]+", text)]
    except ValueError:
        return []


def natural_order(name: str) -> list[tuple[float, str]]:
    """A key under which band 2 comes before band 10."""
    return [(float(digits or -1), text) for digits, text in re.findall(r"(\d+\.\d+|\d*)(\D*)", name.lower())]


def families(names: Iterable[str]) -> list[list[str]]:
    """Groups of names that differ only in their numbers, such as B7, B8 and B8A; the largest first."""
    groups: dict[str, list[str]] = {}
    for name in sorted(names, key=natural_order):
        groups.setdefault(re.sub(r"\d+(\.\d+|a(?![a-z]))?", "#", name.lower()), []).append(name)
    return sorted((group for group in groups.values() if len(group) > 1), key=len, reverse=True)


def ranges(indices: NDArray[np.int64]) -> str:
    """Rising indices in short: ``0-3, 7``."""
    runs = np.split(indices, np.flatnonzero(np.diff(indices) != 1) + 1)
    return ", ".join(f"{run[0]}-{run[-1]}" if len(run) > 1 else f"{run[0]}" for run in runs)


def listed(names: Sequence[str], most: int = 6) -> str:
    return ", ".join(names if len(names) <= most else [*names[: most - 2], "...", names[-1]])
