"""Arithmetic on blocks of 64 float32 pixels, a row for each coordinate, which stay in the first cache."""

import math

from hsigraph.kernels.cpu.compiler import Array, inline, serial
from hsigraph.kernels.cpu.lanes import WIDTH, exponent_of, filled, from_bits, load, store

BLOCK = 4 * WIDTH


@serial
def multiply(out: Array, matrix: Array, block: Array) -> None:
    """``out = matrix @ block``. Six rows at a time fill the registers; spare ones repeat the last."""
    last = len(matrix) - 1
    for at in range(0, BLOCK, WIDTH):
        for r0 in range(0, last + 1, 6):
            r1 = min(r0 + 1, last)
            r2 = min(r0 + 2, last)
            r3 = min(r0 + 3, last)
            r4 = min(r0 + 4, last)
            r5 = min(r0 + 5, last)
            a = b = c = d = e = f = filled(out, 0)
            for j in range(matrix.shape[1]):
                x = load(block, j * BLOCK + at)
                a = a + x * filled(out, matrix[r0, j])
                b = b + x * filled(out, matrix[r1, j])
                c = c + x * filled(out, matrix[r2, j])
                d = d + x * filled(out, matrix[r3, j])
                e = e + x * filled(out, matrix[r4, j])
                f = f + x * filled(out, matrix[r5, j])
            store(out, r0 * BLOCK + at, a)
            store(out, r1 * BLOCK + at, b)
            store(out, r2 * BLOCK + at, c)
            store(out, r3 * BLOCK + at, d)
            store(out, r4 * BLOCK + at, e)
            store(out, r5 * BLOCK + at, f)


@serial
def squared_norms(block: Array, first: int, count: int, at: int) -> Array:
    """Of sixteen pixels, over ``count`` rows."""
    total = filled(block, 0)
    for row in range(first, first + count):
        value = load(block, row * BLOCK + at)
        total = total + value * value
    return total


@serial
def copy_rows(
    target: Array, to: int, to_step: int, source: Array, at: int, step: int, rows: int, count: int
) -> None:
    """The first ``count`` values of some rows, between flat arrays."""
    for row in range(rows):
        if count == BLOCK:
            for p in range(0, BLOCK, WIDTH):
                store(target, to + row * to_step + p, load(source, at + row * step + p))
        else:
            for p in range(count):
                target.flat[to + row * to_step + p] = source.flat[at + row * step + p]


@inline
def exp(like: Array, x: Array) -> Array:
    """For ``|x| < 80``. numba's own takes one value at a time."""
    power = from_bits(x * filled(like, 2**23 / math.log(2)) + filled(like, 127.5 * 2**23))
    whole = exponent_of(power)
    rest = x - (whole - filled(like, 127)) * filled(like, math.log(2))
    series = filled(like, 1)
    for n in range(6, 0, -1):
        series = filled(like, 1) + series * (rest * filled(like, 1 / n))
    return series * from_bits(whole * filled(like, 2**23))


@inline
def log(like: Array, x: Array) -> Array:
    """For positive ``x``, by the series of ``2 atanh``."""
    whole = exponent_of(x * filled(like, math.sqrt(2)))
    power = from_bits(whole * filled(like, 2**23))
    ratio = (x - power) / (x + power)
    series = filled(like, 2 / 9)
    for n in range(7, 0, -2):
        series = filled(like, 2 / n) + series * (ratio * ratio)
    return ratio * series + (whole - filled(like, 127)) * filled(like, math.log(2))
