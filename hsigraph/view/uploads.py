"""A file of answers that the page sends. Only the endings of its names are used, and never as a path."""

import base64
import tempfile
import warnings
from pathlib import Path
from typing import Any

from hsigraph.errors import DataWarning, InputError
from hsigraph.io.tables.text import TABLE_SUFFIXES
from hsigraph.view.editor import Editor
from hsigraph.view.exchange import imported

LARGEST_UPLOAD = 20_000_000  # bytes, of all its parts

_MAIN = (".geojson", ".json", ".gpkg", ".shp", *TABLE_SUFFIXES)  # none of these can name another file
_SIDECARS = (".shx", ".dbf", ".prj", ".cpg")
ENDINGS = (*_MAIN, *_SIDECARS)


def read_upload(
    editor: Editor, parts: dict[str, str], variable: str | None, kind: str
) -> tuple[dict[str, Any], list[str]]:
    """From each ending's content in Base64, the details of an import, and notes on what was left out."""
    parts = dict(parts)
    mains = [ending for ending in _MAIN if ending in parts]
    if len(mains) != 1 or set(parts) - set(ENDINGS):
        raise InputError(
            f"Choose one file that ends in {', '.join(_MAIN)}. A Shapefile comes with its other parts."
        )
    if mains == [".shp"] and not {".shx", ".dbf"} <= set(parts):
        raise InputError("A Shapefile has several parts. Choose its .shp, .shx, .dbf and .prj together.")
    contents = {ending: base64.b64decode(parts[ending]) for ending in ENDINGS if ending in parts}
    if sum(map(len, contents.values())) > LARGEST_UPLOAD:
        raise InputError(
            f"A file may have {LARGEST_UPLOAD // 10**6} MB. Give a larger one as method.answers=FILE."
        )

    with (
        tempfile.TemporaryDirectory() as folder,
        warnings.catch_warnings(record=True, action="always", category=DataWarning) as caught,
    ):
        for ending, content in contents.items():
            Path(folder, f"answers{ending}").write_bytes(content)
        path = Path(folder, f"answers{mains[0]}")
        try:
            details = imported(editor, path, variable or None, kind)
        except InputError as error:
            raise InputError(_for_the_page(error, path)) from error
    notes = [_for_the_page(one.message, path) for one in caught if one.category is DataWarning]
    return details, list(dict.fromkeys(notes))


def _for_the_page(message: Exception | str, path: Path) -> str:
    text = str(message).replace(str(path), "the file")
    text = text.replace(": answers_variable=FIELD", ' under "Class column"')
    return text[:1].upper() + text[1:]
