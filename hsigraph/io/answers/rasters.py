"""Answers from a raster of class ids. It is read in strips, and only its labelled pixels are kept."""

import re
import warnings
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from hsigraph.errors import DataWarning, InputError
from hsigraph.io.answers.placing import (
    AnyScene,
    is_table,
    onto_swath,
    ordered_classes,
    positions_of,
    undisputed,
)
from hsigraph.io.fields import tidied
from hsigraph.io.grids import overlaps, same_grid
from hsigraph.io.maps import Map, by_majority, map_grid, open_map
from hsigraph.io.reading import SceneFile
from hsigraph.labelled import LabelledPixels
from hsigraph.rasters.conventions import array_raster
from hsigraph.rasters.raster import Raster
from hsigraph.scene import checked_map

_UNLABELLED = re.compile(r"(?i)un\w+|background|no.?(data|class|label)|none|other|mask.*|")
_STRIP_PIXELS = 2**20
_SAMPLED_ROWS = 256
_EXACT_BELOW = 2**24  # rasters are read as float32


def from_raster(
    path: Path, scenes: Sequence[AnyScene], variable: str | None
) -> tuple[list[LabelledPixels], str]:
    """Each scene's answers, and a phrase on what they were taken from. Connected patches are the groups."""
    source = open_map(path, _file_size(scenes[0]), "answers", variable)
    if isinstance(source, Map):
        source = _as_raster(source, _file_size(scenes[0]))
    if len(scenes) > 1 and not source.georeference:
        raise InputError(f"{path} has no georeferencing, so it cannot serve several files. Give it some.")
    ids = _counted_from_one(path, source)
    found = [_labelled(path, ids, scene, is_alone=len(scenes) == 1) for scene in scenes]
    present = np.unique(np.concatenate([np.unique(codes) for _, codes in found]))
    if not len(present):
        raise InputError(f"{path} has no answers within the scene. Check its georeferencing, and any crop.")
    classes = ordered_classes(path, dict(_named(present.tolist(), source.class_names)))

    answers = []
    n_patches = 0
    has_patches = not is_table(scenes[0]) and not _are_scattered(found)
    for scene, (pixels, codes) in zip(scenes, found, strict=True):
        groups = None
        if len(pixels) and has_patches:
            groups = n_patches + 1 + _patches(pixels, codes, scene.shape[1])
            n_patches = groups.max()
        answers.append(
            LabelledPixels(
                positions=positions_of(pixels, scene),
                labels=np.searchsorted(present, codes),
                classes=classes.names,
                codes=classes.codes,
                groups=groups,
            )
        )
    return answers, f"the values of {path}"


def _file_size(scene: AnyScene) -> tuple[int, ...]:
    return (scene.raster if isinstance(scene, SceneFile) else scene).shape[:2]


def _as_raster(found: Map, size: tuple[int, ...]) -> Raster:
    values = np.asarray(found.values, np.float32)
    if values.ndim != 2 or values.squeeze().shape == tuple(side for side in size if side > 1):
        values = checked_map("map of answers", values, size)
    return replace(array_raster(values[..., None], 2), class_names=found.names)


def _named(codes: list[int], class_names: dict[int, str]) -> dict[str, int]:
    """A name that several codes share is told apart by the code."""
    names = [tidied(class_names.get(code, "")) or f"class {code}" for code in codes]
    counts = Counter(names)
    return {
        name if counts[name] == 1 else f"{name} {code}": code for name, code in zip(names, codes, strict=True)
    }


def _counted_from_one(path: Path, source: Raster) -> Raster:
    """Each class id plus one, and 0 for the unlabelled pixels."""
    least = 0 if _zero_is_a_class(path, source) else 1

    def read(rows: slice, cols: slice) -> NDArray[Any]:
        values = np.nan_to_num(source.values(rows, cols), nan=-1)
        if (values != values[..., :1]).any() or (values % 1).any() or (values >= _EXACT_BELOW).any():
            raise InputError(
                f"{path} is not a map of classes. Give one band of whole numbers below {_EXACT_BELOW:,}."
            )
        return np.where(values >= least, values + 1, 0)

    return source.with_values(read)


