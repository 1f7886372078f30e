"""The spreadsheet in which a person names pixels. Rows and columns count from 0 in the whole file."""

from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path

from hsigraph.errors import InputError
from hsigraph.io.fields import NO_CLASS, name_key, tidied
from hsigraph.io.reading import SceneFile
from hsigraph.io.tables.text import as_text, number, read_table, write_table
from hsigraph.scene import Scene

Position = tuple[int, int]

WHEREABOUTS = ("row", "column", "x", "y")
CHECK_ID = "check_id"  # the heading that tells the points of a check from answers that may teach

_COLUMNS = {"row": "row", "column": "column", "col": "column", "class": "class"}


def write_queries(path: Path, scene: Scene, queries: dict[Position, str]) -> None:
    """List pixels of the scene with their map coordinates, and their class where it is known already."""
    rows = [[*whereabouts(scene, *position), as_text(name)] for position, name in queries.items()]
    write_table(path, [[*WHEREABOUTS, "class"], *rows])


def whereabouts(scene: Scene | SceneFile, row: int, col: int) -> list[int | str]:
    """A pixel's row and column in the file, and the map coordinates of its centre if it has any."""
    x = y = ""
    if grid := scene.georeference:
        x, y = (f"{value:.12g}" for value in grid.locate(row + 0.5, col + 0.5))
    return [row + scene.origin[0], col + scene.origin[1], x, y]


def read_queries(path: Path, scene: Scene | SceneFile) -> dict[Position, str] | None:
    """The named pixels, as positions in the scene. None if the table lacks the headings row, column and class."""
    rows = iter(read_table(path))
    for _, headings in rows:
        columns = {_COLUMNS.get(cell.lower()): i for i, cell in reversed(list(enumerate(headings)))}
        if {"row", "column", "class"} <= set(columns):
            refuse_a_check(path, headings)
            width = len(headings)
            break
    else:
        return None
    answers: dict[Position, str] = {}
    spellings: dict[str, str] = {}
    lines: dict[Position, int] = {}
    for line, cells in rows:
        cells = cells + [""] * (width - len(cells))
        row, col, name = (cells[columns[key]] for key in ("row", "column", "class"))
        if any(cells[width:]) and columns["class"] == width - 1 and name and cells[width]:
            raise InputError(
                f"{path}, line {line}: there are more cells than headings. Quote a name that holds a comma."
            )
        name = tidied(name.removeprefix("'"))
        if name in NO_CLASS or name.lower() == "class":
            continue
        position = _position(row, col, scene, f"{path}, line {line}")
        lines.setdefault(position, line)
        name = spellings.setdefault(name_key(name), name)
        if answers.setdefault(position, name) != name:
            raise InputError(
                f"{path}, line {line}: that pixel is both {answers[position]!r} and {name!r}. Keep one."
            )
    if not answers:
        raise InputError(
            f"{path} has no answers. Type a name in the class column for each pixel that you know."
        )
    if invalid := _invalid(scene, list(answers)):
        down, across, *_ = whereabouts(scene, *invalid[0])
        raise InputError(
            f"{path}, line {lines[invalid[0]]}: row {down}, column {across} is not a valid pixel of this scene. "
            "Use the same file, crop and mask, or clear that answer."
        )
    return answers


def refuse_a_check(path: Path, headings: Iterable[str]) -> None:
    if CHECK_ID in map(str.lower, headings):
        raise InputError(
            f"{path} holds the points of a check, and a map that learnt from them would pass it too easily. "
            "Teach with other pixels, and give these to: hsigraph check RUN"
        )


def _position(row: str, col: str, scene: Scene | SceneFile, where: str) -> Position:
    down = number(row)
    across = number(col)
    if down is None or across is None or down % 1 or across % 1:
        raise InputError(f"{where}: row {row!r} and column {col!r} must be whole numbers.")
    return int(down) - scene.origin[0], int(across) - scene.origin[1]


def _invalid(scene: Scene | SceneFile, positions: list[Position]) -> list[Position]:
    """Those outside the scene or without data. A row is read once, however many answers it has."""
    by_row = defaultdict(list)
    for row, col in positions:
        if 0 <= row < scene.shape[0] and 0 <= col < scene.shape[1]:
            by_row[row].append(col)
    valid: set[Position] = set()
    for row, cols in by_row.items():
        left = min(cols)
        flags = scene.window(slice(row, row + 1), slice(left, max(cols) + 1)).valid[0]
        valid.update((row, col) for col in cols if flags[col - left])
    return [position for position in positions if position not in valid]
