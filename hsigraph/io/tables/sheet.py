"""A table's cells, parted into its body and what stands above it."""

from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from hsigraph.errors import InputError
from hsigraph.io.tables.limits import require_room_for_cells
from hsigraph.io.tables.notation import is_value, values_of, without_thousands
from hsigraph.io.tables.prose import parts_of
from hsigraph.io.tables.text import number, read_cells
from hsigraph.io.tables.titles import AXIS, CORNER, INDEX, WAVELENGTH


@dataclass(frozen=True, eq=False)
class Sheet:
    """The body starts at the first row of numbers. ``values`` is NaN where a cell is blank or ``is_text``.

    ``above`` holds the rows over the body, and ``preamble`` every line there as text, comments too.
    """

    path: Path
    preamble: list[str]
    above: list[NDArray[Any]]
    lines: NDArray[np.int64]
    cells: NDArray[Any]
    values: NDArray[np.float64]
    is_text: NDArray[np.bool_]

    @classmethod
    def read(
        cls,
        path: Path,
        name: str | None = None,
        *,
        require_numbers: bool = True,
        doubts: list[str] | None = None,
    ) -> Self:
        """What had to be guessed is added to ``doubts``."""
        doubts = [] if doubts is None else doubts
        table = read_cells(path, name)
        preamble, headings, rows = parts_of(path, table, doubts)
        cells = _as_grid(path, [*headings, *(cells for _, cells in rows)])
        cells = without_thousands(path, cells, table.delimiter, doubts)
        above = list(cells[: len(headings)])
        cells = cells[len(headings) :]
        values, is_text = values_of(path, cells, doubts)
        if np.isnan(values).all() and (require_numbers or not rows):
            raise InputError(f"{path} holds no numbers. Save a table of values as CSV.")
        lines = np.array([line for line, _ in rows])
        return cls(path, preamble, above, lines, cells, values, is_text)._from_its_first_values()

    def _from_its_first_values(self) -> Self:
        if np.isnan(self.values).all():
            return self
        counts = self.has_value.sum(1)
        # A line such as "Exposure, 10" has a number too, but few. Below a heading, it is a row with gaps.
        is_full = 2 * counts > np.median(counts[counts > 0])
        start = int(np.argmax(is_full | ((counts > 0) & ~self.is_text.any(1))))
        earlier = self.starting_at(self.after_words(start))
        return earlier if any(earlier.titles) else self.starting_at(start)

    def after_words(self, row: int) -> int:
        """The row after the last one above ``row`` that has a word in a column of numbers."""
        columns = self.rows(slice(row, None)).numeric
        return int(np.flatnonzero(self.is_text[:row, columns].any(1)).max(initial=-1)) + 1

    def rows(self, kept: Any) -> Self:
        parts = {name: getattr(self, name)[kept] for name in ("lines", "cells", "values", "is_text")}
        return replace(self, **parts)

    def starting_at(self, row: int) -> Self:
        """With the body's rows before that one moved above it."""
        return replace(self.rows(slice(row, None)), above=[*self.above, *self.cells[:row]])

    @cached_property
    def numeric(self) -> NDArray[np.bool_]:
        """The columns with more numbers than words."""
        counts = (~np.isnan(self.values)).sum(0)
        return np.asarray((counts > 0) & (counts >= self.is_text.sum(0)))

    @cached_property
    def has_value(self) -> NDArray[np.bool_]:
        """The cells with a number, or with a word for a missing one."""
        has_value = np.asarray(~np.isnan(self.values))
        is_blank = ~has_value & ~self.is_text & (self.cells != "")
        has_value[is_blank] = list(map(is_value, self.cells[is_blank]))
        return has_value

    @cached_property
    def titles(self) -> list[str]:
        """A row above the body that heads its numbers: the one that says wavelength, or else the first.

        If none heads them all, the last row will do if it heads most.
        """
        columns = np.flatnonzero(self.numeric)
        headed = [row for row in self.above if all(row[columns[1:]] if len(columns) > 1 else row[columns])]
        headed.sort(key=lambda row: not any(map(WAVELENGTH.fullmatch, row[columns[:1]])))
        headed += [row for row in self.above[-1:] if _heads_most(row[columns])]
        return list(headed[0]) if headed else [""] * self.cells.shape[1]

    def columns(self) -> dict[str, list[str]]:
        return {title: list(column) for title, column in zip(self.titles, self.cells.T, strict=True) if title}

    def numbers(self, columns: Any) -> NDArray[np.float64]:
        if len(words := np.argwhere(self.is_text[:, columns])):
            row = words[0, 0]
            column = columns[words[0, 1]]
            raise InputError(
                f"{self.path}, line {self.lines[row]}: {self.cells[row, column]!r} is not a number. Correct it."
            )
        return np.asarray(self.values[:, columns])


def _heads_most(titles: NDArray[Any]) -> bool:
    """Half will do, as numbers whose commas split them leave; but a setting such as "Sample, leaf" has two cells."""
    n_titles = sum(map(bool, titles))
    return 2 * n_titles >= len(titles) if n_titles > 2 else 2 * n_titles > len(titles)


def _as_grid(path: Path, rows: list[list[str]]) -> NDArray[Any]:
    """Short rows are filled with blanks, and empty columns are dropped."""
    width = max(map(len, rows), default=0)
    require_room_for_cells(path, width * len(rows))
    if _lacks_a_corner(rows, width):
        rows = [["", *rows[0]], *rows[1:]]
    cells = np.array([row + [""] * (width - len(row)) for row in rows], object).reshape(len(rows), width)
    return np.asarray(cells[:, (cells != "").any(0)])


def _lacks_a_corner(rows: list[list[str]], width: int) -> bool:
    """R writes no title over the rows' names, so its heading is one cell short."""
    if len(rows) < 3 or width < 3 or len(rows[0]) != width - 1:
        return False
    names = [row[0] for row in rows[1:]]
    are_names = names == [str(n + 1) for n in range(len(names))] or all(
        number(name) is None for name in names
    )
    is_titled = any(pattern.fullmatch(rows[0][0]) for pattern in (CORNER, INDEX, AXIS))
    return are_names and not is_titled and all(len(row) == width and row[-1] for row in rows[1:])
