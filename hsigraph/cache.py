"""Neighbours and eigenvectors kept on disk, by the content and settings that they came from."""

import hashlib
import logging
import os
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass, field
from importlib.metadata import version
from os import PathLike
from pathlib import Path

import numpy as np
import torch
from torch import Tensor

__all__ = ["caching"]

logger = logging.getLogger(__name__)


@dataclass
class Cache:
    """``hits`` names what was reused."""

    folder: Path
    max_bytes: float
    hits: list[str] = field(default_factory=list)

    def load(self, path: Path) -> list[Tensor] | None:
        try:
            with np.load(path, allow_pickle=False) as file:  # a zip file, so each array has a checksum
                arrays = [torch.from_numpy(file[f"arr_{i}"]) for i in range(int(file["count"]))]
            path.touch()
        except Exception:  # absent, damaged, or just evicted by another job: all mean the same
            return None
        return arrays

    def store(self, path: Path, tensors: Sequence[Tensor]) -> None:
        """Only a whole file gets its name, so parallel jobs can share the folder."""
        if sum(tensor.nbytes for tensor in tensors) > self.max_bytes:
            return
        with suppress(OSError):  # a full or read-only disk costs time, not the result
            self.folder.mkdir(parents=True, exist_ok=True)
            handle, partial = tempfile.mkstemp(".partial", dir=self.folder)
            with os.fdopen(handle, "wb") as stream:
                np.savez(stream, *(tensor.cpu().numpy() for tensor in tensors), count=len(tensors))
            Path(partial).replace(path)
        self._evict()

    def _evict(self) -> None:
        entries = []
        for path in (*self.folder.glob("*.entry"), *self.folder.glob("*.partial")):
            with suppress(OSError):
                entries.append((path.stat().st_mtime, path.stat().st_size, path))
        total = 0
        for _, size, path in sorted(entries, reverse=True):
            total += size
            if total > self.max_bytes:
                with suppress(OSError):
                    path.unlink()


_active: ContextVar[Cache | None] = ContextVar("cache", default=None)


@contextmanager
def caching(folder: str | PathLike[str], *, max_gb: float = 2) -> Iterator[Cache]:
    """Within this block, fits reuse what is in ``folder``. The entries used longest ago go first; 0 GB is off."""
    cache = Cache(Path(folder), max_gb * 1e9)
    token = _active.set(cache if max_gb else None)
    try:
        yield cache
    finally:
        _active.reset(token)


def cached(
    name: str, compute: Callable[[], Sequence[Tensor]], inputs: Sequence[Tensor], *settings: object
) -> Sequence[Tensor]:
    """``compute()``, which must depend on nothing but ``inputs`` and ``settings``."""
    if (cache := _active.get()) is None:
        return compute()
    described = (version("hsigraph"), settings, [(t.shape, t.dtype, t.device.type) for t in inputs])
    digest = hashlib.sha256(repr(described).encode())
    for tensor in inputs:
        digest.update(tensor.contiguous().cpu().numpy().data)
    path = cache.folder / f"{name}-{digest.hexdigest()[:32]}.entry"
    if (found := cache.load(path)) is not None:
        logger.info("Reused the %s from the cache", name)
        cache.hits.append(name)
        return [tensor.to(inputs[0].device) for tensor in found]
    token = _active.set(None)  # its parts need no entries of their own
    try:
        result = compute()
    finally:
        _active.reset(token)
    cache.store(path, result)
    return result
