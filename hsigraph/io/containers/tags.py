"""What GDAL's metadata items say of the bands. Each tool has its own keys, for each band or as lists."""

import re
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hsigraph.rasters.names import names_an_axis, numbers_in, wavelengths_in_names
from hsigraph.rasters.units import NANOMETRES, SpectralAxis, spectral_axis, unit_in_name

_VALUE = re.compile(r"[\s\[{(]*(-?\d+(?:[.,]\d*)?(?:e[-+]?\d+)?|\.\d+)[\s\]})]*(.*)")
_GOOD_KEYS = ("bbl", "good_wavelengths", "good_bands", "bad_band_list", "bad_band_multiplier")
_FILL_KEYS = ("data_ignore_value", "_fillvalue", "missing_value", "nodata", "nodata_value", "no_data_value")
_UNIT_KEYS = ("wavelength_units", "wavelength_unit", "wavelengths_units", "wavelength#units", "wlu")

Tags = dict[str, str]


def band_metadata(path: Path, of_file: Tags, of_bands: list[Tags], names: list[str]) -> dict[str, Any]:
    """As fields of a ``Raster``. A band's own items come before the file's lists."""
    of_file = _plain(of_file)
    of_bands = [_plain(tags) for tags in of_bands]
    fields: dict[str, Any] = {}
    if names[-1].lower() == "alpha":
        fields["alpha_band"] = len(names) - 1
    if (bad := _bad_bands(of_file, of_bands)).any():
        fields["bad_bands"] = {"flagged in the band metadata": bad}
    if fill := numbers_in(_first(of_file | of_bands[0], _FILL_KEYS)):
        fields["no_data"] = fill[0]
    if factor := numbers_in(of_file.get("reflectance_scale_factor", "")):
        fields["scale"] = 1 / (factor[0] or 1)
    for count in (len(names), len(names) - 1):  # an alpha band need say nothing
        axis = _axis(of_file, of_bands[:count], names[:count]) if count else SpectralAxis()
        if axis.wavelengths is not None:
            wavelengths = np.append(axis.wavelengths, [np.nan] * (len(names) - count))
            widths = _widths(of_file, of_bands, wavelengths) if axis.wavelength_unit == NANOMETRES else None
            return fields | axis._asdict() | {"wavelengths": wavelengths, "widths": widths}
    keys = [key for tags in (of_file, *of_bands) for key in tags if names_an_axis(key) and tags[key]]
    if keys and len(names) > 1:
        fields["unused"] = (f"{path.name} has the item {keys[0]!r}, but not with one number for each band",)
    return fields


def _plain(tags: Tags) -> Tags:
    return {key.strip().lower().replace(" ", "_"): value.strip().lower() for key, value in tags.items()}


def _first(tags: Tags, keys: tuple[str, ...]) -> str:
    return next((tags[key] for key in keys if tags.get(key)), "")


def _bad_bands(of_file: Tags, of_bands: list[Tags]) -> NDArray[np.bool_]:
    def is_flagged(tags: Tags) -> bool:
        good = _first(tags, _GOOD_KEYS) or "1"
        return good == "false" or not good.strip("0.") or tags.get("bad_band") in ("1", "true")

    flagged = np.array([is_flagged(tags) for tags in of_bands])
    listed = numbers_in(_first(of_file, _GOOD_KEYS))
    return flagged | (np.array(listed) == 0) if len(listed) == len(flagged) else flagged


def _axis(of_file: Tags, of_bands: list[Tags], names: list[str]) -> SpectralAxis:
    stated_unit = _first(of_file | of_bands[0], _UNIT_KEYS)
    for key in sorted(filter(names_an_axis, of_bands[0]), key=len):
        matches = [match for tags in of_bands if (match := _VALUE.match(tags.get(key, "")))]
        if len(matches) == len(of_bands):
            values = [float(match[1].replace(",", ".")) for match in matches]
            return spectral_axis(values, unit_in_name(key, matches[0][2], stated_unit))
    for key in sorted(filter(names_an_axis, of_file), key=len):
        if len(values := numbers_in(of_file[key])) == len(of_bands):
            return spectral_axis(values, unit_in_name(key, "", stated_unit))
    return SpectralAxis(wavelengths_in_names(names))


def _widths(of_file: Tags, of_bands: list[Tags], nanometres: NDArray[np.float64]) -> Any:
    """Widths seldom state a unit. Those too narrow for any imager are taken as micrometres."""
    own = [value for tags in of_bands for value in numbers_in(_first(tags, ("fwhm", "fwhm_um")))]
    widths = np.array(own or numbers_in(of_file.get("fwhm", "")))
    if len(widths) != len(nanometres) or not (widths > 0).all():
        return None
    is_in_micrometres = "fwhm" not in of_file | of_bands[0] or np.median(widths / nanometres) < 2e-4
    return widths * 1e3 if is_in_micrometres else widths
