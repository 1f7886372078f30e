"""A table's cells, parted into its body and what stands above it."""

from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from hsigraph.errors import InputError
from hsigraph.io.tables.text import number, read_table

_BLANKS = frozenset(["", "na", "n/a", "nan", "null", "none", "-", "?", "#n/a", "#div/0!", "#value!"])


@dataclass(frozen=True, eq=False)
class Sheet:
    """The body starts at the first row of numbers. ``values`` is NaN where a cell is blank or ``is_text``."""

    path: Path
    above: list[NDArray[Any]]
    lines: NDArray[np.int64]
    cells: NDArray[Any]
    values: NDArray[np.float64]
    is_text: NDArray[np.bool_]

    @classmethod
    def read(cls, path: Path, name: str | None = None, *, require_numbers: bool = True) -> Self:
        rows = [(line, cells) for line, cells in read_table(path, name) if not cells[0].startswith("#")]
        width = max((len(cells) for _, cells in rows), default=0)
        padded = [cells + [""] * (width - len(cells)) for _, cells in rows]
        cells = np.array(padded, object).reshape(len(rows), width)
        cells = cells[:, (cells != "").any(0)]
        values = np.array([number(cell) for cell in cells.flat], np.float64).reshape(cells.shape)
        is_text = np.isnan(values)
        is_text[is_text] = [cell.lower() not in _BLANKS for cell in cells[is_text]]
        counts = (~np.isnan(values)).sum(1)
        if not counts.any() and (require_numbers or not rows):
            raise InputError(f"{path} holds no numbers. Save a table of values as CSV.")
        # A line such as "Exposure, 10" has a number too, but few.
        usual = np.median(counts[counts > 0]) if counts.any() else 0
        start = int(np.argmax((2 * counts > usual) | ((counts > 0) & ~is_text.any(1))))
        lines = np.array([line for line, _ in rows])
        return cls(path, list(cells[:start]), lines, cells, values, is_text).rows(slice(start, None))

    def rows(self, kept: Any) -> Self:
        parts = {name: getattr(self, name)[kept] for name in ("lines", "cells", "values", "is_text")}
        return replace(self, **parts)

    @cached_property
    def numeric(self) -> NDArray[np.bool_]:
        """The columns with more numbers than words."""
        counts = (~np.isnan(self.values)).sum(0)
        return np.asarray((counts > 0) & (counts >= self.is_text.sum(0)))

    @property
    def titles(self) -> list[str]:
        """The first row above the body that heads its numbers: a title fills one cell, and units come after."""
        columns = np.flatnonzero(self.numeric)
        headed = (row for row in self.above if all(row[columns[1:]] if len(columns) > 1 else row[columns]))
        return list(next(headed, [""] * self.cells.shape[1]))

    def columns(self) -> dict[str, list[str]]:
        return {title: list(column) for title, column in zip(self.titles, self.cells.T, strict=True) if title}

    def numbers(self, columns: NDArray[np.int64]) -> NDArray[np.float64]:
        if len(words := np.argwhere(self.is_text[:, columns])):
            row = words[0, 0]
            column = columns[words[0, 1]]
            raise InputError(
                f"{self.path}, line {self.lines[row]}: {self.cells[row, column]!r} is not a number. Correct it."
            )
        return self.values[:, columns]
