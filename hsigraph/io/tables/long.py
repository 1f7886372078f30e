"""Long tables, which have a row for each band of each spectrum. This is rule 3 in ``layout``."""

import re
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hsigraph.errors import InputError
from hsigraph.io.fields import name_key
from hsigraph.io.tables.found import SpectralTable
from hsigraph.io.tables.limits import require_room_for_cells
from hsigraph.io.tables.sheet import Sheet
from hsigraph.io.tables.titles import (
    ABOUT,
    ACROSS,
    AXIS,
    DOWN,
    IDENTIFIERS,
    INDEX,
    MELTED,
    NAMES,
    TOTAL,
    VALUE,
)
from hsigraph.io.tables.trends import could_be_nanometres, in_step
from hsigraph.rasters.names import listed, wavelengths_in_names


def repeating_axis(sheet: Sheet, titles: list[str], columns: list[int]) -> int | None:
    """The column that lists the bands again for each spectrum, if there is one."""
    named = [i for i in columns if AXIS.fullmatch(titles[i])] or _former_titles(sheet, titles)
    if named:
        axis = named[-1] if len(named) < 3 and named[-1] - named[0] < 2 else None
        return axis if axis is not None and _starts_again(sheet, titles, axis) else None
    if not 2 <= len(columns) <= 5 or ABOUT.fullmatch(titles[columns[-2]]):
        return None
    line = sheet.values[:, columns[-2]]
    period = len(np.unique(line))
    is_tiled = 3 < period < len(line) and np.array_equal(line, np.resize(line[:period], len(line)))
    is_like_an_axis = len(columns) > 2 or could_be_nanometres(line)
    return columns[-2] if is_tiled and is_like_an_axis and in_step(line[:period]) else None


def _former_titles(sheet: Sheet, titles: list[str]) -> list[int]:
    """The column that a wide table's heading became, with cells such as 450, X450 or b3."""
    if not VALUE.fullmatch(titles[-1]):
        return []
    titled = [i for i, title in enumerate(titles) if AXIS.fullmatch(title) or MELTED.fullmatch(title)]
    return [i for i in titled if all(re.search(r"\d", cell) for cell in set(sheet.cells[:, i]))][-1:]


def _positions(sheet: Sheet, axis: int) -> NDArray[np.float64]:
    """Bands with names are at the wavelengths in those, in nanometres, or else numbered."""
    if sheet.numeric[axis]:
        return sheet.values[:, axis]
    band, first_rows = _numbered(sheet.cells[:, axis].astype(str))
    wavelengths = wavelengths_in_names(list(sheet.cells[first_rows, axis]))
    return band.astype(np.float64) if wavelengths is None else wavelengths[band]


def _starts_again(sheet: Sheet, titles: list[str], axis: int) -> bool:
    line = _positions(sheet, axis)
    line = line[~np.isnan(line)]
    if 1 < len(np.unique(line)) <= len(line) / 2 + 1 and len(line) > 3:
        return True
    steps = np.diff(line)
    is_named = any(1 < len(set(sheet.cells[:, i])) <= len(line) / 3 for i in _naming_columns(titles))
    return is_named and bool((steps > 0).any() and (steps < 0).any())


def _naming_columns(titles: list[str]) -> list[int]:
    patterns = (*IDENTIFIERS, *NAMES)
    return [i for pattern in patterns for i, title in enumerate(titles) if pattern.fullmatch(title)]


def folded(sheet: Sheet, titles: list[str], columns: list[int], axis: int) -> SpectralTable:
    """The spectra, and their positions on the axis as the table writes them."""
    positions = _positions(sheet, axis)
    if np.isnan(positions).any():
        line = sheet.lines[np.isnan(positions)][0]
        raise InputError(f"{sheet.path}, line {line}: the wavelength is blank, or is no number. Fill it in.")
    band, first_of_band = _numbered(positions)
    measured = _value_column(sheet, titles, [i for i in columns if i != axis], np.bincount(band).max())
    others = [i for i in range(len(titles)) if i not in (axis, measured)]
    spectrum, first_rows = _spectra_of_rows(sheet, titles, others, band)

    _require_whole_spectra(sheet, spectrum)

    is_dense = 2 * len(positions) > (len(first_rows) + 1) * len(first_of_band)
    is_shared = is_dense or not sheet.numeric[axis]
    place = band if is_shared else _repeats(spectrum)
    require_room_for_cells(sheet.path, len(first_rows) * (int(place.max()) + 1))
    values = np.full((len(first_rows), place.max() + 1), np.nan)
    own_positions = values.copy()
    values[spectrum, place] = sheet.numbers([measured])[:, 0]
    own_positions[spectrum, place] = positions

    table = SpectralTable(
        values=values,
        wavelengths=positions[first_of_band] if is_shared else own_positions,
        layout=f"a row for each band of each spectrum, with the values in {titles[measured] or 'the last column'}",
        other_columns={titles[i] or f"column {i + 1}": list(sheet.cells[first_rows, i]) for i in others},
    )
    coordinates = _coordinate_columns(titles, [i for i in others if i in columns])
    return (
        _as_an_image(table, sheet.values[first_rows][:, coordinates]) if coordinates and is_shared else table
    )


