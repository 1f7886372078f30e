"""Checks that every reader makes of its file."""

import errno
from collections.abc import Iterator
from contextlib import contextmanager
from os import PathLike
from pathlib import Path

from hsigraph.errors import InputError, MissingFileError
from hsigraph.memory import require_memory

FilePath = str | PathLike[str]


def existing(path: FilePath, *, folder_too: bool = False) -> Path:
    path = Path(path).expanduser()
    if not (path.is_file() or (folder_too and path.is_dir())):
        problem = "is a folder, not a file" if path.is_dir() else "does not exist"
        raise MissingFileError(f"{path} {problem}. Check the path; relative ones start at {Path.cwd()}.")
    return path


def first_bytes(path: Path, count: int = 1024) -> bytes:
    with path.open("rb") as stream:
        return stream.read(count)


@contextmanager
def reading(path: object) -> Iterator[None]:
    """The libraries that parse files fail in many ways, which all mean the same to their user."""
    try:
        yield
    except (InputError, MemoryError, PermissionError, Warning):
        raise
    except Exception as error:
        if isinstance(error, OSError) and error.errno == errno.ENOMEM:
            raise InputError(
                f"{path} cannot be mapped into memory. If 'ulimit -v' is set, raise it by the file's size."
            ) from error
        reason = error.__cause__ or error
        raise InputError(
            f"{path} cannot be read ({reason}). Check that it is whole, or save it again."
        ) from error


def require_size(path: Path, needed: int, found: int | None = None) -> None:
    found = path.stat().st_size if found is None else found
    if found < needed:
        raise InputError(
            f"{path} holds {found} bytes, but its header describes {needed}. The file is cut short or the header "
            "is wrong; copy the file again, or correct the header."
        )


def require_room_to_unpack(path: Path, stated_size: float) -> None:
    require_memory(
        f"Unpacking {path}",
        stated_size,
        "Save it uncompressed or in small tiles, so that it is read in windows.",
    )
