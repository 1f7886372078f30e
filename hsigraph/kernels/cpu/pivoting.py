"""Block principal pivoting for the CPU."""

from numba import prange

from hsigraph.kernels.cpu.compiler import Array, parallel


@parallel
def pivot_supports(x: Array, steps: Array, table: Array, targets: Array, max_iter: int) -> None:
    n, k = targets.shape
    for row in prange(n):
        support = len(table) - 1
        steps[row] = -1
        for step in range(max_iter):
            flips = 0
            for i in range(k):
                value = table[support, i, k]
                for j in range(k):
                    value += table[support, i, j] * targets[row, j]
                x[row, i] = value
                flips |= (not value >= 0) << i
            if not flips:
                steps[row] = step + 1
                break
            support ^= flips
        if steps[row] < 0:
            support = 0
        for i in range(k):
            x[row, i] = x[row, i] if support >> i & 1 else 0.0
