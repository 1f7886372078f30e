"""Neighbour search steps for the CPU."""

from typing import Any

import numpy as np
import torch
from numba import prange

from hsigraph.kernels.cpu.compiler import Array, inline, parallel


@inline
def _replace_largest(heap: Array, heap_index: Array, value: float, index: int) -> None:
    parent = 0
    child = 1
    while child < len(heap):
        if child + 1 < len(heap):
            child += heap[child + 1] > heap[child]
        if heap[child] <= value:
            break
        heap[parent] = heap[child]
        heap_index[parent] = heap_index[child]
        parent = child
        child = 2 * child + 1
    heap[parent] = value
    heap_index[parent] = index


@inline
def _count_below(values: Array, limit: float) -> int:
    count: Any = np.int32(0)
    for j in range(len(values)):
        count = np.int32(count + np.int32(values[j] < limit))
    return count


def keep_nearest(
    best: Array, best_index: Array, rows: Array, queries: Array, points: Array, *rest: Array
) -> None:
    # By torch, since NumPy's product would start threads of its own.
    products = torch.from_numpy(queries) @ torch.from_numpy(points).T
    _merge(best, best_index, rows, products.numpy(), *rest)


@parallel
def _merge(
    best: Array, best_index: Array, rows: Array, products: Array, row_shift: Array, shift: Array, index: Array
) -> None:
    k = best.shape[1]
    width = len(shift)
    for i in prange(len(rows)):
        heap = best[rows[i]]
        heap_index = best_index[rows[i]]
        row = products[i]
        for j in range(width):
            row[j] = row_shift[i] + shift[j] - row[j] - row[j]
        limit = heap[0]
        closer = _count_below(row, limit)
        if closer > 3 * k:
            # Counting vectorises and the heap does not, so first bisect for a limit that lets few through.
            low = row.dtype.type(0)
            high = min(limit, row.dtype.type(2) * row.sum() / row.dtype.type(width))
            for _ in range(8):
                middle = (low + high) * row.dtype.type(0.5)
                count = _count_below(row, middle)
                if count < k:
                    low = middle
                else:
                    high = limit = middle
                    if count <= k + k // 2:
                        break
        if closer:
            for j in range(width):
                if row[j] < limit:
                    _replace_largest(heap, heap_index, row[j], index[j])
                    limit = min(limit, heap[0])


@parallel
def shifted_rows(out: Array, squares: Array, points: Array, rows: Array, origin: Array) -> None:
    for i in prange(len(rows)):
        point = points[rows[i]]
        shifted = out[i]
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
