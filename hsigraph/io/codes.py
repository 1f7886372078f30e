"""The numbers that stand for labels in the maps that a GIS opens."""

from collections.abc import Sequence
from itertools import count
from typing import Any

import numpy as np
from numpy.typing import NDArray


def complete_codes(known: Sequence[int | None], n_labels: int) -> list[int]:
    """A code for each label. Those without one are numbered on from the highest that is known, or from 1."""
    free = count(max((code for code in known if code is not None), default=0) + 1)
    return [next(free) if code is None else int(code) for code in [*known, *[None] * n_labels][:n_labels]]


def coded(labels: NDArray[Any], codes: Sequence[int]) -> tuple[NDArray[Any], int]:
    """The map in the smallest type that holds its codes, and its value for no data: 0, or else that type's largest."""
    uses_zero = 0 in codes
    dtype = np.min_scalar_type(max(codes, default=0) + uses_zero)
    no_data = int(np.iinfo(dtype).max) if uses_zero else 0
    return np.array([*codes, no_data], dtype)[labels], no_data
