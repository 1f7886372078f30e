"""numba's and KeOps's caches on disk can be mixed up by two processes that compile at once."""

from collections.abc import Hashable, Iterator
from contextlib import ExitStack, contextmanager, suppress

from hsigraph.runtime import cache_folder

_PATIENCE_SECONDS = 300
_used: set[Hashable] = set()


@contextmanager
def first_use(*kernel: Hashable) -> Iterator[None]:
    """Hold a lock shared between processes, if this one has not used this kernel yet."""
    with ExitStack() as stack:
        if kernel not in _used:
            from filelock import FileLock

            with suppress(OSError, NotImplementedError):  # a disk without locks must not stop the work
                cache_folder().mkdir(parents=True, exist_ok=True)
                stack.enter_context(FileLock(cache_folder() / "compiling.lock", timeout=_PATIENCE_SECONDS))
        yield
        _used.add(kernel)
