"""Patterns such as ``line*.hdr``, which the shells of Windows hand over as they are."""

import warnings
from pathlib import Path

from hsigraph.errors import InputError
from hsigraph.io.formats import open_raster
from hsigraph.io.stacks import as_one_band, band_files, is_pattern, matching


def expanded(name: str, variable: str | None = None) -> list[str]:
    """The scenes that a pattern matches. Any other name stays, and so does a pattern for the bands of one scene."""
    if not is_pattern(name):
        return [name]
    pattern = Path(name).expanduser()
    files = band_files(pattern)
    if files and _is_a_band(files[0], variable):
        return [name]
    found = files or [path for path in matching(pattern) if path.is_dir()]
    return [str(path) for path in found] or [name]


def _is_a_band(file: Path, variable: str | None) -> bool:
    try:
        with warnings.catch_warnings(action="ignore"):
            as_one_band(file, open_raster(file, variable=variable))
    except InputError:
        return False
    return True
