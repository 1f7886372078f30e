"""Text as people and spreadsheets save it."""

import csv
import io
import re
import unicodedata
from pathlib import Path
from typing import Any

from hsigraph.errors import InputError
from hsigraph.io.containers.signatures import is_binary, unreadable
from hsigraph.io.files import first_bytes
from hsigraph.io.tables.encodings import decode
from hsigraph.io.tables.rois import read_regions
from hsigraph.io.tables.workbook import read_workbook

TABLE_SUFFIXES = (".csv", ".tsv", ".tab", ".txt", ".xlsx", ".xlsm")


def read_table(path: Path, sheet: str | None = None) -> list[tuple[int, list[str]]]:
    """The rows that hold anything, with their line numbers and trimmed cells. The delimiter is detected."""
    if (start := first_bytes(path)).startswith(b"PK\x03\x04"):
        return read_workbook(path, sheet)
    if is_binary(start):
        raise unreadable(path, start, table=True)
    if regions := read_regions(path):
        return regions.as_table()
    text = decode(path.read_bytes(), path)
    hint = re.match(r'"?sep=(.)"?\n', text, re.IGNORECASE)
    text = text[hint.end() - 1 :] if hint else text
    try:
        # Of equally regular readings the first wins, since commas may be decimal and spaces are in names.
        tables = [_rows(text, delimiter) for delimiter in (hint[1] if hint else "\t;,|")]
        best = max(tables, key=_regularity)
        return best if _regularity(best) else _rows(text, " ")
    except csv.Error as error:
        raise InputError(f"{path} is not a CSV file ({error}). Save it as CSV.") from error


def _rows(text: str, delimiter: str) -> list[tuple[int, list[str]]]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    rows = [(reader.line_num, [cell.strip() for cell in row]) for row in reader]
    return [(line, cells) for line, cells in rows if any(cells)]


def _regularity(rows: list[tuple[int, list[str]]]) -> int:
    return sum(len(cells) > 1 for _, cells in rows)


def number(cell: str) -> float | None:
    """A cell's value, with a point or a comma for decimals, or None if it is not a number."""
    cell = cell if cell.isascii() else unicodedata.normalize("NFKC", cell)  # full-width digits and marks
    try:
        return None if "_" in cell else float(cell.lstrip("'").replace("\u2212", "-").replace(",", "."))
    except ValueError:
        return None


def as_text(name: str) -> str:
    """A spreadsheet would run a cell that starts like a formula."""
    return f"'{name}" if name.lstrip()[:1] in ("=", "+", "-", "@", "'") else name


def write_table(path: Path, rows: list[list[Any]]) -> None:
    with path.open("w", encoding="utf-8", newline="") as stream:
        if not all(str(cell).isascii() for row in rows for cell in row):
            stream.write("\ufeff")  # or Excel takes it for the local code page
        csv.writer(stream).writerows(rows)
