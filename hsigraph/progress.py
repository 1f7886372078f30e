"""Named stages of work, which a caller may watch. Unwatched, they cost nothing and show nothing."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar

__all__ = ["stage", "watch"]

Callback = Callable[[int, float], None]
"""What solvers call now and then, with the iteration and the residual."""

Advance = Callable[[int, int | None], None]
"""What a stage calls with the work done and, if it is known, the total."""

Watcher = Callable[[str], AbstractContextManager[Advance]]

_watcher: ContextVar[Watcher | None] = ContextVar("watcher", default=None)


@contextmanager
def watch(watcher: Watcher | None) -> Iterator[None]:
    """Within this block, ``watcher(name)`` is entered around each outermost stage."""
    token = _watcher.set(watcher)
    try:
        yield
    finally:
        _watcher.reset(token)


@contextmanager
def stage(name: str) -> Iterator[Advance]:
    """Mark a piece of work. Stages inside it count as part of it."""
    watcher = _watcher.get()
    if watcher is None:
        yield lambda done, total: None
    else:
        with watcher(name) as advance, watch(None):
            yield advance


def counting(advance: Advance) -> Callback:
    """A solver callback that shows the iteration count as a stage's progress."""
    return lambda iteration, residual: advance(iteration, None)
