"""Neighbour search steps for the CPU."""

import numpy as np
from numba import prange

from hsigraph.kernels.cpu.compiler import Array, inline, parallel


@inline
def _replace_largest(heap: Array, heap_index: Array, value: float, index: int) -> None:
    parent, child = 0, 1
    while child < len(heap):
        if child + 1 < len(heap):
            child += heap[child + 1] > heap[child]
        if heap[child] <= value:
            break
        heap[parent], heap_index[parent] = heap[child], heap_index[child]
        parent, child = child, 2 * child + 1
    heap[parent], heap_index[parent] = value, index


@parallel
def keep_nearest(
    best: Array, best_index: Array, rows: Array, scores: Array, row_shift: Array, index: Array
) -> None:
    for i in prange(len(rows)):
        heap, heap_index, row, shift = best[rows[i]], best_index[rows[i]], scores[i], row_shift[i]
        largest = heap[0]
        # Most rows bring nothing new, and this count vectorises where the loop below cannot.
        closer = np.int32(0)
        for j in range(len(row)):
            closer = np.int32(closer + np.int32(row[j] + shift < largest))
        if closer:
            for j in range(len(row)):
                if row[j] + shift < largest:
                    _replace_largest(heap, heap_index, row[j] + shift, index[j])
                    largest = heap[0]


@parallel
def shifted_rows(out: Array, squares: Array, points: Array, rows: Array, origin: Array) -> None:
    for i in prange(len(rows)):
        point, shifted = points[rows[i]], out[i]
        total = points.dtype.type(0)
        for d in range(len(origin)):
            difference = point[d] - origin[d]
            shifted[d] = difference
            total += difference * difference
        squares[i] = total


@parallel
def paired_squares(out: Array, queries: Array, points: Array, index: Array) -> None:
    for i in prange(len(index)):
        query = queries[i]
        for j in range(index.shape[1]):
            point = points[index[i, j]]
            total = points.dtype.type(0)
            for d in range(len(query)):
                total += (point[d] - query[d]) * (point[d] - query[d])
            out[i, j] = total
