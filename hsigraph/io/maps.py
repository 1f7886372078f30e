"""Truths and masks, from a file of any format, placed on the scene's grid."""

import re
import warnings
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hsigraph.errors import DataWarning, InputError
from hsigraph.io.arrays import MAP_NAMES, array_reader, find_map
from hsigraph.io.containers.alpha import resolve_alpha
from hsigraph.io.fields import class_field, class_ids
from hsigraph.io.files import FilePath, existing, reading
from hsigraph.io.formats import open_image
from hsigraph.io.fractions import read_fractions
from hsigraph.io.grids import on_grid, overlaps, same_grid
from hsigraph.io.points import as_points
from hsigraph.io.shapes import Shapes
from hsigraph.io.tables.layout import read_spectral_table
from hsigraph.io.tables.rois import Regions, read_regions
from hsigraph.io.tables.sheet import Sheet
from hsigraph.io.tables.text import TABLE_SUFFIXES, read_table
from hsigraph.io.vectors import Features, is_raster_geopackage, is_vector, read_vectors
from hsigraph.rasters.georeference import Georeference
from hsigraph.rasters.names import is_count
from hsigraph.rasters.raster import Raster

PIXEL_GRID = Georeference((1, 0, 0, 0, 1, 0))  # x is the column, and y the row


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
        features, asked = read_features(path, [str(variable or "")], points_too=shape[1] > 1)
        if features:
            return _burnt(path, features, scene, what, asked[0])
        if what == "truth" and (fractions := read_fractions(path, scene, variable)):
            return Map(
                fractions.largest(), dict(enumerate(fractions.names, 1)), "the largest of its fractions"
            )
        source = open_map(path, shape, what, variable)
        return _placed(path, source, scene, what) if isinstance(source, Raster) else source


def read_features(path: Path, asked: list[str], *, points_too: bool) -> tuple[Features | None, list[str]]:
    """A file's shapes or a table's points, if it has any; and the fields ``asked`` for, without their layer."""
    if is_vector(path):
        layer, _, first = asked[0].rpartition("/")
        return read_vectors(path, layer, first), [name.rpartition("/")[2] for name in asked]
    if points_too and path.suffix.lower() in TABLE_SUFFIXES and not read_regions(path):
        return as_points(path, read_table(path)), asked
    return None, asked


def open_map(path: Path, shape: tuple[int, ...], what: str, variable: str | None) -> Raster | Map:
    """An image of classes, still unread and on its own grid; or the values of a plain array or a table."""
    if path.suffix.lower() in TABLE_SUFFIXES:
        return _from_table(path, shape, what, variable)
    if read_variables := array_reader(path):
        source = find_map(path, read_variables(path), shape, variable, what)
        return _as_classes(source) if isinstance(source, Raster) else Map(source)
    return _as_classes(resolve_alpha(_open_image(existing(path)), always_a_mask=True))


def _open_image(path: Path) -> Raster:
    if not is_raster_geopackage(path):
        return open_image(path)
    from hsigraph.io.containers.gdal import open_gdal

    return open_gdal(path, "GPKG")


def _burnt(path: Path, features: Features, scene: Raster, what: str, asked: str) -> Map:
    """Each pixel whose centre a feature covers gets its class. Of overlapping features the last wins."""
    grid, shape = (PIXEL_GRID, scene.shape[:2]) if features.in_pixels else map_grid(scene)
    if grid is None:
        raise InputError(
            f"The scene has no georeferencing, so {path} cannot be placed. Give the {what} as an image."
        )
    if what == "mask" and not asked:
        ids = np.ones(len(features.geometries), int)
        names = dict[int, str]()
    else:
        chosen = class_field(path, features.fields, asked, what)
        ids, names = class_ids(features.fields[chosen], zero_is_none=what == "mask")
    shapes = Shapes(path, features)
    values = np.zeros(shape, np.min_scalar_type(ids.max(initial=0)))
    for cover in shapes.cover(grid, shape):
        if (class_id := ids[shapes.owners[cover.shape]]) and not cover.is_small:
            values.flat[cover.pixels] = class_id
    if not values.any():
        raise InputError(
            f"The {what} {path} does not overlap the scene. Give this scene's {what}, or correct its coordinate system."
        )
    found = Map(values, names, "burnt in by its coordinates")
    return found if features.in_pixels else _onto_swath(found, scene)


