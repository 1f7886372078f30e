"""Text as people and spreadsheets save it, split into cells."""

import csv
import re
import unicodedata
from collections import Counter
from pathlib import Path
from typing import Any, NamedTuple

from hsigraph.errors import InputError
from hsigraph.io.containers.signatures import is_binary, unreadable
from hsigraph.io.files import first_bytes
from hsigraph.io.tables.encodings import decode
from hsigraph.io.tables.limits import require_a_readable_size
from hsigraph.io.tables.rois import read_regions
from hsigraph.io.tables.workbook import read_workbook

TABLE_SUFFIXES = (".csv", ".tsv", ".tab", ".txt", ".xlsx", ".xlsm", ".sed", ".sig")
SPACES = " "
SETTING = re.compile(r"[^:=,;\t]{1,60}(:(\s|$)|=)")  # as in "Name: quartz" or "integration= 50"

Row = tuple[int, list[str]]

_DELIMITERS = "\t;,|"
_SAMPLE = 4096  # characters from each end of a file, to find its delimiter
_WORD = re.compile(r'"([^"]*)"|(\S+)')
_TITLE = re.compile(r"(?:Map|File) [XY]|\S+(?: [(\[][^ ]*[)\]])?")
_NUMBERS_IN_ONE_CELL = re.compile(r"[-+.,\d]+[\s;|][-+.,\d\s;|eE]+")
# Digits in threes that cannot be decimals: 1,234.5 or 1.234,5 or 1,234,567 or 1 234
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([ '\u2019,.])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]\d+)?")


class TableCells(NamedTuple):
    """The ``rows`` that hold anything, with their line numbers. ``lines`` is the text, and empty for a workbook."""

    rows: list[Row]
    delimiter: str
    lines: list[str]


def read_table(path: Path, sheet: str | None = None) -> list[Row]:
    """The rows that hold anything, with their line numbers and trimmed cells. The delimiter is detected."""
    return read_cells(path, sheet).rows


def read_cells(path: Path, sheet: str | None = None) -> TableCells:
    if (start := first_bytes(path)).startswith(b"PK\x03\x04"):
        return TableCells(read_workbook(path, sheet), ",", [])
    if is_binary(start):
        raise unreadable(path, start, table=True)
    require_a_readable_size(path)
    if regions := read_regions(path):
        return TableCells(regions.as_table(), ",", [])
    text = decode(path.read_bytes(), path)
    hint = re.match(r'"?sep=([^"\n])"?\n', text, re.IGNORECASE)
    text = text[hint.end() - 1 :] if hint else text
    lines = text.split("\n")
    try:
        delimiter = hint[1] if hint else _delimiter(text)
        rows = _rows(lines, delimiter)
    except csv.Error as error:
        raise InputError(f"{path} is not a CSV file ({error}). Save it as CSV.") from error
    if rows and text.count('"') % 2 and "\n" in rows[-1][1][-1]:
        line = rows[-1][0] - rows[-1][1][-1].count("\n") - text.endswith("\n")
        raise InputError(f"{path}: a quote near line {line} is never closed. Close it, or delete it.")
    return TableCells(_with_whole_names(rows, lines) if delimiter == SPACES else rows, delimiter, lines)


def _delimiter(text: str) -> str:
    """The one that gives most rows of numbers, and then most rows of several cells.

    Of equal readings the first wins, since commas may be decimal and spaces are in names.
    """
    if len(text) > 2 * _SAMPLE:
        text = text[:_SAMPLE].rpartition("\n")[0] + "\n" + text[-_SAMPLE:]
    lines = text.split("\n")
    data = [line for line in lines if not SETTING.match(line)]

    def merit(delimiter: str) -> tuple[int, int]:
        n_of_numbers = sum(_holds_numbers(cells) for _, cells in _rows(data, delimiter))
        return n_of_numbers, sum(len(cells) > 1 for _, cells in _rows(lines, delimiter))

    merits = {delimiter: merit(delimiter) for delimiter in _DELIMITERS}
    best = max(merits, key=merits.__getitem__)
    n_of_numbers, n_split = merits[best]
    n_spaced = sum(map(_holds_spaced_numbers, data))
    return SPACES if not n_split or n_spaced > max(n_of_numbers, 1) else best


def _holds_numbers(cells: list[str]) -> bool:
    words = [cell for cell in cells if number(cell) is None]
    return len(cells) - len(words) > 1 and not any(map(_NUMBERS_IN_ONE_CELL.fullmatch, words))


def _holds_spaced_numbers(line: str) -> bool:
    cells = line.split()
    n_numbers = count_numbers(cells)
    return n_numbers > 1 and (n_numbers == len(cells) or not any(mark in line for mark in _DELIMITERS))


def _rows(lines: list[str], delimiter: str) -> list[Row]:
    if delimiter == SPACES:
        rows = [(i, _words(line)) for i, line in enumerate(lines, 1)]
    else:
        reader = csv.reader((f"{line}\n" for line in lines), delimiter=delimiter, skipinitialspace=True)
        rows = [(reader.line_num, [cell.strip() for cell in row]) for row in reader]
    return [(line, cells) for line, cells in rows if any(cells)]


def _words(line: str) -> list[str]:
    return [quoted.strip() or bare for quoted, bare in _WORD.findall(line)] if '"' in line else line.split()


def _with_whole_names(rows: list[Row], lines: list[str]) -> list[Row]:
    """Where spaces part the cells, a row with too many has a space in a title or a name."""
    width = usual_width(rows)
    return [(i, (len(cells) > width and split_into(width, lines[i - 1])) or cells) for i, cells in rows]


def usual_width(rows: list[Row]) -> int:
    """The commonest number of cells among the last rows; among those of numbers, if there are such."""
    last = [cells for _, cells in rows[-100:]]
    of_numbers = [cells for cells in last if 2 * count_numbers(cells) >= len(cells)]
    return max(Counter(map(len, reversed(of_numbers or last))).most_common(1), default=(0, 0))[0]


def split_into(width: int, line: str) -> list[str] | None:
    """A line that was not split as the others were, as that many cells if there is a way."""
    if SETTING.match(line):
        return None
    ways = [re.split(mark, line.strip()) for mark in (r"\t+", ";", ",", r"\s{2,}")]
    ways += [_TITLE.findall(line), line.split()]
    name_and_values = line.rsplit(None, width - 1)
    if width > 3 and count_numbers(name_and_values[1:]) == width - 1 and number(line.split()[0]) is None:
        ways.append(name_and_values)
    return next(([cell.strip(' "') for cell in cells] for cells in ways if len(cells) == width), None)


def count_numbers(cells: list[str]) -> int:
    return sum(number(cell) is not None for cell in cells)


def number(cell: str) -> float | None:
    """A cell's value, or None if it is not a number. A single point or comma is the decimal mark."""
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell).replace("\u2212", "-")  # full-width digits and marks
    cell = cell.lstrip("'")
    try:
        return None if "_" in cell else float(cell.replace(",", "."))
    except ValueError:
        grouped = _GROUPED.fullmatch(cell)
        return float(cell.replace(grouped[1], "").replace(",", ".")) if grouped else None


def as_text(name: str) -> str:
    """A spreadsheet would run a cell that starts like a formula."""
    return f"'{name}" if name.lstrip()[:1] in ("=", "+", "-", "@", "'") else name


def write_table(path: Path, rows: list[list[Any]]) -> None:
    with path.open("w", encoding="utf-8", newline="") as stream:
        if not all(str(cell).isascii() for row in rows for cell in row):
            stream.write("\ufeff")  # or Excel takes it for the local code page
        csv.writer(stream).writerows(rows)
