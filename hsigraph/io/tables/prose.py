"""Parting a table's rows from its comments, and from the free text above it."""

import re
from dataclasses import dataclass, replace
from pathlib import Path
from statistics import median
from typing import NamedTuple, Self

from hsigraph.io.tables.notation import BLANK, FAILURE, is_value
from hsigraph.io.tables.text import (
    SETTING,
    SPACES,
    Row,
    TableCells,
    count_numbers,
    number,
    split_into,
    usual_width,
)
from hsigraph.rasters.names import listed

_MARK = re.compile(r"(#+|;|%|//)\s*")
_START_OF_DATA = re.compile(r"(?i)data\s*[:=]|>+begin .*|\[data\]|xydata")
_MOST_HEADINGS = 100


class Parts(NamedTuple):
    """``headings`` are the lines of the ``preamble`` that turned out to have a cell for each column."""

    preamble: list[str]
    headings: list[list[str]]
    rows: list[Row]


def parts_of(path: Path, table: TableCells, doubts: list[str]) -> Parts:
    usual = _UsualRow.of(table)
    starts = (
        i for i, (_, cells) in enumerate(table.rows) if usual.fits(cells) and not usual.is_comment(cells)
    )
    first = _after_a_start_mark(table.rows, next(starts, 0))
    top = table.rows[:first]
    split_well = _rows_of_cells(top, usual)
    is_headed = any(usual.is_full(cells) for _, cells in split_well)
    texts = [
        table.lines[line - 1].strip() if table.lines else "\t".join(cells).strip() for line, cells in top
    ]
    free = [(cells, text) for (_, cells), text in zip(top, texts, strict=True) if usual.is_free_text(cells)]
    headings = [] if is_headed else _headings(free[-_MOST_HEADINGS:], usual.width)

    # With no heading so far, the first row is not doubted, since it may be the heading.
    below = top.index(split_well[-1]) + 1 if is_headed else first + 1
    marked = [line for line, cells in table.rows[below:] if _is_marked(cells) and usual.fits(cells)]
    if marked and usual.has_plain_rows:
        doubts.append(_doubt_of_marked_rows(path, marked, kept=usual.has_names))
    body = [row for row in table.rows[first:] if not usual.is_comment(row[1])]
    return Parts(texts, headings, [*split_well, *body])


@dataclass(frozen=True)
class _UsualRow:
    """What a row of values is like, to judge by the last rows. ``n_values`` leaves out its first cell."""

    width: int
    n_values: float
    is_spaced: bool
    has_names: bool = True
    has_plain_rows: bool = False

    @classmethod
    def of(cls, table: TableCells) -> Self:
        last = [cells for _, cells in table.rows[-100:]]
        counts = [count for cells in last if (count := _count_values(cells[1:]))]
        usual = cls(usual_width(table.rows), median(counts or [0]), table.delimiter == SPACES)
        first_cells = [cells[0] for cells in last if not _is_marked(cells) and usual.fits(cells)]
        has_names = 2 * count_numbers(first_cells) <= len(first_cells)
        return replace(usual, has_names=has_names, has_plain_rows=bool(first_cells))

    def fits(self, cells: list[str]) -> bool:
        if len(cells) >= min(self.width, 2) and all(map(is_value, cells)):
            return True
        is_in_line = len(cells) == self.width or not self.is_free_text(cells)
        is_setting = self.is_spaced and SETTING.match(" ".join(cells))
        return is_in_line and not is_setting and 2 * _count_values(cells[1:]) > self.n_values

    def is_comment(self, cells: list[str]) -> bool:
        """A row that starts with # is data where the first column holds names, such as "#12"."""
        return _is_marked(cells) and not (self.has_names and self.fits(cells))

    def is_free_text(self, cells: list[str]) -> bool:
        """Whether a line above the values may have been split where it has no cells."""
        return self.is_spaced or _is_marked(cells)

    def is_full(self, cells: list[str]) -> bool:
        return sum(map(bool, cells)) >= self.width - 1


def _rows_of_cells(top: list[Row], usual: _UsualRow) -> list[Row]:
    """Without free text and the table's title. Below a heading, a lone word may be a spectrum's name."""
    kept: list[Row] = []
    is_headed = False
    for line, cells in top:
        if not usual.is_free_text(cells) and (is_headed or not _is_a_title(cells, usual.width)):
            kept.append((line, cells))
            is_headed = is_headed or usual.is_full(cells)
    return kept


def unmarked(cell: str) -> str:
    """A title without the mark of a comment before it."""
    mark = _MARK.match(cell)
    return (cell[mark.end() :] or cell) if mark else cell


def _is_marked(cells: list[str]) -> bool:
    return bool(_MARK.match(cells[0])) and not (FAILURE.fullmatch(cells[0]) or BLANK.fullmatch(cells[0]))


def _count_values(cells: list[str]) -> int:
    return sum(map(is_value, cells))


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
            and not (SETTING.match(text) or (cells[0] == "#" and text.startswith("# ")))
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
