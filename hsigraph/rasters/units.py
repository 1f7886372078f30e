"""The unit of a spectral axis. Wavelengths become nanometres, and any other axis keeps its own unit."""

import re
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

NANOMETRES = "nm"
RAMAN_SHIFT = "rel. 1/cm"

_LENGTHS = {
    r"n.*": 1.0,
    r"(mic|um|\u00b5|\u03bc).*": 1e3,
    r"(mil|mm).*": 1e6,
    r"cm|centimet.*": 1e7,
    r"m|met(er|re)s?": 1e9,
    r"ang.*|\u00e5.*": 0.1,
}
_WAVENUMBER = re.compile(r"wave\s?number|cm[\W_]{0,3}[1\u00b9]|1\s?/\s?cm")
_SHIFT = re.compile(r"raman|shift|(?<![a-z])rel(ative)?(?![a-z])|\u03b4")
_NANO = re.compile(r"(?<![a-z])(nm(?![a-z])|nano)")
_OTHERS = ("eV", "keV", "meV", "Hz", "kHz", "MHz", "GHz", "THz", "m/z", "Da", "ppm", "ns", "ps")
_LEAST_WAVENUMBER = 200  # an axis that starts below it is more often a Raman shift than far infrared light


class SpectralAxis(NamedTuple):
    """Its fields have the names of a ``Raster``'s, so ``replace(raster, **axis._asdict())`` sets them."""

    wavelengths: NDArray[np.float64] | None = None
    wavelength_unit: str = NANOMETRES

    @property
    def size(self) -> int:
        return 0 if self.wavelengths is None else len(self.wavelengths)


def spectral_axis(values: Any, unit: str = "") -> SpectralAxis:
    """``unit`` may also name the quantity, as in ``Raman shift (cm-1)``.

    With no unit, values below 100 are micrometres, and so are fractions from below 20 up to 1000.
    Band numbers are no axis.
    """
    unit = unit.lower().strip()
    if values is None or unit.startswith("index") or is_count(values):
        return SpectralAxis()
    values = np.asarray(values, np.float64)
    words = re.findall(r"m/z|[a-z]+", unit)
    if other := next((name for name in _OTHERS if name.lower() in words), None):
        return SpectralAxis(values, other)
    if _SHIFT.search(unit) and not _NANO.search(unit):
        return SpectralAxis(values, RAMAN_SHIFT)
    if _WAVENUMBER.search(unit):
        is_light = values.min() >= _LEAST_WAVENUMBER
        return SpectralAxis(1e7 / values) if is_light else SpectralAxis(values, "1/cm")
    into_the_far_infrared = 0 < values.min() < 20 and values.max() <= 1000 and (values % 1).any()
    guessed = 1e3 if values.max() < 100 or into_the_far_infrared else 1
    factors = (factor for pattern, factor in _LENGTHS.items() if re.fullmatch(pattern, unit))
    return SpectralAxis(values * next(factors, guessed))


def unit_in_name(name: str, own: str = "", usual: str = "") -> str:
    """For ``spectral_axis``: the values' ``own`` unit, else one in a name such as ``centre_nm``, else the ``usual``.

    A name that speaks of a Raman shift or of wavenumbers is kept, since the unit alone does not tell them apart.
    """
    name = name.lower()
    named = re.search(r"(?<![a-z])([nu\u00b5\u03bc]m|nanomet[a-z]+|micro[mn][a-z]*|k?ev)(?![a-z])", name)
    unit = own or (named[0] if named else usual)
    return f"{name} {unit}" if "raman" in name or (not unit and _WAVENUMBER.search(name)) else unit


def axis_title(unit: str) -> str:
    """What a chart or a table calls an axis in this unit."""
    if unit == RAMAN_SHIFT:
        return "Raman shift (1/cm)"
    return f"{'wavelength' if unit == NANOMETRES else 'spectral axis'} ({unit})"


def is_count(values: Any) -> bool:
    """0, 1, 2, ... or 1, 2, 3, ..."""
    return any(np.array_equal(values, np.arange(len(values)) + first) for first in (0, 1))
