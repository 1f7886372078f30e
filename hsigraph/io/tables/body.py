"""Finding a table's titles, and the rows that hold values. These are rules 1 and 2 in ``layout``."""

import re

import numpy as np

from hsigraph.errors import InputError
from hsigraph.io.tables.prose import unmarked
from hsigraph.io.tables.sheet import Sheet
from hsigraph.io.tables.text import number
from hsigraph.io.tables.titles import AXIS, BAND, CORNER, GOOD_BANDS, TOTAL, is_a_unit, unit_in
from hsigraph.io.tables.trends import (
    could_be_nanometres,
    could_be_wavelengths,
    in_step,
    is_axis,
    placeholders,
    stands_apart,
)
from hsigraph.rasters.names import listed
from hsigraph.rasters.units import is_count


def below_heading(sheet: Sheet, doubts: list[str]) -> tuple[Sheet, list[str]]:
    """The body and its titles."""
    if described := _below_descriptions(sheet, doubts):
        return described
    if len(sheet.cells) < 2:
        return sheet, sheet.titles
    second_row = 1 + int(sheet.has_value[1:].any(1).argmax())  # rows of units or types may follow a heading
    body = sheet.starting_at(max(sheet.after_words(second_row), 1))
    if not (_marked_as_heading(sheet, body) or _looks_like_heading(sheet, body, doubts)):
        return sheet, sheet.titles
    first_row = zip(sheet.cells[0], sheet.values[0], sheet.titles, strict=True)
    return body, [(title or unmarked(cell)) if np.isnan(value) else cell for cell, value, title in first_row]


def _below_descriptions(sheet: Sheet, doubts: list[str]) -> tuple[Sheet, list[str]] | None:
    """For a first column that names several rows, such as Altitude or Note, and then lists wavelengths."""
    is_number = ~np.isnan(sheet.values[:, 0])
    start = int(is_number.argmax())
    body = sheet.starting_at(start)
    described = [row for row in body.above if _is_a_label(row[0]) and any(row[1:])]
    line = sheet.values[is_number, 0]
    if len(described) < 2 or len(line) < 3 or not in_step(line) or sheet.has_value[:start, 0].any():
        return None
    if is_count(line - line[0]) and not could_be_nanometres(line):
        return None
    titles = body.titles
    if not AXIS.fullmatch(titles[0]):
        heading = np.array([number(title) for title in titles[1:]], float)
        are_bands = all(BAND.fullmatch(title) or unit_in([title]) for title in titles[-2:])
        heads_bands = are_bands or (in_step(heading) and could_be_nanometres(heading))
        if heads_bands or not is_axis(line, sheet.values[is_number, 1:].T):
            return None
    if labels := [row[0] for row in described if list(row) != titles]:
        doubts.append(
            f"{sheet.path}: left out the rows {listed(labels, 12)}, which are above the wavelengths."
        )
    return body, [titles[0] if AXIS.fullmatch(titles[0]) else "wavelength", *titles[1:]]


def _is_a_label(cell: str) -> bool:
    return bool(re.search(r"\w", cell)) and not is_a_unit(cell)


def _marked_as_heading(sheet: Sheet, body: Sheet) -> bool:
    corner = unmarked(sheet.cells[0, 0])
    if any(sheet.titles):
        return bool(AXIS.fullmatch(corner))
    if not corner:
        return bool(in_step(sheet.values[0, ~np.isnan(sheet.values[0])]))
    words_over_numbers = (sheet.is_text[0] & body.numeric).any()
    return bool(words_over_numbers or CORNER.fullmatch(corner) or AXIS.fullmatch(corner))


def _looks_like_heading(sheet: Sheet, body: Sheet, doubts: list[str]) -> bool:
    columns = np.flatnonzero(~np.isnan(sheet.values[0]))
    beside_zeros = columns[~placeholders(sheet.values[0, columns])]
    if could_be_nanometres(sheet.values[0, beside_zeros]):
        columns = beside_zeros
    first_row = sheet.values[0, columns]
    below = body.values[:, columns]
    if any(sheet.titles) and not stands_apart(first_row, below):
        return False
    where = f"{sheet.path}: line {sheet.lines[0]}"
    if is_axis(first_row, below):
        doubts.append(f"{where} is taken as the bands' heading. If it is a spectrum, move it down.")
        return True
    if could_be_wavelengths(first_row):
        doubts.append(
            f"{where} is taken as a spectrum. If it holds wavelengths, write their unit, as in 450 nm."
        )
    return False


def without_asides(sheet: Sheet, titles: list[str], doubts: list[str]) -> Sheet:
    """Without totals, the heading where it is repeated, and rows at either end that have only words."""
    words = (row[is_text] for row, is_text in zip(sheet.cells, sheet.is_text, strict=True))
    asides = np.array(
        [any(TOTAL.fullmatch(word) or GOOD_BANDS.fullmatch(word) for word in row) for row in words]
    )
    asides |= (sheet.cells == np.array(titles, object)).all(1)
    is_remark = np.isnan(sheet.values).all(1) & ((sheet.cells != "").sum(1) == 1) & sheet.is_text.any(1)
    if sheet.numeric.sum() > 1:
        asides |= np.logical_and.accumulate(is_remark[::-1])[::-1]
        asides |= np.logical_and.accumulate(~sheet.has_value.any(1))
    return without_rows(sheet, asides, doubts)


def require_titles_over_all(sheet: Sheet, titles: list[str]) -> None:
    """A comma in a number that has no quotes splits it, and pushes the rest of its row past the heading."""
    n_titled = int(np.flatnonzero(list(map(bool, titles))).max(initial=-1)) + 1
    n_beyond = (~np.isnan(sheet.values[:, n_titled:])).sum(1)
    if not n_titled or not n_beyond.any():
        return
    could_be_halves = 2 * n_beyond.max() >= n_titled and not (sheet.values % 1 > 0).any()
    if np.ptp(n_beyond) or could_be_halves:
        raise InputError(
            f"{sheet.path}, line {sheet.lines[n_beyond > 0][0]}: there are more cells than titles. "
            "Quote any number or name that holds a comma, or give every column a title."
        )


def without_rows(sheet: Sheet, dropped: np.ndarray, doubts: list[str]) -> Sheet:
    if dropped.all() or not dropped.any():
        return sheet
    rows = zip(sheet.lines[dropped], sheet.cells[dropped], strict=True)
    named = listed([f"line {line} ({next(filter(None, row))[:40]})" for line, row in rows])
    doubts.append(f"{sheet.path}: left out {named}, as no spectrum. Rename a row that is one.")
    return sheet.rows(~dropped)
