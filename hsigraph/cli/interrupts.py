"""Ctrl-C ends the command in one line, whenever it comes."""

import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any


@contextmanager
def interruptible() -> Iterator[None]:
    """Make Ctrl-C a KeyboardInterrupt: a library that is loading may raise any error instead, or none."""
    earlier = signal.getsignal(signal.SIGINT)
    earlier_hook = sys.unraisablehook
    interrupted = False
    if threading.current_thread() is not threading.main_thread() or not callable(earlier):
        yield
        return

    def note(*details: Any) -> None:
        nonlocal interrupted
        interrupted = True
        earlier(*details)

    def raise_again(lost: Any) -> None:
        if lost.exc_type is KeyboardInterrupt:  # it came within a destructor or a callback
            threading.Timer(0.01, signal.raise_signal, [signal.SIGINT]).start()
        else:
            earlier_hook(lost)

    signal.signal(signal.SIGINT, note)
    sys.unraisablehook = raise_again
    try:
        yield
    except Exception:
        if not interrupted:
            raise
    finally:
        signal.signal(signal.SIGINT, earlier)
        sys.unraisablehook = earlier_hook
    if interrupted:
        raise KeyboardInterrupt
