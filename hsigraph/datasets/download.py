"""Finding a published file: in ``$HSIGRAPH_DATA``, then in the user's cache, then on the web."""

import hashlib
import logging
import os
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

from hsigraph.errors import DownloadError, InputError
from hsigraph.progress import stage
from hsigraph.runtime import cache_folder

logger = logging.getLogger(__name__)

_TIMEOUT_SECONDS = 30
_PAUSES = (0.5, 2.0, 5.0)  # seconds before each new try
_PASSING_STATUSES = (429, 500, 502, 503, 504)


@dataclass(frozen=True)
class RemoteFile:
    name: str
    sha256: str | None
    urls: tuple[str, ...]

    def matches(self, path: Path) -> bool:
        with path.open("rb") as stream:
            if self.sha256 is None:  # the least check: a MATLAB file, and not an error page
                return stream.read(6) == b"MATLAB"
            return hashlib.file_digest(stream, "sha256").hexdigest() == self.sha256


def fetch(file: RemoteFile) -> Path:
    """The path of a checked copy. ``$HSIGRAPH_MIRROR``, a base URL, is tried before the file's own."""
    data = os.environ.get("HSIGRAPH_DATA")
    if data and (local := Path(data).expanduser() / file.name).is_file():
        if not file.matches(local):
            raise InputError(
                f"{local} is not the published file: its checksum differs. Fetch it again from "
                f"{file.urls[0]}, or give its path in place of the scene's name to use it as it is."
            )
        return local
    cached = cache_folder() / "scenes" / file.name
    if cached.is_file() and file.matches(cached):
        return cached
    failures = []
    if os.environ.get("HSIGRAPH_OFFLINE", "0") not in ("", "0"):
        failures.append("HSIGRAPH_OFFLINE is set")
    else:
        mirror = os.environ.get("HSIGRAPH_MIRROR")
        for url in (f"{mirror.rstrip('/')}/{file.name}", *file.urls) if mirror else file.urls:
            try:
                return _download(file, url, cached)
            except (OSError, ValueError) as error:
                failures.append(f"{url}: {' '.join(str(error).split())[:120]}")
    raise DownloadError(
        f"{file.name} is not on disk and could not be downloaded ({'; '.join(failures)}). "
        f"Fetch {file.urls[0]} by hand and put it in {data or cached.parent}."
    )


def _download(file: RemoteFile, url: str, destination: Path) -> Path:
    """Only a whole, checked file gets its final name, so parallel jobs can share the cache."""
    logger.info("Downloading %s", url)
    destination.parent.mkdir(parents=True, exist_ok=True)
    with stage("download"), tempfile.TemporaryDirectory(dir=destination.parent) as folder:
        partial = Path(folder) / file.name
        _get(url, partial)
        if not file.matches(partial):
            raise ValueError("the checksum differs")
        partial.replace(destination)
    return destination


def _get(url: str, path: Path) -> None:
    """Try again if the server says that it is busy."""
    import pooch

    for pause in (*_PAUSES, None):
        try:
            pooch.HTTPDownloader(timeout=_TIMEOUT_SECONDS)(url, str(path), None)
        except OSError as error:
            status = getattr(getattr(error, "response", None), "status_code", None)
            if pause is None or status not in _PASSING_STATUSES:
                raise
            time.sleep(pause)
        else:
            return
