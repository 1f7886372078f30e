"""A table in which each row is a point: by longitude and latitude, by x and y, or by row and column."""

import math
import re
from pathlib import Path
from typing import Any, NamedTuple

from hsigraph.errors import InputError
from hsigraph.io.tables.text import number
from hsigraph.io.vectors import Features
from hsigraph.rasters.georeference import epsg

Rows = list[tuple[int, list[str]]]


class _Axes(NamedTuple):
    """Patterns for the two headings."""

    x: str
    y: str


_DEGREES = _Axes(r"(decimal|gps)?(lon|long|lng|longitude)(dd|deg)?", r"(decimal|gps)?(lat|latitude)(dd|deg)?")
_MAP = _Axes(r"(map|point|utm)?(x|east|easting)(coord|m)?", r"(map|point|utm)?(y|north|northing)(coord|m)?")
_PIXELS = _Axes("col|column", "row")
_SYSTEMS = (
    _DEGREES,
    _MAP,
    _PIXELS,
)  # in the order of preference: degrees need no guess at a coordinate system
_MOST_TITLE_ROWS = 100


def as_points(path: Path, rows: Rows) -> Features | None:
    """None if no row heads a pair of coordinates."""
    for start, (_, headings) in enumerate(rows[:_MOST_TITLE_ROWS], 1):
        if pairs := {axes: pair for axes in _SYSTEMS if (pair := _columns_of(axes, headings))}:
            return _points(path, headings, pairs, rows[start:])
    return None


def _columns_of(axes: _Axes, headings: list[str]) -> list[int] | None:
    words = [re.sub(r"[(\[].*|[\W_]", "", heading.casefold()) for heading in headings]  # without any unit
    found = [[i for i, word in enumerate(words) if re.fullmatch(pattern, word)] for pattern in axes]
    return [columns[0] for columns in found] if all(found) else None


def _points(path: Path, headings: list[str], pairs: dict[_Axes, list[int]], rows: Rows) -> Features:
    width = max(i for i, heading in enumerate(headings, 1) if heading)
    body = [
        (line, cells + [""] * (width - len(cells))) for line, cells in rows if not _is_aside(cells, headings)
    ]
    for line, cells in body:
        if any(cells[len(headings) :]):
            raise InputError(
                f"{path}, line {line}: there are more cells than headings. Quote a cell that holds a comma."
            )
    filled = [axes for axes, pair in pairs.items() if any(cells[pair[0]] for _, cells in body)]
    axes = (filled or list(pairs))[0]
    x, y = pairs[axes]
    coordinates = {column for pair in pairs.values() for column in pair}
    titles = {i: heading for i, heading in enumerate(headings) if heading and i not in coordinates}
    repeated = [title for title in titles.values() if headings.count(title) > 1]
    if repeated:
        raise InputError(f"{path} has two columns headed {repeated[0]!r}. Rename one.")
    return Features(
        [_point(cells[x], cells[y], axes, f"{path}, line {line}") for line, cells in body],
        {title: [cells[i].removeprefix("'") for _, cells in body] for i, title in titles.items()},
        epsg(4326) if axes is _DEGREES else None,
        axes=(headings[x], headings[y]),
        in_pixels=axes is _PIXELS,
    )


def _is_aside(cells: list[str], headings: list[str]) -> bool:
    """The headings again, a comment, or a note in one cell."""
    is_note = not any(cells[1:]) and number(cells[0]) is None
    return cells == headings or cells[0].startswith("# ") or is_note


def _point(x: str, y: str, axes: _Axes, where: str) -> dict[str, Any] | None:
    if not re.search(r"\d", x + y):
        return None
    across = number(x)
    down = number(y)
    if across is None or down is None or not math.isfinite(across + down):
        raise InputError(f"{where}: the coordinates {x!r} and {y!r} must be plain decimal numbers.")
    if axes is _PIXELS and (across % 1 or down % 1):
        raise InputError(f"{where}: row {y!r} and column {x!r} must be whole numbers.")
    return {"type": "Point", "coordinates": (across, down)}
