"""HyperSpy's signals, each of whose axes is a group with an offset, a scale and a unit."""

from dataclasses import replace
from typing import Any

import numpy as np

from hsigraph.rasters.conventions import as_raster
from hsigraph.rasters.raster import Raster
from hsigraph.rasters.units import spectral_axis, unit_in_name
from hsigraph.rasters.variables import Variables, text


def read(file: Variables, variable: str | None) -> Raster | None:
    signals = [
        path
        for path in file.ending(variable or "data")
        if f"{path.removesuffix('/data')}/axis-0" in file.groups
    ]
    if len(signals) != 1:
        return None
    shape = file.arrays[signals[0]].shape
    groups = [f"{signals[0].removesuffix('/data')}/axis-{axis}" for axis in range(len(shape))]
    navigated = [bool(file.groups.get(group, {}).get("navigate")) for group in groups]
    # A stack of images is navigated along its bands, and a map of spectra along all else.
    is_stack = navigated.count(False) == 2
    if navigated.count(is_stack) != 1:
        return None
    bands = navigated.index(is_stack)
    attrs = file.groups.get(groups[bands], {})
    unit = text(attrs.get("units")).strip("_").replace("None", "").replace("<undefined>", "")
    positions = _positions(file, groups[bands], shape[bands])
    axis = spectral_axis(positions, unit_in_name(text(attrs.get("name")), unit))
    return replace(as_raster(file, signals[0], bands), format="HyperSpy", **axis._asdict())


def _positions(file: Variables, group: str, count: int) -> Any:
    attrs = file.groups.get(group, {})
    listed: Any = (
        file.arrays[f"{group}/axis"].whole() if f"{group}/axis" in file.arrays else attrs.get("axis")
    )
    if np.shape(listed) == (count,):
        return listed
    is_even = "scale" in attrs and "offset" in attrs and "expression" not in attrs
    return attrs["offset"] + attrs["scale"] * np.arange(count) if is_even else None
