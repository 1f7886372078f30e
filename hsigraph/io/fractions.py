"""A truth that holds the fraction of each material in each pixel."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hsigraph.errors import InputError
from hsigraph.io.arrays import FRACTION_ARRAY, MAP_NAMES, array_reader
from hsigraph.io.formats import open_image
from hsigraph.io.grids import on_grid, overlaps, same_grid
from hsigraph.io.tables.sheet import Sheet
from hsigraph.io.tables.text import TABLE_SUFFIXES
from hsigraph.io.vectors import is_raster_geopackage, is_vector
from hsigraph.rasters.names import is_count
from hsigraph.rasters.raster import Raster
from hsigraph.rasters.variables import Variables

_SLACK = 0.1  # of the sum of a typical pixel's fractions, since a truth may leave out rare materials


class TrueFractions(NamedTuple):
    """``values`` is ``(rows, cols, K)``, with NaN for unknown. ``names`` may be empty."""

    values: NDArray[np.float32]
    names: list[str]

    def largest(self) -> NDArray[np.int64]:
        """Class ids from 1, and 0 where no fraction is known."""
        known = np.nan_to_num(self.values)
        return np.where(known.any(2), known.argmax(2) + 1, 0)


def read_fractions(path: Path, scene: Raster, variable: Any = None) -> TrueFractions | None:
    """On the scene's grid. None if the file holds something else, such as class ids."""
    shape = scene.shape[:2]
    if is_vector(path) or is_raster_geopackage(path):
        return None
    if path.suffix.lower() in TABLE_SUFFIXES:
        found = _from_table(path, scene.sample_ids, variable) if shape[1] == 1 else None
    elif read_variables := array_reader(path):
        found = _from_arrays(read_variables(path), shape, variable)
    else:
        found = None if path.is_dir() else _from_image(open_image(path), scene)
    if found is None or found.values.ndim != 3 or found.values.shape[2] < 2:
        return None
    is_a_row_of_classes = found.values.shape[:2] == (1, 1) != shape
    if is_a_row_of_classes or (found.values == found.values[..., :1]).all():
        return None
    totals = found.values.sum(2)
    totals = totals[totals > 0]
    total = np.median(totals) if len(totals) else float(np.isnan(found.values).any())
    whole = next((whole for whole in (1, 100) if abs(total / whole - 1) <= _SLACK), None)
    if whole is None and 0 < total < 1:
        raise InputError(
            f"The fractions in {path} sum to {total:.2g} in a typical pixel, not to 1. Add the rest as a material."
        )
    if whole is None:
        return None
    if found.values.shape[:2] != shape:
        rows, cols, _ = found.values.shape
        raise InputError(
            f"{path} has fractions for {rows} x {cols} pixels, but the scene has {shape[0]} x {shape[1]}. "
            "Give those of the whole file, with NaN or a blank where they are unknown."
        )
    names = found.names if len(found.names) == found.values.shape[2] and all(found.names) else []
    return TrueFractions((found.values / whole).astype(np.float32), names)


def _from_arrays(file: Variables, shape: tuple[int, ...], variable: Any) -> TrueFractions | None:
    arrays = [name for name, array in file.arrays.items() if array.is_numeric]
    if variable is not None:
        candidates = file.ending(str(variable))
    elif len(arrays) == 1:
        candidates = arrays
    elif any(re.search(MAP_NAMES["truth"], name.lower()) for name in arrays):
        return None
    else:
        candidates = [name for name in arrays if name == "A" or FRACTION_ARRAY.fullmatch(name)]
    if len(candidates) != 1 or len(file.arrays[candidates[0]].long_sides) < 2:
        return None
    values = file.arrays[candidates[0]].whole()
    rows, cols = shape
    if values.ndim == 3 and values.shape[:2] != shape and values.shape[1:] == shape:
        values = np.moveaxis(values, 0, 2)
    elif values.ndim == 2 and cols == 1 and (len(values) == rows or values.shape[1] != rows):
        values = values[:, None]
    elif values.shape[1:] == (rows * cols,) and rows > 1:  # MATLAB unfolds an image column by column
        values = values.T.reshape(rows, cols, -1, order="F")
    return TrueFractions(values, file.texts("names"))


def _from_image(source: Raster, scene: Raster) -> TrueFractions | None:
    is_painted = source.dtype == np.uint8 and source.shape[2] in (3, 4)
    if is_painted or source.shape[2] < 2:
        return None
    names = list(source.band_names)
    grid = scene.georeference
    if grid and source.georeference and not same_grid(source, scene):
        if not overlaps(source, grid, scene.shape[:2]):
            return None
        source = on_grid(source, grid, scene.shape[:2], "average")
    return TrueFractions(source.values(), names)


def _from_table(path: Path, ids: Sequence[str], variable: Any) -> TrueFractions | None:
    """``variable`` may list the columns. Otherwise they are all those of numbers, but for ids and row numbers."""
    sheet = Sheet.read(path, require_numbers=False)
    id_column = _column_of_ids(sheet, ids)
    if isinstance(variable, list):
        if missing := [title for title in map(str, variable) if title not in sheet.titles]:
            raise InputError(f"{path} has no column {missing[0]!r}. Choose from {sheet.titles[:20]}.")
        columns = [sheet.titles.index(str(title)) for title in variable]
    elif variable or any(re.search(MAP_NAMES["truth"], title.lower()) for title in sheet.titles):
        return None
    else:
        columns = [
            int(at)
            for at in np.flatnonzero(sheet.numeric)
            if at != id_column and not is_count(sheet.values[:, at])
        ]
    values: Any = sheet.values[:, columns]
    if id_column is not None:
        row_of = {own: row for row, own in enumerate(sheet.cells[:, id_column])}
        values = np.vstack([values, np.full(len(columns), np.nan)])[[row_of.get(own, -1) for own in ids]]
    return TrueFractions(values[:, None], [sheet.titles[at] for at in columns])


def _column_of_ids(sheet: Sheet, ids: Sequence[str]) -> int | None:
    """One that has each id once, and mostly those of the samples. Its rows may then come in any order."""
    known = set(ids)
    for at, cells in enumerate(sheet.cells.T):
        if len(set(cells)) == len(cells) < 2 * len(known.intersection(cells)):
            return at
    return None
