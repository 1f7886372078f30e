"""k-means steps for the CPU."""

import numpy as np
from numba import prange

from hsigraph.kernels.cpu.compiler import Array, parallel

_PARTS = 8  # fixed, so that the order of additions does not depend on the number of threads


@parallel
def assign_nearest(labels: Array, scores: Array, products: Array, squares: Array) -> None:
    for i in prange(len(products)):
        row = products[i]
        label, least = 0, squares[0] - row[0] - row[0]
        for j in range(1, len(row)):
            score = squares[j] - row[j] - row[j]
            if score < least:
                label, least = j, score
        labels[i], scores[i] = label, least


@parallel
def group_sums(sums: Array, points: Array, labels: Array, weights: Array) -> None:
    n, d = points.shape
    partial = np.zeros((_PARTS, len(sums), d + 1))
    for part in prange(_PARTS):
        for i in range(part * n // _PARTS, (part + 1) * n // _PARTS):
            total, point, weight = partial[part, labels[i]], points[i], weights[i]
            for j in range(d):
                total[j] += weight * point[j]
            total[d] += weight
    for label in prange(len(sums)):
        for part in range(_PARTS):
            for j in range(d + 1):
                sums[label, j] += partial[part, label, j]
