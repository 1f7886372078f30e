"""Ways to part a truth map into the pixels that teach and the pixels that are scored."""

import numpy as np
from scipy import ndimage

_BLOCK = 12
_BLOCK_SHARE = 0.4
_GAP = 3


def a_few_of_each_class(truth: np.ndarray, seed: int, count: int = 5) -> tuple[np.ndarray, np.ndarray]:
    """Masks of the pixels that teach, and of those that are scored."""
    rng = np.random.default_rng(seed)
    taught = np.zeros(truth.shape, bool)
    for class_id in np.unique(truth[truth > 0]):
        taught.flat[rng.permutation(np.flatnonzero(truth == class_id))[:count]] = True
    return taught, (truth > 0) & ~taught


def a_tenth(truth: np.ndarray, seed: int) -> tuple[np.ndarray, np.ndarray]:
    taught = (truth > 0) & (np.random.default_rng(seed).random(truth.shape) < 0.1)
    return taught, (truth > 0) & ~taught


def by_blocks(truth: np.ndarray, seed: int) -> tuple[np.ndarray, np.ndarray]:
    """As many pixels as a tenth, but from 40% of the blocks. Those within 3 pixels of the blocks are not scored."""
    rng = np.random.default_rng(seed)
    rows, cols = np.indices(truth.shape) // _BLOCK
    in_blocks = (rng.random((rows.max() + 1, cols.max() + 1)) < _BLOCK_SHARE)[rows, cols]
    taught = np.zeros(truth.shape, bool)
    taught.flat[rng.permutation(np.flatnonzero(in_blocks & (truth > 0)))[: np.count_nonzero(truth) // 10]] = (
        True
    )
    return taught, (truth > 0) & (ndimage.distance_transform_edt(~in_blocks) >= _GAP)


def top_thirds(truth: np.ndarray) -> list[tuple[np.ndarray, int]]:
    """For each field, the ``(n, 2)`` pixels in the top third of its rows, and its class."""
    strokes = []
    for class_id in np.unique(truth[truth > 0]).tolist():
        fields, count = ndimage.label(truth == class_id)
        for pixels in (np.argwhere(fields == number) for number in range(1, count + 1)):
            top, bottom = pixels[[0, -1], 0]
            strokes.append((pixels[pixels[:, 0] <= top + (bottom - top) // 3], class_id))
    return strokes


def worst_mistake(mapped: np.ndarray, truth: np.ndarray) -> tuple[int, int] | None:
    """The innermost pixel of the largest wrong patch of one true class."""
    largest = np.zeros(truth.shape, bool)
    for class_id in np.unique(truth[truth > 0]):
        patches, count = ndimage.label((truth == class_id) & (mapped != truth))
        if count and (sizes := np.bincount(patches.ravel())[1:]).max() > largest.sum():
            largest = patches == sizes.argmax() + 1
    if not largest.any():
        return None
    depth = ndimage.distance_transform_edt(np.pad(largest, 1))[1:-1, 1:-1]
    row, col = np.unravel_index(depth.argmax(), truth.shape)
    return int(row), int(col)
