"""The spreadsheet in which a person names pixels. Rows and columns count from 0 in the whole file."""

import unicodedata
from pathlib import Path

from hsigraph.errors import InputError
from hsigraph.io.files import FilePath, existing
from hsigraph.io.reading import SceneFile
from hsigraph.io.tables.text import as_text, number, read_table, write_table
from hsigraph.scene import Scene

Position = tuple[int, int]

_COLUMNS = {"row": "row", "column": "column", "col": "column", "class": "class"}


def write_queries(path: Path, scene: Scene, queries: dict[Position, str]) -> None:
    """List pixels of the scene with their map coordinates, and their class where it is known already."""
    rows = []
    for (row, col), name in queries.items():
        x = y = ""
        if scene.georeference:
            x, y = (f"{value:.12g}" for value in scene.georeference.locate(row + 0.5, col + 0.5))
        rows.append([row + scene.origin[0], col + scene.origin[1], x, y, as_text(name)])
    write_table(path, [["row", "column", "x", "y", "class"], *rows])


def read_answers(path: FilePath, scene: Scene | SceneFile) -> dict[Position, str]:
    """The named pixels, as positions in the scene. Names that differ only in case or spacing are one class.

    Parameters
    ----------
    path : path
        A table with the columns row, column and class, as a run's queries.csv.
    scene : Scene or SceneFile
        The scene that the answers are about. Each must lie on one of its valid pixels.

    Returns
    -------
    dict
        The class for each ``(row, col)``.

    Examples
    --------
    >>> from pathlib import Path
    >>> _ = Path("queries.csv").write_text("row,column,class\\n0,1,clay")
    >>> read_answers("queries.csv", Scene.from_array([[[1], [2]]]))
    {(0, 1): 'clay'}
    """
    path = existing(path)
    rows = iter(read_table(path))
    for _, cells in rows:
        columns = {_COLUMNS.get(cell.lower()): i for i, cell in reversed(list(enumerate(cells)))}
        if {"row", "column", "class"} <= set(columns):
            width = len(cells)
            break
    else:
        raise InputError(f"{path} needs the headings row, column and class, as in the queries.csv of a run.")
    answers: dict[Position, str] = {}
    spellings: dict[str, str] = {}
    for line, cells in rows:
        cells = cells + [""] * (width - len(cells))
        row, col, name = (cells[columns[key]] for key in ("row", "column", "class"))
        if any(cells[width:]) and columns["class"] == width - 1 and name and cells[width]:
            raise InputError(
                f"{path}, line {line}: there are more cells than headings. Quote a name that holds a comma."
            )
        name = unicodedata.normalize("NFC", " ".join(name.removeprefix("'").split()))
        if name.lower() in ("", "class"):
            continue
        position = _position(row, col, scene, f"{path}, line {line}")
        name = spellings.setdefault(name.casefold(), name)
        if answers.setdefault(position, name) != name:
            raise InputError(
                f"{path}, line {line}: that pixel is both {answers[position]!r} and {name!r}. Keep one."
            )
    if not answers:
        raise InputError(
            f"{path} has no answers. Type a name in the class column for each pixel that you know."
        )
    return answers


def _position(row: str, col: str, scene: Scene | SceneFile, where: str) -> Position:
    down = number(row)
    across = number(col)
    if down is None or across is None or down % 1 or across % 1:
        raise InputError(f"{where}: row {row!r} and column {col!r} must be whole numbers.")
    r = int(down) - scene.origin[0]
    c = int(across) - scene.origin[1]
    inside = 0 <= r < scene.shape[0] and 0 <= c < scene.shape[1]
    if not (inside and scene.window(slice(r, r + 1), slice(c, c + 1)).valid.all()):
        raise InputError(
            f"{where}: row {row}, column {col} is not a valid pixel of this scene. "
            "Use the same file, crop and mask, or clear that answer."
        )
    return r, c
