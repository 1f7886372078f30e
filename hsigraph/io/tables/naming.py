"""What a table calls its spectra. This is rule 6 in ``layout``."""

import re
from dataclasses import replace

from hsigraph.io.tables.found import SpectralTable
from hsigraph.io.tables.sheet import Sheet
from hsigraph.io.tables.text import count_numbers
from hsigraph.io.tables.titles import CLASS, DATE, IDENTIFIERS, INDEX, NAMES, VALUE


def with_names_from_columns(table: SpectralTable) -> tuple[SpectralTable, str | None]:
    """With names, classes and ids from its other columns; and the title of the column of names."""
    columns = {
        title: cells
        for title, cells in table.other_columns.items()
        if any(cells) and not DATE.fullmatch(title)
    }
    worded = [title for title, cells in columns.items() if 2 * count_numbers(cells) < sum(map(bool, cells))]
    identifying = _titled(IDENTIFIERS, list(columns))
    numbering = [title for title in columns if INDEX.fullmatch(title) or title == "column 1"]
    distinct = [
        title for title in identifying + worded + numbering if len(set(columns[title])) == len(table.values)
    ]

    def first_of(titles: list[str]) -> list[str]:
        return list(map(_plain, columns[titles[0]])) if titles else []

    naming = _titled(NAMES, worded) + worded + _titled(NAMES, list(columns)) + identifying
    named = replace(
        table,
        names=first_of(naming),
        classes=first_of(_titled((CLASS,), [*worded, *columns])),
        ids=first_of([title for title in identifying if title in distinct] or identifying or distinct),
    )
    return named, next(iter(naming), None)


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
