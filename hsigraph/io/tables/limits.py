"""How large a table may be. It is read whole, so one that is too large is refused before that starts."""

from pathlib import Path

from hsigraph.errors import InputError
from hsigraph.memory import require_memory

_MOST_BYTES = 10**9
_MOST_CELLS = 10**8
_MOST_LINES = 5 * 10**6
_LONGEST_LINE = 2**24  # bytes
_BYTES_PER_CELL = 100  # as a Python string, with its number and its place in two arrays
_USUAL_CELL = 10  # characters; spaces may be padding, so they are not counted as delimiters
_REMEDY = "Save the spectra as a .npy array or an ENVI file, which are read in parts."


def require_a_readable_size(path: Path) -> None:
    size = path.stat().st_size
    if size > _MOST_BYTES:
        raise InputError(f"{path} has {size / 1e9:.1f} GB, and a table in text may have 1 GB. {_REMEDY}")
    if size < 2**20:
        return
    n_lines = 0
    n_delimiters = 0
    with path.open("rb") as stream:
        while block := stream.read(_LONGEST_LINE):
            line_ends = max(block.count(b"\n"), block.count(b"\r"))
            if not line_ends and len(block) == _LONGEST_LINE:
                raise InputError(f"{path} has a line of over 16 MB, which no table has. Check the file.")
            n_lines += line_ends
            n_delimiters += max(map(block.count, (b",", b";", b"\t")))
            require_room_for_sheet(path, n_lines, max(n_lines + n_delimiters, size // _USUAL_CELL))


def require_room_for_sheet(path: Path, n_lines: int, n_cells: int) -> None:
    if n_lines > _MOST_LINES:
        raise InputError(f"{path} has over {_MOST_LINES:,} lines, the most for a table. {_REMEDY}")
    require_room_for_cells(path, n_cells)


def require_room_for_cells(path: Path, n_cells: int) -> None:
    if n_cells > _MOST_CELLS:
        raise InputError(f"{path} has over {_MOST_CELLS:,} cells, the most for a table. {_REMEDY}")
    require_memory(f"Reading {path}", _BYTES_PER_CELL * n_cells, _REMEDY)
