"""What shapes and rasters share: the classes, and the way from a map's cells to a scene's pixels."""

from collections.abc import Hashable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hsigraph.errors import InputError
from hsigraph.io.reading import SceneFile
from hsigraph.scene import Scene

AnyScene = Scene | SceneFile

MOST_CLASSES = 500
# A map has 32 bits at most, also for unnamed clusters and no data.
LARGEST_CODE = 2**32 - 1 - 2 * MOST_CLASSES


class Classes(NamedTuple):
    """In the order of their codes, and then of their names."""

    names: list[Hashable]
    codes: dict[Hashable, int]


def ordered_classes(path: Path, codes: dict[str, int | None]) -> Classes:
    """From each name's code. One that a map cannot hold is dropped, and its class keeps only its name."""
    if not codes:
        raise InputError(f"{path} has no answers. Give a class to each shape or pixel that you know.")
    if len(codes) > MOST_CLASSES:
        raise InputError(
            f"{path} has over {MOST_CLASSES} different values, which are too many to be classes. "
            "Name the column or array with the class: answers_variable=NAME."
        )
    usable = {name: code for name, code in codes.items() if code is not None and 0 <= code <= LARGEST_CODE}
    names = sorted(codes, key=lambda name: (usable.get(name, np.inf), name.casefold()))
    return Classes(list(names), {name: usable[name] for name in names if name in usable})


def is_table(scene: AnyScene) -> bool:
    return scene.raster.is_table if isinstance(scene, SceneFile) else scene.is_table


def onto_swath(scene: AnyScene, cells: NDArray[np.int64]) -> NDArray[np.int64]:
    """The pixel, counted along the rows, that each cell of the scene's map shows; -1 for none."""
    lookup = getattr(scene, "lookup", None)
    if lookup is None:
        return cells
    rows = lookup.rows.flat[cells]
    cols = lookup.cols.flat[cells]
    inside = (rows >= 0) & (rows < scene.shape[0]) & (cols >= 0) & (cols < scene.shape[1])
    return np.where(inside, rows * scene.shape[1] + cols, -1)


def undisputed(
    pixels: NDArray[np.int64], labels: NDArray[Any]
) -> tuple[NDArray[np.int64], NDArray[np.bool_]]:
    """The index of one claim on each pixel that has only one class, in the pixels' order; and the disputed claims."""
    _, first, inverse = np.unique(pixels, return_index=True, return_inverse=True)
    is_disputed = np.zeros(len(first), bool)
    is_disputed[inverse[labels != labels[first][inverse]]] = True
    on_scene = pixels[first] >= 0
    return first[on_scene & ~is_disputed], (on_scene & is_disputed)[inverse]


def positions_of(pixels: NDArray[np.int64], scene: AnyScene) -> NDArray[np.int64]:
    return np.column_stack(np.divmod(pixels, scene.shape[1]))
