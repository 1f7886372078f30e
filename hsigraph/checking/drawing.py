"""Drawing a sample from the maps of a run or a campaign, in bounded memory."""

import shlex
from collections.abc import Iterator
from functools import lru_cache, partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hsigraph.checking.sample import OWN_FOLDER, Point, Sample, digests_of, mapped_labels, stored_labels
from hsigraph.checking.strata import Strata
from hsigraph.checking.taught import taught_pixels
from hsigraph.errors import InputError
from hsigraph.io import SceneFile
from hsigraph.io.files import FilePath
from hsigraph.rasters.georeference import Georeference
from hsigraph.records import read_record
from hsigraph.runs import Run, pixel_areas

_BLOCK_PIXELS = 2**20
_HECTARE = 1e4


def draw_sample(folder: Path, n: int, seed: int, file: FilePath | None, earlier: list[Point]) -> Sample:
    """The ``earlier`` points, and as many more as make ``n``. ``file`` is where the input is, if it has moved."""
    digests = digests_of(folder)
    names = list(digests)
    opened = lru_cache(1)(partial(_open_run, folder, file))  # a campaign's files are not all held at once
    n_labels = len(opened(names[0]).record["names"])
    counted = "spectra" if opened(names[0]).source.raster.is_table else "pixels"
    is_on_the_ground = all(pixel_areas(opened(name).source) for name in names)

    # A corrected map must not meet the points whose errors prompted the corrections, so the map is part of the seed.
    of_the_map = [int(digest, 16) for digest in digests.values()]
    strata = Strata(n_labels, n, np.random.default_rng([seed, len(earlier), *of_the_map]))
    taught_areas = np.zeros(n_labels)
    n_taught = 0
    for index, name in enumerate(names):
        for top, labels, areas, is_taught in _blocks(opened(name), is_on_the_ground):
            strata.add(np.where(is_taught, -1, labels), areas, index, top)
            taught_areas += np.bincount(labels[is_taught], areas[is_taught], n_labels)
            n_taught += int(is_taught.sum())
    if not strata.areas.any():
        raise InputError("Every pixel of this map taught it, so none is left to check it with.")

    places = [(names.index(point.file), point.row, point.col) for point in earlier]
    drawn = strata.draw(dict(zip(places, mapped_labels(folder, earlier), strict=True)))
    points = list(earlier)
    for index in {at[0] for at in drawn}:
        own = {id_: at[1:] for id_, at in enumerate(drawn, len(earlier) + 1) if at[0] == index}
        points += _points(names[index], opened(names[index]).source, own)
    return Sample(
        seed=seed,
        digests=digests,
        unit="hectares" if is_on_the_ground else counted,
        areas=strata.areas.tolist(),
        taught_areas=taught_areas.tolist(),
        n_taught=n_taught,
        points=sorted(points, key=lambda point: point.id),
    )


def _open_run(folder: Path, file: FilePath | None, name: str) -> Run:
    """For a campaign, ``file`` is the folder of its inputs."""
    command = f"hsigraph check {shlex.quote(str(folder))} file={'PATH' if name == OWN_FOLDER else 'FOLDER'}"
    if file and name != OWN_FOLDER:
        file = Path(file, Path(read_record(folder / name)["config"]["file"]).name)
    return Run.open(folder / name, file, command)


def _blocks(
    run: Run, is_on_the_ground: bool
) -> Iterator[tuple[int, NDArray[Any], NDArray[Any], NDArray[Any]]]:
    """For each block of rows: the first, and its pixels' labels, their areas, and whether they taught the map."""
    n_rows, n_cols, _ = run.source.shape
    ground = pixel_areas(run.source) if is_on_the_ground else None
    taught_rows, taught_cols = taught_pixels(run).T
    height = max(_BLOCK_PIXELS // n_cols, 1)
    for top in range(0, n_rows, height):
        labels = np.array(stored_labels(run.folder)[top : top + height])
        areas = np.ones(labels.shape)
        if ground:
            areas = ground.window(top + np.arange(len(labels)), np.arange(n_cols)) / _HECTARE
        is_taught = np.zeros(labels.shape, bool)
        is_inside = (taught_rows >= top) & (taught_rows < top + len(labels))
        is_taught[taught_rows[is_inside] - top, taught_cols[is_inside]] = True
        yield top, labels, areas, is_taught & (labels >= 0)


def _points(name: str, source: SceneFile, pixels: dict[int, tuple[int, ...]]) -> list[Point]:
    """``pixels`` has the row and column for each id."""
    rows, cols = np.array(list(pixels.values()), np.int64).reshape(-1, 2).T
    top, left = source.origin
    columns = {"id": list(pixels), "row": rows, "col": cols, "file_row": top + rows, "file_col": left + cols}
    grid = source.georeference
    if lookup := source.lookup:
        grid = lookup.georeference
        cells = np.moveaxis(np.indices(lookup.rows.shape), 0, -1)
        rows, cols = lookup.to_swath(cells, (*source.shape[:2], 2))[rows, cols].T
    if grid:
        columns |= _coordinates(grid, rows, cols)
    table = zip(*(np.asarray(values).tolist() for values in columns.values()), strict=True)
    return [Point(file=name, **dict(zip(columns, values, strict=True))) for values in table]


def _coordinates(grid: Georeference, rows: NDArray[Any], cols: NDArray[Any]) -> dict[str, Any]:
    """Of the pixels' centres. Longitude and latitude are left out if the grid is not on the Earth."""
    from rasterio import Env
    from rasterio._err import CPLE_BaseError
    from rasterio.warp import transform

    x, y = grid.locate(rows + 0.5, cols + 0.5)
    if not grid.nominal_size():
        return {"x": x, "y": y}
    try:
        with Env():
            longitude, latitude = transform(grid.crs, "EPSG:4326", x, y)
    except CPLE_BaseError:
        return {"x": x, "y": y}
    return {"x": x, "y": y, "longitude": longitude, "latitude": latitude}
