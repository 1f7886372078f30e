"""How the CPU kernels are compiled."""

from collections.abc import Callable
from typing import Any

from numba import njit
from numpy.typing import NDArray

Array = NDArray[Any]
Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]

# Sums may be reordered, so that they vectorise; infinities keep their meaning.
_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "error_model": "numpy",
    "fastmath": {"reassoc", "contract", "nsz"},
}


def _compiler(**options: Any) -> Decorator:
    def decorate(function: Callable[..., Any]) -> Callable[..., Any]:
        try:
            return njit(cache=True, **_OPTIONS | options)(function)
        except RuntimeError:  # numba found no folder that it can write to, as in a read-only container
            return njit(**_OPTIONS | options)(function)

    return decorate


serial = _compiler()
# For short sums over gathered values, which vectors only slow down.
in_order = _compiler(fastmath={"contract"})
parallel = _compiler(parallel=True)
inline = _compiler(inline="always")
