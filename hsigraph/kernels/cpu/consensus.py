"""The two-stage labelling of DLSS. Each pixel depends on those before it, so this has no torch twin."""

import numpy as np

from hsigraph.kernels.cpu.compiler import Array, serial


@serial
def _consensus(image: Array, row: int, col: int, radius: int) -> int:
    """The label of more than half of the labelled pixels in the window, or -1 (Boyer-Moore vote)."""
    window = image[max(row - radius, 0) : row + radius + 1, max(col - radius, 0) : col + radius + 1]
    candidate = -1
    surplus = 0
    voters = 0
    for label in window.flat:
        if label >= 0:
            voters += 1
            if surplus == 0:
                candidate = label
            surplus += 1 if label == candidate else -1
    votes = 0
    for label in window.flat:
        votes += label == candidate
    return candidate if 2 * votes > voters else -1


@serial
def label_with_consensus(
    image: Array, positions: Array, order: Array, parent: Array, spectral: Array, radius: int
) -> None:
    """Fill ``image``, which holds the seeds' labels and -1 elsewhere, in ``order`` of falling density."""
    waiting = np.zeros(len(order), np.bool_)
    for pixel in order:
        row, col = positions[pixel]
        if image[row, col] < 0:
            spatial = _consensus(image, row, col, radius)
            if spatial < 0 or spatial == spectral[pixel]:
                image[row, col] = spectral[pixel]
            else:
                waiting[pixel] = True
    for pixel in order:
        if waiting[pixel]:
            row, col = positions[pixel]
            spatial = _consensus(image, row, col, radius)
            parent_row, parent_col = positions[parent[pixel]]
            image[row, col] = spatial if spatial >= 0 else image[parent_row, parent_col]
