"""What a table calls its spectra. This is rule 6 in ``layout``."""

import re
from dataclasses import replace

from hsigraph.io.tables.found import SpectralTable
from hsigraph.io.tables.sheet import Sheet
from hsigraph.io.tables.text import count_numbers
from hsigraph.io.tables.titles import IDENTIFIERS, INDEX, NAMES, VALUE


def with_names_from_columns(table: SpectralTable) -> tuple[SpectralTable, str | None]:
    """With names and ids from its other columns; and the title of the column of names."""
    columns = {title: cells for title, cells in table.other_columns.items() if any(cells)}
    worded = [title for title, cells in columns.items() if 2 * count_numbers(cells) < sum(map(bool, cells))]
    identifying = _titled(IDENTIFIERS, list(columns))
    numbering = [title for title in columns if INDEX.fullmatch(title) or title == "column 1"]
    name = next(iter(_titled(NAMES, worded) + worded + _titled(NAMES, list(columns)) + identifying), None)
    distinct = [
        title for title in identifying + worded + numbering if len(set(columns[title])) == len(table.values)
    ]
    identifier = next(iter(distinct + identifying + worded), None)
    names, ids = ([_plain(cell) for cell in columns[title]] if title else [] for title in (name, identifier))
    return replace(table, names=names, ids=ids), name


def names_of_columns(
    sheet: Sheet, titles: list[str], columns: list[int], axes: list[int], stated: str
) -> list[str]:
    """The titles, unless they only say what was measured. Then a row above may name each column or its axis."""
    if len(columns) == 1 and stated:
        return [stated]
    names = [titles[i] for i in columns]
    if len(columns) == 1 and VALUE.fullmatch(names[0]):
        return []
    if len(set(names)) == 1 or all(map(VALUE.fullmatch, names)):
        for row in sheet.above:
            other = [row[i] or row[axis] for i, axis in zip(columns, axes or columns, strict=True)]
            if all(other) and len(set(other)) > 1 and not all(map(VALUE.fullmatch, other)):
                return list(map(_plain, other))
    return list(map(_plain, names)) if any(names) else []


def _titled(patterns: tuple[re.Pattern[str], ...], titles: list[str]) -> list[str]:
    return [title for pattern in patterns for title in titles if pattern.fullmatch(title)]


def _plain(name: str) -> str:
    """Without the apostrophe that keeps a spreadsheet from running it."""
    return name.removeprefix("'")