def _require_whole_spectra(sheet: Sheet, spectrum: NDArray[np.int64]) -> None:
    lengths = np.bincount(spectrum)
    if lengths.min() == 1 and lengths.max() > 2:
        line = sheet.lines[lengths[spectrum] == 1][0]
        raise InputError(
            f"{sheet.path}, line {line}: that row would be a spectrum of one band. "
            "Correct its name, or delete it if it repeats another row."
        )


def _value_column(sheet: Sheet, titles: list[str], columns: list[int], n_spectra: int) -> int:
    """A column that describes the spectra has no more different values than there are spectra."""
    patterns = (ABOUT, INDEX, TOTAL, AXIS)
    candidates = [i for i in columns if not (titles[i] and any(p.fullmatch(titles[i]) for p in patterns))]
    candidates = [i for i in candidates if titles[i] or not any(titles)]
    varying = [i for i in candidates if len(np.unique(sheet.values[:, i])) > n_spectra]
    titled = [i for i in candidates if VALUE.fullmatch(titles[i])]
    found = titled or varying or candidates[-1:] or columns[-1:]
    if len(found) != 1:
        raise InputError(
            f"{sheet.path} has a row for each band of each spectrum, and so needs one column of values, but has "
            f"{listed([titles[i] or f'column {i + 1}' for i in found]) or 'none'}. "
            "Keep one, or give that one alone the title value. If each row is a whole spectrum, set band_axis=1."
        )
    return found[0]


def _spectra_of_rows(
    sheet: Sheet, titles: list[str], others: list[int], band: NDArray[np.int64]
) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """Columns tell the spectra apart until none has a band twice. Past that, a band's repeat starts another."""
    placing = [i for i in others if ACROSS.fullmatch(titles[i]) or DOWN.fullmatch(titles[i])]
    spectrum = np.zeros(len(band), np.int64)
    for column in dict.fromkeys([*placing, *_naming_columns(titles), *others]):
        spellings = {cell: name_key(cell) for cell in set(sheet.cells[:, column])}
        keys, first_rows = _numbered(np.array([spellings[cell] for cell in sheet.cells[:, column]]))
        if column in others and 2 * len(first_rows) <= len(band):  # and so it is no index of the rows
            spectrum = _pairs(spectrum, keys)[0]
            if not _repeats(_pairs(spectrum, band)[0]).any():
                break
    return _pairs(spectrum, _repeats(_pairs(spectrum, band)[0]))


def _coordinate_columns(titles: list[str], columns: list[int]) -> list[int]:
    """Those that give a spectrum's row and column. With no titles, two are x and y."""
    if not any(titles):
        return columns[::-1] if len(columns) == 2 else []
    found = [[i for i in columns if pattern.fullmatch(titles[i])] for pattern in (DOWN, ACROSS)]
    return [matches[0] for matches in found] if all(found) else []


def _as_an_image(table: SpectralTable, coordinates: NDArray[np.float64]) -> SpectralTable:
    """If the spectra fill most of a grid, once each. Its rows and columns follow the rising coordinates."""
    rows, cols = (np.unique(line, return_inverse=True)[1] for line in coordinates.T)
    grid = (int(rows.max()) + 1, int(cols.max()) + 1)
    pixels = rows * grid[1] + cols
    if min(grid) < 2 or 2 * len(pixels) <= grid[0] * grid[1] or _repeats(pixels).any():
        return table
    values = np.full((grid[0] * grid[1], table.values.shape[1]), np.nan)
    values[pixels] = table.values
    return replace(
        table, values=values, grid=grid, other_columns={}, layout=f"{table.layout}; x and y place it"
    )


def _numbered(keys: NDArray[Any]) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """A number for each key, in the order in which they first appear; and where each does."""
    _, first, inverse = np.unique(keys, return_index=True, return_inverse=True)
    return first.argsort().argsort()[inverse], np.sort(first)


def _pairs(a: NDArray[np.int64], b: NDArray[np.int64]) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    return _numbered(a * (b.max() + 1) + b)


def _repeats(keys: NDArray[np.int64]) -> NDArray[np.int64]:
    """How often each key has come before."""
    order = np.argsort(keys, kind="stable")
    counts = np.empty_like(keys)
    counts[order] = np.arange(len(keys)) - np.searchsorted(keys[order], keys[order])
    return counts
