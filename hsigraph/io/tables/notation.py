"""How a table writes its numbers: thousands, percentages, and what stands for a missing value.

A cell such as ``1,234`` or ``1.234`` is doubtful, and the rest of the table decides it:

1. If another cell can only have that mark as its decimal mark (``0,5``), it is one here too.
2. If another cell has the other decimal mark, or has this one twice, it parts thousands.
3. Otherwise all other numbers are whole. The mark parts thousands if it is also the delimiter, or if doubtful
   cells stand among whole numbers below 1000, as in ``921, 1.016``. The user is warned of that guess.
"""

import re
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hsigraph.io.tables.text import number

BLANK = re.compile(r"(?i)|n/?a|n\.[ad]\.|nan|null|none|missing|[-\u2013\u2014]+|\?|\.|\*+|#n/a")
# What spreadsheets, in any language, and C libraries write for a failed calculation.
FAILURE = re.compile(
    r"(?i)#\u00a1?[^\W\d]+(/0)?[!?]|#[^\W\d]/[^\W\d]|#nv|#{3,}|err:\d+|[-+]?(1\.#\w+|nan\(\w+\)|\u221e|inf(inity)?)"
)
FILL_FROM = 1e30  # USGS marks a gap with -1.23e34

_OTHER_MARK = {",": ".", ".": ","}
_NAMES = {",": "comma", ".": "point"}


def is_value(cell: str) -> bool:
    """A number, or a word that stands for a missing one. Dashes are not, as they also rule a table."""
    is_missing = FAILURE.fullmatch(cell) or (BLANK.fullmatch(cell) and any(map(str.isalpha, cell)))
    return bool(is_missing) or number(cell) is not None


def without_thousands(path: Path, cells: NDArray[Any], delimiter: str, doubts: list[str]) -> NDArray[Any]:
    """The cells, with the mark taken out of the doubtful ones where it parts thousands."""
    text = "\n".join(cells.flat)
    for mark, other in _OTHER_MARK.items():
        doubtful = re.compile(rf"(?m)^[-+]?[1-9]\d{{0,2}}[{mark}]\d{{3}}( ?(nm|cm-1))?$")
        if mark not in text or _proves_decimal(mark, text) or not (example := doubtful.search(text)):
            continue
        is_doubtful = _matching(doubtful, cells)
        parts_thousands = _proves_decimal(other, text) or bool(
            re.search(rf"(?m)^\d+([{mark}]\d{{3}}){{2}}$", text)
        )
        if not parts_thousands and (mark, delimiter) != (".", ","):
            parts_thousands = mark == delimiter or _among_hundreds(cells, is_doubtful)
            if parts_thousands or mark == "," or delimiter == ";":
                value = example[0].replace(mark, "" if parts_thousands else ".")
                role = "parts thousands" if parts_thousands else "is the decimal mark"
                doubts.append(
                    f"{path}: {example[0]} is taken as {value}, so the {_NAMES[mark]} {role}. If that is wrong, "
                    "save the table with decimal points and no thousands separators."
                )
        if parts_thousands:
            cells = cells.copy()
            cells[is_doubtful] = [cell.replace(mark, "") for cell in cells[is_doubtful]]
    return cells


def _proves_decimal(mark: str, text: str) -> bool:
    few_or_many_decimals = rf"\d*[{mark}](\d\d?|\d{{4,}})"
    no_group_before = rf"(0?|\d{{4,}}|\d+[{_OTHER_MARK[mark]} \u00a0\u202f']\d{{3}})[{mark}]\d+"
    return bool(re.search(rf"(?m)^[-+]?({few_or_many_decimals}|{no_group_before})%?$", text))


def _among_hundreds(cells: NDArray[Any], is_doubtful: NDArray[np.bool_]) -> bool:
    """Within a column, or within the top row. Those are apart, since wavelengths may be whole and values not."""
    hundreds = _matching(re.compile(r"[1-9]\d\d"), cells)
    ungrouped = _matching(re.compile(r"\d{4,}"), cells)
    top = int((hundreds | is_doubtful).any(1).argmax())
    below = slice(top + 1, None)
    in_a_column = hundreds[below].any(0) & is_doubtful[below].any(0) & ~ungrouped[below].any(0)
    return bool(in_a_column.any() or (hundreds[top, 1:].any() and is_doubtful[top].any()))


def _matching(pattern: re.Pattern[str], cells: NDArray[Any]) -> NDArray[np.bool_]:
    return np.array([pattern.fullmatch(cell) is not None for cell in cells.flat], bool).reshape(cells.shape)


def values_of(
    path: Path, cells: NDArray[Any], doubts: list[str]
) -> tuple[NDArray[np.float64], NDArray[np.bool_]]:
    """The numbers, with NaN for the rest; and which of the rest are words rather than missing values."""
    values = np.array([number(cell) for cell in cells.flat], np.float64).reshape(cells.shape)
    is_text = ~np.isfinite(values)
    others = cells[is_text]
    failed = _matching(FAILURE, others)
    if failed.any():
        doubts.append(
            f"{path}: {failed.sum()} cell(s) such as {others[failed][0]} are taken as missing values."
        )
    is_text[is_text] = ~failed & ~_matching(BLANK, others)

    shares = np.array([number(cell[:-1]) if cell[-1] == "%" else None for cell in cells[is_text]], np.float64)
    if 2 * np.isfinite(shares).sum() > np.isfinite(values).sum():  # a few would be names, such as "10%"
        values[is_text] = shares / 100
        is_text[is_text] = np.isnan(shares)
    values[np.abs(values) >= FILL_FROM] = np.nan
    return values, is_text
