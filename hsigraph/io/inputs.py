"""Readers declare each file that decides what they read, so that stored results can tell when one has changed."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

_DECLARED: ContextVar[list[Path] | None] = ContextVar("declared", default=None)


def declare(path: Path) -> Path:
    if (files := _DECLARED.get()) is not None:
        files.append(path)
    return path


@contextmanager
def declared_files() -> Iterator[list[Path]]:
    """The files that readers declare within this block."""
    files: list[Path] = []
    token = _DECLARED.set(files)
    try:
        yield files
    finally:
        _DECLARED.reset(token)


def named_in(folder: Path, *names: str) -> list[Path]:
    """The files that have these names in any letter case, in the names' order."""
    ranks = {name.lower(): rank for rank, name in reversed(list(enumerate(names)))}
    found = [name for name in os.listdir(folder) if name.lower() in ranks]  # noqa: PTH208 (many times as fast)
    found.sort(key=lambda name: (ranks[name.lower()], name not in names, name))
    return [folder / name for name in found if (folder / name).is_file()]