def map_grid(scene: Any) -> tuple[Georeference | None, tuple[int, ...]]:
    """The grid and size of a raster or a scene; for a swath, those of the map that its table puts it on."""
    if lookup := getattr(scene, "lookup", None):
        return lookup.georeference, lookup.rows.shape
    return scene.georeference, scene.shape[:2]


def _onto_swath(found: Map, scene: Raster) -> Map:
    if scene.lookup is None:
        return found
    return replace(found, values=scene.lookup.to_swath(found.values, scene.shape[:2]))


def _placed(path: Path, source: Raster, scene: Raster, what: str) -> Map:
    grid, shape = map_grid(scene)
    if not (grid and source.georeference) or (not scene.lookup and same_grid(source, scene)):
        return Map(_whole(source), source.class_names)
    if not overlaps(source, grid, shape):
        raise InputError(
            f"The {what} {path} does not overlap the scene: its corner is at {source.georeference.locate(0, 0)}, "
            f"and the scene's at {grid.locate(0, 0)}. Give this scene's {what}, or correct its georeferencing."
        )
    values = _whole(by_majority(source, grid, shape))
    return _onto_swath(Map(values, source.class_names, "placed by its coordinates; the majority wins"), scene)


def by_majority(source: Raster, grid: Georeference, shape: tuple[int, ...]) -> Raster:
    """Classes on another grid. Unlabelled cells vote too, so that a sliver of a class does not claim a pixel."""
    voting = source.with_values(lambda *window: np.nan_to_num(source.values(*window)))
    majority = on_grid(voting, grid, shape, "mode")
    # GDAL also gives a mode to pixels that only touch the source's edge. This is 1 within it, and NaN beyond.
    within = on_grid(
        source.with_values(lambda *window: np.broadcast_to(1, source.shape)[window]), grid, shape
    )
    return majority.with_values(lambda *window: majority.read(*window) * within.read(*window))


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
    """A grid of numbers or ENVI's regions; or, for a table of spectra, one of its columns."""
    if shape[1] > 1 and (regions := read_regions(path)):
        return _from_regions(
            replace(regions, names=[what] * len(regions.names)) if what == "mask" else regions
        )
    sheet = Sheet.read(path, require_numbers=shape[1] > 1)
    if shape[1] == 1 and (found := _from_column(path, sheet, shape[0], what, variable)):
        return found
    values = sheet.numbers(np.flatnonzero(sheet.numeric))
    # As pandas saves it: the columns' numbers on top, and perhaps the rows' down the side.
    if len(values) == shape[0] + 1 and is_count(values[0, -shape[1] :]):
        values = values[1:, -shape[1] :]
    return Map(values)


def _from_regions(regions: Regions) -> Map:
    """The classes are numbered in the file's order, as ENVI does. Regions of one name are one class."""
    ids = {name: number for number, name in enumerate(dict.fromkeys(regions.names), 1)}
    claims = np.array([ids[name] for name in regions.names])[regions.owners]
    positions = regions.positions()
    values = np.zeros(regions.size or (), np.min_scalar_type(len(ids)))
    values[*positions.T] = claims
    disputed = np.unique(positions[values[*positions.T] != claims], axis=0)
    if len(disputed):
        values[*disputed.T] = 0
        message = (
            f"In {regions.path}, different classes overlap in {len(disputed):,} pixels, which are left out."
        )
        warnings.warn(message, DataWarning, stacklevel=2)
    return Map(values, {number: name for name, number in ids.items()})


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
