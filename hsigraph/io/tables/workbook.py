"""Excel workbooks, as the rows that the same table would have in CSV."""

import warnings
import zipfile
from contextlib import closing
from pathlib import Path
from typing import Any

from hsigraph.errors import DataWarning, InputError
from hsigraph.io.files import reading, require_room_to_unpack
from hsigraph.io.tables.limits import require_room_for_sheet

_ROWS_PER_CHECK = 1000


def read_workbook(path: Path, name: str | None) -> list[tuple[int, list[str]]]:
    """The named sheet, or else the one with most cells. A formula gives its last saved value."""
    import openpyxl

    with reading(path), path.open("rb") as stream, warnings.catch_warnings(action="ignore"):
        require_room_to_unpack(path, sum(member.file_size for member in zipfile.ZipFile(stream).infolist()))
        with closing(openpyxl.load_workbook(stream, read_only=True, data_only=True)) as book:
            if name is not None and str(name) not in book.sheetnames:
                raise InputError(f"{path} has the sheets {book.sheetnames}. Choose one with variable=NAME.")
            sheets = {
                s.title: _rows(path, s) for s in book.worksheets if name is None or s.title == str(name)
            }
    chosen = max(sheets, key=lambda title: sum(len(cells) for _, cells in sheets[title]))
    if others := [title for title, rows in sheets.items() if rows and title != chosen]:
        message = (
            f"{path}: read the sheet {chosen}, and not {', '.join(others)}. variable=NAME takes another."
        )
        warnings.warn(message, DataWarning, stacklevel=2)
    return sheets[chosen]


def _rows(path: Path, sheet: Any) -> list[tuple[int, list[str]]]:
    sheet.reset_dimensions()  # some writers state them wrongly
    rows: list[tuple[int, list[str]]] = []
    width = 0
    for line, row in enumerate(sheet.values, 1):
        width = max(width, len(row))
        if line % _ROWS_PER_CHECK == 0:
            require_room_for_sheet(path, line, width * len(rows))
        if any(cells := ["" if cell is None else str(cell).strip() for cell in row]):
            rows.append((line, cells))
    return rows
