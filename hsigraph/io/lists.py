"""A text file that names other files, one on each line."""

import os.path
import re
from pathlib import Path

from hsigraph.errors import InputError, MissingFileError
from hsigraph.io.documents import read_document
from hsigraph.io.files import FilePath, existing, first_bytes
from hsigraph.io.tables.encodings import decode
from hsigraph.rasters.names import listed

_SUFFIXES = (".txt", ".lst", ".list")
_IMAGE_NAME = re.compile(
    r"(?i)^[^\t]+\.(hdr|img|dat|raw|bil|bip|bsq|tiff?|jp2|vrt|nc|h5|he5|mat|np[yz]|safe)$"
)


def is_list(path: FilePath) -> bool:
    """A table of spectra may have the same suffix, but its lines name no files."""
    path = Path(path)
    if path.suffix.lower() not in _SUFFIXES or not os.path.isfile(path):  # noqa: PTH113 (see _found)
        return False
    if path.suffix.lower() != ".txt":
        return True
    names = _names(first_bytes(path, 4096))[:20]
    return any(_found(path, name) for name in names) or bool(
        names and all(map(_IMAGE_NAME.search, names[:-1] or names))
    )


def read_list(path: FilePath) -> list[Path]:
    """Blank lines and those that start with # are skipped. Names start at the list's folder, or else at ours."""
    path = existing(path)
    if not (names := _names(read_document(path))):
        raise InputError(f"{path} names no file. Put one on each line.")
    found = [_found(path, name) for name in names]
    if not any(found):
        raise MissingFileError(
            f"{path} is a list of files, but they were not found: {listed(names, 3)}. "
            f"Names start at {path.absolute().parent}."
        )
    return [(file or path.parent / name).absolute() for file, name in zip(found, names, strict=True)]


def _names(raw: bytes) -> list[str]:
    lines = (line.strip().strip('"') for line in decode(raw).splitlines())
    return [line for line in lines if line and not line.startswith("#")]


def _found(path: Path, name: str) -> Path | None:
    name = os.path.expanduser(name)  # noqa: PTH111 (pathlib raises on odd text, such as a name that is too long)
    spellings = (name, name.replace("\\", "/"))  # a list that was saved on Windows
    places = [folder / spelling for spelling in spellings for folder in (path.parent, Path())]
    exists = [place for place in places if os.path.exists(place)]  # noqa: PTH110
    return exists[0] if exists else None
