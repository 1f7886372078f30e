"""NLTV steps for the CPU: one pass over the nodes each, sixteen classes at a time, with no allocation."""

import math

from numba import prange, uintp

from hsigraph.kernels.cpu.compiler import Array, inline, parallel
from hsigraph.kernels.cpu.lanes import (
    WIDTH,
    filled,
    first,
    largest,
    load,
    maximum,
    prefetch,
    sqrt,
    store,
    total,
    where_above,
)  # fmt: skip

_AHEAD = 48  # edges between a prefetch and its use


@parallel
def dual_step(p: Array, divergence: Array, u_bar: Array, neighbors: Array, sigma: float) -> None:
    n, m, width = p.shape
    for i in prange(n):
        zero = filled(p, 0)
        one = filled(p, 1)
        step = filled(p, sigma)
        later = min(i + 2, n - 1)
        for j in range(m):
            prefetch(u_bar, neighbors[later, j] * width)
        for c in range(0, width, WIDTH):
            here = load(u_bar, i * width + c)
            squares = zero
            outflow = zero
            for j in range(m):
                edge = (i * m + j) * width + c
                moved = load(p, edge) + step * (load(u_bar, neighbors[i, j] * width + c) - here)
                store(p, edge, moved)
                squares = squares + moved * moved
                outflow = outflow + moved
            if first(largest(squares)) > 1:  # most balls are not full
                shrink = one / sqrt(maximum(squares, one))
                outflow = outflow * shrink
                for j in range(m):
                    edge = (i * m + j) * width + c
                    store(p, edge, load(p, edge) * shrink)
            store(divergence, i * width + c, outflow)


@inline
def _slope(cost: Array, at: int, step: Array, quadratic: bool) -> Array:
    one = filled(cost, 1)
    return one / (one + (step + step) * load(cost, at)) if quadratic else one


@parallel
def primal_step(
    u: Array,
    u_bar: Array,
    divergence: Array,
    p: Array,
    in_edges: Array,
    in_offsets: Array,
    cost: Array,
    tau: Array,
    n_classes: int,
    quadratic: bool,
) -> None:
    n, width = u.shape
    last_edge = len(in_edges) - 1
    for i in prange(n):
        zero = filled(u, 0)
        one = filled(u, 1)
        step = filled(u, tau[i])
        start = i * width
        stop = (i + 1) * width
        # u_bar holds the point to project until the end.
        for c in range(0, width, WIDTH):
            flow = load(divergence, start + c)
            for e in range(in_offsets[i], in_offsets[i + 1]):
                prefetch(p, in_edges[uintp(min(e + _AHEAD, last_edge))] * width + c)
                flow = flow - load(p, in_edges[uintp(e)] * width + c)
            store(divergence, start + c, flow)
            force = flow if quadratic else flow - load(cost, start + c)
            store(u_bar, start + c, load(u, start + c) + step * force)
        for c in range(n_classes, width):
            u_bar[i, c] = -1e30
        top = filled(u, -math.inf)
        for at in range(start, stop, WIDTH):
            top = maximum(top, load(u_bar, at))
        top = largest(top)

        # Newton's method on Theorem 1's equation, from below, ends exactly and needs no sort.
        level = filled(u, -math.inf)
        for at in range(start, stop, WIDTH):
            reach = one + (step + step) * load(cost, at) if quadratic else one
            level = maximum(level, load(u_bar, at) - top - reach)
        level = largest(level)
        for _ in range(n_classes):
            mass = zero
            slope = zero
            for at in range(start, stop, WIDTH):
                value = load(u_bar, at) - top
                active = where_above(value, level, _slope(cost, at, step, quadratic))
                mass = mass + active * value
                slope = slope + active
            higher = (total(mass) - one) / total(slope)
            if not first(higher) > first(level):
                break
            level = higher

        for at in range(start, stop, WIDTH):
            new = maximum(load(u_bar, at) - top - level, zero) * _slope(cost, at, step, quadratic)
            store(u_bar, at, new + new - load(u, at))
            store(u, at, new)


@parallel
def gradient_norms(out: Array, u: Array, neighbors: Array) -> None:
    n, width = u.shape
    for i in prange(n):
        norms = filled(u, 0)
        for c in range(0, width, WIDTH):
            here = load(u, i * width + c)
            squares = filled(u, 0)
            for j in range(neighbors.shape[1]):
                difference = load(u, neighbors[i, j] * width + c) - here
                squares = squares + difference * difference
            norms = norms + sqrt(squares)
        out[i] = first(total(norms))
