"""Searching the libraries' objects for garbage, while they load and at exit, would cost the command a second."""

import atexit
import gc

_RARELY = 200_000
_usual: list[int] = []


def while_libraries_load() -> None:
    """Collect rarely until ``libraries_have_loaded``. Not for a caller's process, whose collector is its own."""
    _usual[:] = gc.get_threshold()
    gc.set_threshold(_RARELY)
    atexit.register(gc.freeze)


def libraries_have_loaded() -> None:
    if _usual:
        gc.freeze()
        gc.set_threshold(*_usual)
        _usual.clear()
