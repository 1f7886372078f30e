"""Which axes of an array are its rows, columns and bands."""

import re
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hsigraph.errors import InputError
from hsigraph.rasters.variables import Variable

_ROLES = {
    "bands": re.compile(r".*(band|wave|spectral|channel).*|wl|wvl|lambda|c"),
    "rows": re.compile(r"n?y(_?dim)?|lat.*|.*(row|line|scan)s?|down.?track|along.*|north.*|height"),
    "cols": re.compile(r"n?x(_?dim)?|lon.*|.*(col|column|sample|pixel)s?|a?cross.*|east.*|width"),
}
CLEARLY = 5  # times the spread in level along any other axis


@dataclass(frozen=True, kw_only=True)
class Axes:
    """A table has no ``cols``, and a single image no ``bands``. Any other axis has length 1."""

    rows: int
    cols: int | None
    bands: int | None
    reason: str
    guessed: bool = False

    def describe(self, variable: Variable) -> str:
        roles = {
            self.rows: "spectra" if self.cols is None else "rows",
            self.cols: "columns",
            self.bands: "bands",
        }
        order = ", ".join(roles.get(axis, "dropped") for axis in range(variable.ndim))
        return f"{variable.shape} is ({order}), {self.reason}"


def named_roles(variable: Variable) -> dict[str, int]:
    roles: dict[str, int] = {}
    for axis, name in enumerate(variable.dims):
        if role := next((role for role, pattern in _ROLES.items() if pattern.fullmatch(name.lower())), None):
            roles.setdefault(role, axis)
    return roles


def is_single_image(variable: Variable) -> bool:
    """Whether its names say that it has rows and columns, and it has nothing else."""
    roles = named_roles(variable)
    others = [
        side for axis, side in enumerate(variable.shape) if axis not in (roles.get("rows"), roles.get("cols"))
    ]
    return {"rows", "cols"} <= set(roles) and set(others) <= {1}


def find_axes(variable: Variable, band_axis: int | None, n_wavelengths: int | None) -> Axes:
    """By ``band_axis``, else by the dimensions' names, else by the count of wavelengths; else bands come last."""
    shape = variable.shape
    roles = named_roles(variable)
    if band_axis not in (None, *range(-variable.ndim, variable.ndim)):
        raise InputError(
            f"band_axis must be one of the array's {variable.ndim} axes, from 0; not {band_axis!r}."
        )
    if band_axis is None and is_single_image(variable):
        return Axes(rows=roles["rows"], cols=roles["cols"], bands=None, reason="by the dimensions' names")
    given = None if band_axis is None else band_axis % variable.ndim
    spare = [axis for axis, side in enumerate(shape) if side == 1 and axis != given]
    spare.sort(key=lambda axis: axis in roles.values())
    kept = [axis for axis in range(variable.ndim) if axis not in spare[: max(variable.ndim - 3, 0)]]
    if len(kept) not in (2, 3) or 0 in shape:
        raise InputError(
            f"Expected a cube or a table of spectra, not an array of shape {shape}. "
            "Save one cube of it, or reshape it."
        )
    bands, reason, guessed = _band_axis(variable, kept, given, n_wavelengths)
    layout = [axis for axis in kept if axis != bands]
    if layout[0] == roles.get("cols") or layout[-1] == roles.get("rows"):
        layout.reverse()
    cols = layout[1] if len(layout) == 2 else None
    return Axes(rows=layout[0], cols=cols, bands=bands, reason=reason, guessed=guessed)


def _band_axis(
    variable: Variable, kept: list[int], given: int | None, n_wavelengths: int | None
) -> tuple[int, str, bool]:
    """Which of the axes ``kept`` holds the bands, why, and whether that is a guess."""
    if given is not None:
        return given, "as given", False
    roles = named_roles(variable)
    if roles.get("bands") in kept:
        return roles["bands"], "by the dimensions' names", False
    unnamed = [axis for axis in kept if axis not in roles.values()]
    if len(unnamed) == 1 and len(kept) == 3:
        return unnamed[0], "by the dimensions' names", False
    if matching := [axis for axis in kept if variable.shape[axis] == n_wavelengths]:
        return matching[-1], "by the number of wavelengths", len(matching) > 1
    return kept[-1], "as assumed; band_axis= changes that", True


def level_spreads(cube: Any) -> NDArray[np.float64]:
    """How much the slices along each of three axes differ in level. Those along the bands differ most."""
    sample = np.array(cube[tuple(slice(None, None, 1 + side // 48) for side in cube.shape)], np.float64)
    sample[~np.isfinite(sample)] = np.nan
    with warnings.catch_warnings(action="ignore"):
        levels = [np.nanmedian(sample, others) for others in ((1, 2), (0, 2), (0, 1))]
        return np.array([np.ptp(np.nanpercentile(level, [20, 80])) ** 2 for level in levels])


def suspected_band_axis(cube: NDArray[Any]) -> int | None:
    """An axis other than the last that looks like the bands. A square image is likelier than not."""
    if min(cube.shape) < 3:
        return None
    spreads = level_spreads(cube)
    last = cube.shape[2]
    for axis in (0, 1):
        own = cube.shape[axis]
        other = cube.shape[1 - axis]
        by_level = spreads[axis] > CLEARLY * np.delete(spreads, axis).max()
        by_shape = other == last != own or (last > 1000 and own < min(other, 500))
        if by_level or (by_shape and not spreads[2] > CLEARLY * spreads[axis]):
            return axis
    return None
