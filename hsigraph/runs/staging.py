"""The hidden folder in which a result is written before it gets its place, and those that killed jobs leave."""

import hashlib
import os
import re
import shutil
import socket
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil

from hsigraph.errors import InputError

_PREFIX = ".writing-"
_NAME = re.compile(rf"{re.escape(_PREFIX)}(?:(?P<host>[0-9a-f]{{8}})-(?P<pid>\d+)-)?\w+")
_IDLE_SECONDS = 3600


@contextmanager
def staging_in(folder: Path) -> Iterator[Path]:
    """Its name says which process writes it. A lock would not do: some cluster disks keep locks node by node."""
    remove_abandoned(folder)
    try:
        with tempfile.TemporaryDirectory(prefix=f"{_PREFIX}{_host()}-{os.getpid()}-", dir=folder) as name:
            yield Path(name)
    except OSError as error:  # NumPy reports a full disk with no error number
        raise InputError(
            f"Cannot write the results in {folder}: {error.strerror or error}. Free some space, or choose "
            "another folder with hydra.run.dir=."
        ) from error


def remove_abandoned(folder: Path) -> None:
    """Remove the half-written results in a run folder, but for those whose job may be alive."""
    for path in folder.glob(f"{_PREFIX}*"):
        with suppress(OSError):  # its job has just finished, or another is removing it
            if _is_abandoned(path):
                shutil.rmtree(path)


def _is_abandoned(path: Path) -> bool:
    owner = _NAME.fullmatch(path.name)
    if owner is None:
        return False
    if owner["host"] is None:  # versions up to 0.2 named no process
        return True
    if owner["host"] == _host():
        return not _is_running(int(owner["pid"]))
    last_change = max(each.stat().st_mtime for each in (path, *path.iterdir()))
    return time.time() - last_change > _IDLE_SECONDS  # another machine's processes cannot be seen


def _host() -> str:
    return hashlib.sha256(socket.gethostname().encode()).hexdigest()[:8]


def _is_running(pid: int) -> bool:
    try:
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    except psutil.Error as error:
        return not isinstance(error, psutil.NoSuchProcess)
