"""A text file that names other files, one on each line."""

import os.path
from pathlib import Path

from hsigraph.errors import InputError
from hsigraph.io.files import FilePath, existing, first_bytes
from hsigraph.io.tables.encodings import decode

_SUFFIXES = (".txt", ".lst", ".list")


def is_list(path: FilePath) -> bool:
    """A table of spectra may have the same suffix, but its lines name no files."""
    path = Path(path)
    if path.suffix.lower() not in _SUFFIXES or not os.path.isfile(path):  # noqa: PTH113 (see _found)
        return False
    return path.suffix.lower() != ".txt" or any(
        _found(path, name) for name in _names(first_bytes(path, 4096))[:20]
    )


def read_list(path: FilePath) -> list[Path]:
    """Blank lines and those that start with # are skipped. Names start at the list's folder, or else at ours."""
    path = existing(path)
    if not (names := _names(path.read_bytes())):
        raise InputError(f"{path} names no file. Put one on each line.")
    return [(_found(path, name) or path.parent / name).absolute() for name in names]


def _names(raw: bytes) -> list[str]:
    lines = (line.strip().strip('"') for line in decode(raw).splitlines())
    return [line for line in lines if line and not line.startswith("#")]


def _found(path: Path, name: str) -> Path | None:
    name = os.path.expanduser(name)  # noqa: PTH111 (pathlib raises on odd text, such as a name that is too long)
    places = (path.parent / name, Path(name))
    exists = [place for place in places if os.path.exists(place)]  # noqa: PTH110
    return exists[0] if exists else None
