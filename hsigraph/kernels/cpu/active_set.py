"""The active set method for the CPU. Each row keeps a Cholesky factor, which grows by a row as a column enters."""

import numpy as np
from numba import prange

from hsigraph.kernels.active_set import DEPENDENT
from hsigraph.kernels.cpu.compiler import Array, in_order, parallel

_BLOCK = 256


@in_order
def _extend(factor: Array, sides: Array, order: Array, row: int, gram: Array, target: Array) -> bool:
    """Fill a row of the factor, whose diagonal holds reciprocals, and of ``sides = factor^-1 [target, 1]``."""
    column = order[row]
    pivot = gram[column, column]
    own = target[column]
    one = 1.0
    for i in range(row):
        value = gram[column, order[i]]
        for j in range(i):
            value -= factor[row, j] * factor[i, j]
        value *= factor[i, i]
        factor[row, i] = value
        pivot -= value * value
        own -= value * sides[0, i]
        one -= value * sides[1, i]
    factor[row, row] = 1 / np.sqrt(pivot)
    sides[0, row] = own * factor[row, row]
    sides[1, row] = one * factor[row, row]
    return pivot > DEPENDENT * gram[column, column]


@in_order
def _unconstrained(free: Array, factor: Array, sides: Array, count: int, sum_to_one: bool) -> None:
    lift = 0.0
    if sum_to_one:
        total = 0.0
        scale = 0.0
        for i in range(count):
            total += sides[0, i] * sides[1, i]
            scale += sides[1, i] * sides[1, i]
        lift = (1 - total) / scale
    for i in range(count - 1, -1, -1):
        value = sides[0, i] + lift * sides[1, i]
        for j in range(i + 1, count):
            value -= factor[j, i] * free[j]
        free[i] = value * factor[i, i]


@in_order
def _steepest(
    x: Array, slopes: Array, refused: Array, used: Array, gram: Array, target: Array, sum_to_one: bool
) -> tuple[int, float]:
    for j in range(len(x)):
        slopes[j] = target[j]
    for i in used:
        for j in range(len(x)):
            slopes[j] -= x[i] * gram[i, j]
    entering = 0
    steepest = -np.inf
    for j in range(len(x)):
        if x[j] == 0 and not refused[j] and slopes[j] > steepest:
            entering = j
            steepest = slopes[j]
    return entering, steepest - slopes[used[0]] if sum_to_one else steepest


@in_order
def _towards(x: Array, free: Array, order: Array, count: int) -> int:
    """Move towards ``free``. Returns the place of the entry that reached zero first, or -1."""
    length = 1.0
    blocking = -1
    for i in range(count):
        if free[i] <= 0 and x[order[i]] <= length * (x[order[i]] - free[i]):
            length = x[order[i]] / (x[order[i]] - free[i])
            blocking = i
    for i in range(count):
        x[order[i]] = 0 if i == blocking else max((1 - length) * x[order[i]] + length * free[i], 0)
    return blocking


@in_order
def _solve_block(
    x: Array, steps: Array, gram: Array, targets: Array, sum_to_one: bool, tol: float, max_iter: int
) -> None:
    n, k = targets.shape
    factor = np.empty((k, k))
    sides = np.empty((2, k))
    free = np.empty(k)
    slopes = np.empty(k)
    order = np.empty(k, np.int64)
    refused = np.empty(k, np.bool_)
    for row in range(n):
        own = x[row]
        target = targets[row]
        largest = 0.0
        vertex = 0
        for j in range(k):
            own[j] = 0
            refused[j] = False
            if target[j] > -np.inf:
                largest = max(largest, abs(target[j]))
            if target[j] - gram[j, j] / 2 > target[vertex] - gram[vertex, vertex] / 2:
                vertex = j
        count = 0
        if sum_to_one:
            own[vertex] = 1
            order[0] = vertex
            _extend(factor, sides, order, 0, gram, target)
            count = 1
        blocking = -1
        steps[row] = max_iter + 1
        for step in range(max_iter + 1):
            if blocking < 0:
                entering, slope = _steepest(own, slopes, refused, order[:count], gram, target, sum_to_one)
                if not slope > tol * largest:
                    steps[row] = step
                    break
            if step == max_iter:
                break
            if blocking < 0:
                order[count] = entering
                is_regular = _extend(factor, sides, order, count, gram, target)
                _unconstrained(free, factor, sides, count + 1, sum_to_one)
                if not (is_regular and free[count] > 0):
                    refused[entering] = True
                    continue
                count += 1
                for j in range(k):
                    refused[j] = False
            else:
                _unconstrained(free, factor, sides, count, sum_to_one)
            blocking = _towards(own, free, order, count)
            if blocking >= 0:
                kept = 0
                for i in range(count):
                    if own[order[i]] > 0:
                        order[kept] = order[i]
                        if kept < i:
                            _extend(factor, sides, order, kept, gram, target)
                        kept += 1
                count = kept


@parallel
def solve_active_set(
    x: Array, steps: Array, gram: Array, targets: Array, sum_to_one: bool, tol: float, max_iter: int
) -> None:
    for block in prange((len(x) + _BLOCK - 1) // _BLOCK):
        rows = slice(block * _BLOCK, (block + 1) * _BLOCK)
        _solve_block(x[rows], steps[rows], gram, targets[rows], sum_to_one, tol, max_iter)
