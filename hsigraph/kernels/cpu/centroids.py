"""k-means steps for the CPU."""

import numpy as np
from numba import prange

from hsigraph.kernels.cpu.compiler import Array, inline, parallel
from hsigraph.kernels.cpu.lanes import WIDTH, filled, load, store

_PARTS = 8  # fixed, so that the order of additions does not depend on the number of threads
_TOGETHER = 4  # points that share each load of the centroids


def lloyd_step(
    labels: Array,
    squares: Array,
    margins: Array,
    sums: Array,
    points: Array,
    weights: Array,
    origin: Array,
    centroids: Array,
) -> None:
    n_starts, k, d = centroids.shape
    padded = np.zeros((n_starts, k + -k % WIDTH, d + 1), centroids.dtype)
    padded[:, :k, :d] = -2 * centroids
    padded[:, :k, d] = np.square(centroids).sum(2)
    # (starts, blocks, d + 1, WIDTH), so that one load takes a coordinate of sixteen centroids
    blocks = np.ascontiguousarray(padded.reshape(n_starts, -1, WIDTH, d + 1).transpose(0, 1, 3, 2))
    partial = np.zeros((_PARTS, *sums.shape))
    _assign(labels, squares, margins, partial, points, weights, origin, blocks, k)
    sums += partial.sum(0)


@inline
def _score(scores: Array, centred: Array, blocks: Array, start: int) -> None:
    """``|c|^2 - 2 c x`` for four points, sixteen centroids at a time. A block's last row holds ``|c|^2``."""
    d = centred.shape[1]
    width = scores.shape[1]
    for block in range(blocks.shape[1]):
        top = (start * blocks.shape[1] + block) * (d + 1) * WIDTH
        a = b = c = e = load(blocks, top + d * WIDTH)
        for j in range(d):
            row = load(blocks, top + j * WIDTH)
            a = a + row * filled(blocks, centred[0, j])
            b = b + row * filled(blocks, centred[1, j])
            c = c + row * filled(blocks, centred[2, j])
            e = e + row * filled(blocks, centred[3, j])
        for point, total in enumerate((a, b, c, e)):
            store(scores, point * width + block * WIDTH, total)


@parallel
def _assign(
    labels: Array,
    squares: Array,
    margins: Array,
    partial: Array,
    points: Array,
    weights: Array,
    origin: Array,
    blocks: Array,
    k: int,
) -> None:
    n, d = points.shape
    for part in prange(_PARTS):
        centred = np.zeros((_TOGETHER, d), points.dtype)
        lengths = np.zeros(_TOGETHER, points.dtype)
        scores = np.empty((_TOGETHER, blocks.shape[1] * WIDTH), points.dtype)
        stop = (part + 1) * n // _PARTS
        for first in range(part * n // _PARTS, stop, _TOGETHER):
            count = min(_TOGETHER, stop - first)
            for i in range(count):
                length = points.dtype.type(0)
                for j in range(d):
                    centred[i, j] = points[first + i, j] - origin[j]
                    length += centred[i, j] * centred[i, j]
                lengths[i] = length
            for start in range(len(blocks)):
                _score(scores, centred, blocks, start)
                for i in range(count):
                    label = 0
                    least = scores[i, 0]
                    second = points.dtype.type(np.inf)
                    for other in range(1, k):
                        label = other if scores[i, other] < least else label
                        second = min(second, max(least, scores[i, other]))
                        least = min(least, scores[i, other])
                    margins[start, first + i] = second - least
                    labels[start, first + i] = label
                    squares[start, first + i] = max(least + lengths[i], 0)
                    if partial.shape[1]:
                        total = partial[part, start, label]
                        weight = weights[first + i]
                        for j in range(d):
                            total[j] += weight * centred[i, j]
                        total[d] += weight


@parallel
def group_sums(sums: Array, points: Array, labels: Array, weights: Array) -> None:
    n, d = points.shape
    partial = np.zeros((_PARTS, len(sums), d + 1))
    for part in prange(_PARTS):
        for i in range(part * n // _PARTS, (part + 1) * n // _PARTS):
            total = partial[part, labels[i]]
            point = points[i]
            weight = weights[i]
            for j in range(d):
                total[j] += weight * point[j]
            total[d] += weight
    for label in prange(len(sums)):
        for part in range(_PARTS):
            for j in range(d + 1):
                sums[label, j] += partial[part, label, j]
