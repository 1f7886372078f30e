"""Text as people and spreadsheets save it."""

import codecs
import csv
import io
import re
from pathlib import Path
from typing import Any

from hsigraph.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def decode(raw: bytes) -> str:
    """By its byte-order mark; else UTF-16 if half the bytes are zero, UTF-8 if valid, and Windows Latin-1."""
    marked = next((name for mark, name in _MARKS if raw.startswith(mark)), None)
    if not marked and raw.count(0) > len(raw) / 4:
        marked = "utf-16-le" if raw[1::2].count(0) > raw[::2].count(0) else "utf-16-be"
    try:
        text = raw.decode(marked, "replace") if marked else raw.decode("utf-8")
    except UnicodeDecodeError:
        lenient = raw.decode("utf-8", "replace")  # UTF-8 with a stray byte still shows its accents
        intact = sum(ord(letter) > 127 for letter in lenient) - lenient.count("\ufffd")
        text = lenient if intact > lenient.count("\ufffd") else raw.decode("cp1252", "replace")
    return re.sub(r"[\ufeff\0\x1a]|\x1b\[[\d;]*m", "", re.sub(r"\r+\n?", "\n", text))


def read_table(path: Path) -> list[tuple[int, list[str]]]:
    """The rows that hold anything, with their line numbers and trimmed cells. The delimiter is detected."""
    raw = path.read_bytes()
    if raw.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise InputError(f"{path} is a workbook. Save it as CSV.")
    text = decode(raw)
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
    try:
        return None if "_" in cell else float(cell.lstrip("'").replace("\u2212", "-").replace(",", "."))
    except ValueError:
        return None


def read_numbers(path: Path) -> tuple[list[str], list[str], list[list[float]]]:
    """A block of numbers, with the header row above it and the column of names beside it, if they are there."""
    rows = read_table(path)
    rows = [(line, cells) for line, cells in rows if not cells[0].startswith("#")]
    width = max((len(cells) for _, cells in rows), default=0)
    grid = [cells + [""] * (width - len(cells)) for _, cells in rows]
    numeric = [[number(cell) is not None for cell in cells] for cells in grid]
    used = [i for i in range(width) if any(row[i] for row in numeric)]  # not names or remarks
    if not used:
        raise InputError(f"{path} holds no numbers. Save a table of values as CSV.")
    start = next(i for i, row in enumerate(numeric) if any(row))
    named = used[0] > 0 and bool(grid[-1][0])
    # A title fills one cell, and a row of units comes after the header.
    header = next((cells for cells in grid[:start] if all(cells[i] for i in used[1:] or used)), None)
    values = []
    for (line, _), cells in zip(rows[start:], grid[start:], strict=True):
        parsed = [number(cells[i]) for i in used]
        if None in parsed:
            raise InputError(
                f"{path}, line {line}: {cells[used[parsed.index(None)]]!r} is not a number. Correct it."
            )
        values.append([value for value in parsed if value is not None])
    return (
        [header[i] for i in used] if header else [],
        [cells[0] for cells in grid[start:]] if named else [],
        values,
    )


def as_text(name: str) -> str:
    """A spreadsheet would run a cell that starts like a formula."""
    return f"'{name}" if name.lstrip()[:1] in ("=", "+", "-", "@", "'") else name


def write_table(path: Path, rows: list[list[Any]]) -> None:
    with path.open("w", encoding="utf-8", newline="") as stream:
        if not all(str(cell).isascii() for row in rows for cell in row):
            stream.write("\ufeff")  # or Excel takes it for the local code page
        csv.writer(stream).writerows(rows)
