"""The files on which reading a path depends, to tell whether its content has changed."""

import hashlib
import re
from pathlib import Path

from hsigraph.io.calibration import find_reference
from hsigraph.io.containers.envi_header import find_pair
from hsigraph.io.stacks import band_files, is_pattern

_SAMPLES = 1024
_SAMPLE_BYTES = 2**16


def files_of(path: Path) -> list[Path]:
    if path.is_dir():
        return sorted(file for file in path.rglob("*") if file.is_file())
    named = band_files(path) if is_pattern(path) else [path]
    named += filter(None, (find_reference(path, kind) for kind in ("white", "dark")))
    named += [path.with_suffix(suffix) for suffix in (".dbf", ".prj") if path.suffix == ".shp"]
    if path.suffix.lower() == ".vrt" and path.is_file():
        named += [
            path.parent / name
            for name in re.findall(r">([^<]+)</SourceFilename", path.read_text("utf-8", "replace"))
        ]
    return [file for each in named if each.is_file() for file in find_pair(each) if file]


def digest_of(path: Path) -> str | None:
    """Of the content alone, so that it holds for a copy; from samples if that is large. None if there is no file."""
    if not (files := files_of(path)):
        return None
    digest = hashlib.sha256()
    samples = max(_SAMPLES // len(files), 1)
    for file in files:
        digest.update(str(size := file.stat().st_size).encode())
        with file.open("rb") as stream:
            for start in range(0, size, max(size // samples, _SAMPLE_BYTES)):
                stream.seek(start)
                digest.update(stream.read(_SAMPLE_BYTES))
    return digest.hexdigest()
