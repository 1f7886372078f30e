"""Parting a table's rows from its comments, and from the free text above it."""

import re
from pathlib import Path
from statistics import median
from typing import NamedTuple

from hsigraph.io.tables.notation import BLANK, FAILURE
from hsigraph.io.tables.text import (
    SETTING,
    SPACES,
    Cells,
    Row,
    count_numbers,
    number,
    split_into,
    usual_width,
)
from hsigraph.rasters.names import listed

_MARK = re.compile(r"(#+|;|%|//)\s*")
_START_OF_DATA = re.compile(r"(?i)data\s*[:=]|>+begin .*|\[data\]|xydata")


class Parts(NamedTuple):
    """``headings`` are the lines of the ``preamble`` that turned out to have a cell for each column."""

    preamble: list[str]
    headings: list[list[str]]
    rows: list[Row]


def parts_of(path: Path, table: Cells, doubts: list[str]) -> Parts:
    width = usual_width(table.rows)
    counts = [count for _, cells in table.rows[-100:] if (count := _count_values(cells[1:]))]
    usual = median(counts or [0])

    def is_data(cells: list[str]) -> bool:
        if count_numbers(cells) == len(cells) >= min(width, 2):
            return True
        is_in_line = len(cells) == width or (table.delimiter != SPACES and not _is_marked(cells))
        is_setting = table.delimiter == SPACES and SETTING.match(" ".join(cells))
        return is_in_line and not is_setting and 2 * _count_values(cells[1:]) > usual

    def text_of(row: Row) -> str:
        return table.lines[row[0] - 1].strip() if table.lines else "\t".join(row[1]).strip()

    # A row that starts with # is data where the first column holds names, such as "#12".
    plain = [cells for _, cells in table.rows[-100:] if not _is_marked(cells) and is_data(cells)]
    has_names = 2 * count_numbers([cells[0] for cells in plain]) <= len(plain)

    def is_comment(cells: list[str]) -> bool:
        return _is_marked(cells) and not (has_names and is_data(cells))

    first = next(
        (i for i, (_, cells) in enumerate(table.rows) if is_data(cells) and not is_comment(cells)), 0
    )
    first = _after_a_start_mark(table.rows, first)
    top = table.rows[:first]
    is_free = [
        _is_marked(cells) or table.delimiter == SPACES or _is_a_title(cells, width) for _, cells in top
    ]
    split_well = [row for row, free in zip(top, is_free, strict=True) if not free]
    preamble = [text_of(row) for row in top]
    is_headed = any(sum(map(bool, cells)) >= width - 1 for _, cells in split_well)
    candidates = [row for row in top if _is_marked(row[1]) or table.delimiter == SPACES]
    headings = (
        [] if is_headed else _headings([(cells, text_of((i, cells))) for i, cells in candidates], width)
    )

    body = table.rows[first:]
    # The first row is not doubted, since it may be the heading.
    start = first if is_headed else first + 1
    marked = [line for line, cells in table.rows[start:] if _is_marked(cells) and is_data(cells)]
    if is_headed:
        marked = [line for line, cells in top if line > split_well[-1][0] and is_data(cells)] + marked
    if marked and plain:
        doubts.append(_doubt_of_marked_rows(path, marked, kept=has_names))
    return Parts(preamble, headings, [*split_well, *(row for row in body if not is_comment(row[1]))])


def unmarked(cell: str) -> str:
    """A title without the mark of a comment before it."""
    mark = _MARK.match(cell)
    return (cell[mark.end() :] or cell) if mark else cell


def _is_marked(cells: list[str]) -> bool:
    return bool(_MARK.match(cells[0])) and not (FAILURE.fullmatch(cells[0]) or BLANK.fullmatch(cells[0]))


def _count_values(cells: list[str]) -> int:
    return sum(number(cell) is not None or bool(FAILURE.fullmatch(cell)) for cell in cells)


def _is_a_title(cells: list[str], width: int) -> bool:
    return width > 1 and not any(cells[1:]) and (len(cells) == 1 or number(cells[0]) is None)


def _after_a_start_mark(rows: list[Row], first: int) -> int:
    """Instruments end their settings, which may look like rows of numbers, with a line such as ``data=``."""
    marks = [
        i for i, (_, cells) in enumerate(rows[:500]) if _START_OF_DATA.fullmatch(" ".join(cells).strip())
    ]
    return marks[0] + 1 if marks and first <= marks[0] < len(rows) - 1 else first


def _headings(lines: list[tuple[list[str], str]], width: int) -> list[list[str]]:
    """The last of the lines, as long as each has a cell for every column."""
    found: list[list[str]] = []
    for cells, text in reversed(lines):
        if not re.search(r"\w", text):  # a ruled line
            continue
        fits = (
            len(cells) == width
            and all(cells[1:])
            and not (SETTING.match(text) or text.split()[0] == cells[0] == "#")
        )
        split = cells if fits else split_into(width, unmarked(text))
        if split is None:
            break
        found.insert(
            0, [unmarked(cell) if cell.startswith("#") or i == 0 else cell for i, cell in enumerate(split)]
        )
    return found


def _doubt_of_marked_rows(path: Path, lines: list[int], *, kept: bool) -> str:
    where = f"line {listed([str(line) for line in lines])}"
    if kept:
        return f"{path}: {where} starts like a comment, but is read as data. Delete it if it is none."
    return f"{path}: left out {where}, as a comment. Take the mark off if it is data."
