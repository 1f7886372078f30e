"""How the CPU kernels are compiled."""

from collections.abc import Callable
from typing import Any

from numba import njit
from numpy.typing import NDArray

Array = NDArray[Any]
Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]

# Sums may be reordered, so that they vectorise; infinities keep their meaning.
_OPTIONS: dict[str, Any] = {
    "cache": True,
    "nogil": True,
    "error_model": "numpy",
    "fastmath": {"reassoc", "contract", "nsz"},
}

serial: Decorator = njit(**_OPTIONS)
parallel: Decorator = njit(parallel=True, **_OPTIONS)
inline: Decorator = njit(inline="always", **_OPTIONS)