def _zero_is_a_class(path: Path, source: Raster) -> bool:
    """Only if the raster names it as one, or marks most of its unlabelled pixels in another way."""
    if 0 in source.class_names:
        return not _UNLABELLED.fullmatch(source.class_names[0].strip())
    sample = np.concatenate([source.values(rows)[..., 0] for rows in source.sampled_rows(_SAMPLED_ROWS)])
    n_zeros = np.count_nonzero(sample == 0)
    n_missing = np.count_nonzero(~(sample >= 0))
    is_class = bool(n_missing > n_zeros)
    if n_zeros and n_missing:
        meaning = "a class, since it is the rarer" if is_class else "unlabelled too, since it is the commoner"
        message = f"{path} has both no data and 0, and 0 is taken as {meaning}. If that is wrong, recode it."
        warnings.warn(message, DataWarning, stacklevel=2)
    return is_class


def _labelled(
    path: Path, ids: Raster, scene: AnyScene, *, is_alone: bool
) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """The scene's labelled pixels, counted along its rows and in order, and their codes."""
    grid, size = map_grid(scene)
    none = np.empty(0, np.int64)
    if not (grid and ids.georeference):
        return _nonzero(ids, _origin_in(path, ids, scene), scene.shape) if is_alone else (none, none)
    if isinstance(scene, SceneFile) and not scene.lookup and same_grid(ids, scene.raster):
        return _nonzero(ids, scene.origin, size)
    if not overlaps(ids, grid, size):
        return none, none
    cells, codes = _nonzero(by_majority(ids, grid, size), (0, 0), size)
    pixels = onto_swath(scene, cells)
    kept, _ = undisputed(pixels, codes)
    return pixels[kept], codes[kept]


def _origin_in(path: Path, ids: Raster, scene: AnyScene) -> tuple[int, int]:
    """Where the scene starts in a raster with no georeferencing, which must cover its whole file."""
    size = _file_size(scene)
    if ids.shape[:2] == size:
        return scene.origin if isinstance(scene, SceneFile) else (0, 0)
    # A crop in memory knows where it starts in its file, but not that file's size.
    if not isinstance(scene, SceneFile) and (np.add(scene.origin, size) <= ids.shape[:2]).all():
        if not any(scene.origin):
            message = f"{path} is larger than the scene, which is taken to be a crop of its top left corner."
            warnings.warn(message, DataWarning, stacklevel=2)
        return scene.origin
    raise InputError(
        f"{path} has {ids.shape[0]} x {ids.shape[1]} pixels, but the scene's file {size[0]} x {size[1]}. "
        "Give answers of that size, or georeference both."
    )


def _nonzero(
    ids: Raster, origin: tuple[int, int], size: tuple[int, ...]
) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    top, left = origin
    height = max(_STRIP_PIXELS // size[1], 1)
    pixels = []
    codes = []
    for row in range(0, size[0], height):
        rows = slice(top + row, top + min(row + height, size[0]))
        strip = ids.values(rows, slice(left, left + size[1]))[..., 0].ravel()
        labelled = np.flatnonzero(strip > 0)
        pixels.append(labelled + row * size[1])
        codes.append(strip[labelled].astype(np.int64) - 1)
    return np.concatenate(pixels), np.concatenate(codes)


def _are_scattered(found: list[tuple[NDArray[np.int64], NDArray[np.int64]]]) -> bool:
    """Whether most labelled pixels have no labelled one to their left.

    The patches of a sample of pixels lie side by side in the same fields, so leaving one out would test nothing.
    """
    n_following = sum(np.count_nonzero(np.diff(pixels) == 1) for pixels, _ in found)
    return bool(2 * n_following < sum(len(pixels) for pixels, _ in found))


def _patches(pixels: NDArray[np.int64], codes: NDArray[np.int64], width: int) -> NDArray[np.int64]:
    """For ordered pixels, the number of their patch: those of one class that touch, also by a corner."""
    padded = pixels + pixels // width  # a spare column, so that the ends of two rows do not touch
    starts_a_run = np.append(True, (np.diff(padded) != 1) | (np.diff(codes) != 0))
    runs = starts_a_run.cumsum() - 1
    links = []
    for step in (width, width + 1, width + 2):
        below = np.searchsorted(padded, padded + step).clip(max=len(padded) - 1)
        touches = (padded[below] == padded + step) & (codes[below] == codes)
        touches &= starts_a_run | starts_a_run[below]  # two runs need only one link
        links.append(np.stack([runs[touches], runs[below[touches]]]))
    upper, lower = np.concatenate(links, axis=1)
    graph = coo_array((np.ones(len(upper), bool), (upper, lower)), shape=(runs[-1] + 1,) * 2)
    return np.asarray(connected_components(graph, directed=False)[1], np.int64)[runs]
