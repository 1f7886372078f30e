"""From one set of band positions to another."""

from typing import Any

import numpy as np
from numpy.typing import NDArray


def interpolation_matrix(source: NDArray[Any], target: NDArray[Any]) -> NDArray[np.float64]:
    """The ``(source, target)`` matrix of linear interpolation, for positions in any order."""
    order = np.argsort(source, kind="stable")
    return np.stack([np.interp(target, source[order], order == band) for band in range(len(source))])
