"""The files on which reading a path depends, to tell whether its content has changed."""

import hashlib
import re
import warnings
from contextlib import suppress
from pathlib import Path

from hsigraph.errors import InputError
from hsigraph.io.calibration import find_reference
from hsigraph.io.containers.envi_header import find_pair
from hsigraph.io.containers.pam import is_pam, without_statistics
from hsigraph.io.documents import read_document
from hsigraph.io.formats import declare_files
from hsigraph.io.inputs import declared_files
from hsigraph.io.stacks import band_files, is_pattern
from hsigraph.io.vectors import companions

_SAMPLES = 1024
_SAMPLE_BYTES = 2**16
_WITH_SIDECARS = "2:"  # starts a digest; those of version 0.2 have no such mark


def files_of(path: Path) -> list[Path]:
    """The files that a path names, and all that its reader declares."""
    if not (named := _named_files(path)):
        return []
    # What cannot be opened is refused where it is used. Until then, the files seen so far count.
    with (
        declared_files() as declared,
        warnings.catch_warnings(action="ignore"),
        suppress(InputError, OSError),
    ):
        declare_files(path)
    seen = {file.resolve() for file in named}
    others = {file.resolve(): file for file in (*declared, *companions(path))}
    files = named + [file for place, file in others.items() if place not in seen and place.is_file()]
    return [file for file in files if essence_of(file) != b""]


def essence_of(file: Path) -> bytes | None:
    """What counts of a file that a GIS rewrites whenever it shows the image. None for any other file."""
    if is_pam(file):
        with suppress(InputError):
            return without_statistics(file)
    return None


def digest_of(path: Path) -> str | None:
    """Of the content alone, so that it holds for a copy; from samples if that is large. None if there is no file."""
    files = files_of(path)
    return _WITH_SIDECARS + _digest([essence_of(file) or file for file in files]) if files else None


def digest_of_version_2(path: Path) -> str:
    return _digest([*_named_files(path)])


def counts_sidecars(digest: str | None) -> bool:
    """Not so in a run of version 0.2 or before."""
    return bool(digest and digest.startswith(_WITH_SIDECARS))


def has_changed(path: Path, stored: str | None, current: str | None) -> bool:
    """Whether a ``stored`` digest, of any version, is of other content than the ``current`` one."""
    if stored and current and not counts_sidecars(stored):
        return stored != digest_of_version_2(path)
    return stored != current


def _named_files(path: Path) -> list[Path]:
    """Stored digests of version 0.2 are of exactly these."""
    if path.is_dir():
        return sorted(file for file in path.rglob("*") if file.is_file())
    named = band_files(path) if is_pattern(path) else [path]
    named += filter(None, (find_reference(path, kind) for kind in ("white", "dark")))
    named += [path.with_suffix(suffix) for suffix in (".dbf", ".prj") if path.suffix == ".shp"]
    if path.suffix.lower() == ".vrt" and path.is_file():
        text = read_document(path).decode("utf-8", "replace")
        named += [path.parent / name for name in re.findall(r">([^<>]++)</SourceFilename", text)]
    return [file for each in named if each.is_file() for file in find_pair(each) if file]


def _digest(contents: list[Path | bytes]) -> str:
    digest = hashlib.sha256()
    samples = max(_SAMPLES // max(len(contents), 1), 1)
    for content in contents:
        if isinstance(content, bytes):
            digest.update(content)
            continue
        digest.update(str(size := content.stat().st_size).encode())
        with content.open("rb") as stream:
            for start in range(0, size, max(size // samples, _SAMPLE_BYTES)):
                stream.seek(start)
                digest.update(stream.read(_SAMPLE_BYTES))
    return digest.hexdigest()
