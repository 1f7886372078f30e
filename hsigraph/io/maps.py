"""Truths and masks, from a file of any format, placed on the scene's grid."""

import re
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hsigraph.errors import InputError
from hsigraph.io.arrays import MAP_NAMES, array_reader, find_map
from hsigraph.io.containers.alpha import resolve_alpha
from hsigraph.io.files import FilePath, existing, reading
from hsigraph.io.formats import open_image
from hsigraph.io.grids import on_grid, overlaps, same_grid
from hsigraph.io.tables.layout import read_spectral_table
from hsigraph.io.tables.sheet import Sheet
from hsigraph.io.tables.text import TABLE_SUFFIXES
from hsigraph.io.vectors import VECTOR_SUFFIXES, burn, class_ids
from hsigraph.rasters.georeference import Georeference
from hsigraph.rasters.names import is_count
from hsigraph.rasters.raster import Raster


@dataclass(frozen=True, eq=False)
class Map:
    """0 stands for no data. ``note`` says how it was placed."""

    values: NDArray[Any]
    names: dict[int, str] = field(default_factory=dict)
    note: str = "taken pixel for pixel"


def read_map(path: FilePath, scene: Raster, what: str, variable: str | None = None) -> Map:
    """``what`` is "truth" or "mask"."""
    path = existing(path, folder_too=True)
    shape = scene.shape[:2]
    with reading(path):
        if path.suffix.lower() in VECTOR_SUFFIXES:
            found = Map(*burn(path, *_map_grid(scene), what, variable), "burnt in by its coordinates")
            return _onto_swath(found, scene)
        if path.suffix.lower() in TABLE_SUFFIXES:
            return _from_table(path, shape, what, variable)
        if read_variables := array_reader(path):
            source = find_map(path, read_variables(path), shape, variable, what)
        else:
            source = resolve_alpha(open_image(existing(path)), always_a_mask=True)
        return _placed(path, _as_classes(source), scene, what) if isinstance(source, Raster) else Map(source)


def _map_grid(scene: Raster) -> tuple[Georeference | None, tuple[int, ...]]:
    if scene.lookup:
        return scene.lookup.georeference, scene.lookup.rows.shape
    return scene.georeference, scene.shape[:2]


def _onto_swath(found: Map, scene: Raster) -> Map:
    if scene.lookup is None:
        return found
    return replace(found, values=scene.lookup.to_swath(found.values, scene.shape[:2]))


def _placed(path: Path, source: Raster, scene: Raster, what: str) -> Map:
    grid, shape = _map_grid(scene)
    if not (grid and source.georeference) or (not scene.lookup and same_grid(source, scene)):
        return Map(_whole(source), source.class_names)
    if not overlaps(source, grid, shape):
        raise InputError(
            f"The {what} {path} does not overlap the scene: its corner is at {source.georeference.locate(0, 0)}, "
            f"and the scene's at {grid.locate(0, 0)}. Give this scene's {what}, or correct its georeferencing."
        )
    # Unlabelled cells vote too, so that a sliver of a class does not claim a whole pixel.
    voting = source.with_values(lambda *window: np.nan_to_num(source.values(*window)))
    values = _whole(on_grid(voting, grid, shape, "mode"))
    return _onto_swath(Map(values, source.class_names, "placed by its coordinates; the majority wins"), scene)


def _whole(source: Raster) -> NDArray[Any]:
    values = np.concatenate([source.values(rows) for _, rows in source.strips(range(source.shape[0]))])
    values = np.nan_to_num(values, copy=False)
    return values[..., 0] if (values == values[..., :1]).all() else values


def _as_classes(source: Raster) -> Raster:
    """In a painted map each colour is a class. Black is none, unless it is all the paint on a clear ground."""
    is_painted = source.shape[2] == 3 or (source.shape[2] == 1 and source.masked_by_alpha)
    if source.dtype != np.uint8 or not is_painted:
        return source
    values = source.values()
    classes: Any
    painted = ~np.isnan(values).all(2)
    colors = np.nan_to_num(values).astype(np.int64)
    if not colors.any() and not painted.all():
        classes = painted.astype(np.int64)
    elif (colors == colors[..., :1]).all():
        classes = colors[..., 0]
    else:
        codes = np.append(colors @ [2**16, 2**8, 1], 0)
        classes = np.unique(codes, return_inverse=True)[1][:-1].reshape(painted.shape)
    return Raster(
        format=source.format,
        shape=(*source.shape[:2], 1),
        dtype=classes.dtype,
        read=lambda rows, cols: classes[rows, cols, None],
        georeference=source.georeference,
        class_names=source.class_names,
    )


def _from_table(path: Path, shape: tuple[int, ...], what: str, variable: str | None) -> Map:
    """A grid of numbers; or, for a table of spectra, one of its columns."""
    sheet = Sheet.read(path, require_numbers=shape[1] > 1)
    if shape[1] == 1 and (found := _from_column(path, sheet, shape[0], what, variable)):
        return found
    values = sheet.numbers(np.flatnonzero(sheet.numeric))
    # As pandas saves it: the columns' numbers on top, and perhaps the rows' down the side.
    if len(values) == shape[0] + 1 and is_count(values[0, -shape[1] :]):
        values = values[1:, -shape[1] :]
    return Map(values)


def _from_column(path: Path, sheet: Sheet, n_rows: int, what: str, variable: str | None) -> Map | None:
    """None for a plain column or row of numbers."""
    numbered = sheet.cells.shape[1] == 2 and is_count(sheet.values[-n_rows:, 0]) and sheet.numeric[1]
    if numbered and variable is None:  # as pandas saves a series
        return Map(sheet.numbers(np.array([1]))[-n_rows:])
    if sheet.cells.shape[1] > 1 and len(sheet.cells) + len(sheet.above) > 2:
        columns = sheet.columns() if len(sheet.cells) == n_rows else read_spectral_table(path).other_columns
        named = [title for title in columns if re.search(MAP_NAMES[what], title.lower())]
        titles = [str(variable)] if variable else named
        if len(titles) != 1 or titles[0] not in columns:
            raise InputError(
                f"{path} has the columns {list(columns)[:20]}. Choose one with {what}_variable=NAME."
            )
        return Map(*class_ids(columns[titles[0]], zero_is_none=True), f"its column {titles[0]}")
    return None if sheet.numeric.any() else Map(*class_ids(list(sheet.cells[-n_rows:, 0])))
