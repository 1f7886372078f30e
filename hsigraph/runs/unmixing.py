"""A run's fractions: found a strip at a time, and kept on disk."""

from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from hsigraph.io import SceneFile
from hsigraph.methods import Fractions, Unmixer
from hsigraph.methods.unmixing import is_saved_unmixer
from hsigraph.records import FRACTIONS
from hsigraph.report import Unmixing
from hsigraph.runs.settings import Settings
from hsigraph.scene import Scene

_STRIP_VALUES = 2**24
_STRIP_ROWS = 256  # a strip is whole tiles high


def unmixes(settings: Settings) -> bool:
    """Whether the run fits an unmixing, or applies the model of one."""
    return settings.uses_an_unmixer or (settings.model is not None and is_saved_unmixer(str(settings.model)))


def fractions_in_strips(method: Unmixer, whole: Scene | SceneFile) -> Iterator[Fractions]:
    n_rows, n_cols, _ = whole.shape
    height = _STRIP_ROWS * max(_STRIP_VALUES // (_STRIP_ROWS * n_cols * (len(method.names_) + 4)), 1)
    for top in range(0, n_rows, height):
        yield method.predict_maps(whole, rows=slice(top, top + height))


def gather_fractions(
    strips: Iterable[Fractions], method: Unmixer, whole: Scene | SceneFile, scratch: Path
) -> tuple[NDArray[np.int64], Unmixing]:
    """The labels, and the rest. The ``strips`` run from the top down. Their fractions are kept in ``scratch``."""
    shape = whole.shape[:2]
    labels = np.empty(shape, np.int64)
    residual = np.empty(shape, np.float32)
    shade = np.empty(shape, np.float32)
    is_table = whole.window(slice(1), slice(1)).is_table
    layout = (*shape[: 1 if is_table else 2], len(method.names_))
    top = 0
    with (scratch / FRACTIONS).open("wb") as stream:
        np.lib.format.write_array_header_1_0(
            stream, {"descr": "<f4", "fortran_order": False, "shape": layout}
        )
        for strip in strips:
            stream.write(np.ascontiguousarray(strip.abundances, "<f4").data)
            rows = slice(top, top + len(strip.labels))
            for image, part in (labels, strip.labels), (residual, strip.residual), (shade, strip.shade):
                image[rows] = part.reshape(-1, shape[1])
            top = rows.stop
    mixture = Unmixing(
        method=method,
        source=whole,
        path=scratch / FRACTIONS,
        residual=residual,
        shade=shade if method.shade else None,
    )
    return labels, mixture
