"""Checks on values as a file stores them."""

from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hsigraph.errors import InputError


def require_size(path: Path, needed: int, found: int | None = None) -> None:
    found = path.stat().st_size if found is None else found
    if found < needed:
        raise InputError(
            f"{path} holds {found} bytes, but its header describes {needed}. The file is cut short or the header "
            "is wrong; copy the file again, or correct the header."
        )


def is_no_data(stored: NDArray[Any], value: float | None) -> NDArray[np.bool_]:
    """Compare in the stored type: -0.005 as a float32 is not -0.005, and no uint16 is -9999."""
    if value is None:
        return np.zeros(stored.shape, bool)
    with np.errstate(over="ignore"):
        return stored == (stored.dtype.type(value) if stored.dtype.kind == "f" else np.float64(value))
