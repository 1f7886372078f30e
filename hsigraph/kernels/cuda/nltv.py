"""NLTV steps for CUDA. A program takes a block of nodes with all their classes."""

from typing import Any

import triton
import triton.language as tl
from torch import Tensor

from hsigraph.kernels.cuda.tiles import OPTIONS, kernel, span

_VALUES_PER_PROGRAM = 512


@triton.jit
def _block(n: tl.tensor, width: tl.tensor, NODES: tl.constexpr, CLASSES: tl.constexpr) -> Any:
    node = span(tl.program_id(0), NODES)[:, None]
    column = span(0, CLASSES)[None, :]
    return node, column, (node < n) & (column < width)


@triton.jit
def _moved(
    p: tl.tensor,
    u_bar: tl.tensor,
    neighbors: tl.tensor,
    edge: tl.tensor,
    column: tl.tensor,
    here: tl.tensor,
    sigma: tl.tensor,
    width: tl.tensor,
    real: tl.tensor,
    mask: tl.tensor,
) -> Any:
    there = tl.load(neighbors + edge, real, 0).to(tl.int64)
    return tl.load(p + edge * width + column, mask, 0) + sigma * (
        tl.load(u_bar + there * width + column, mask, 0) - here
    )


@kernel
def dual_kernel(
    p: tl.tensor,
    divergence: tl.tensor,
    u_bar: tl.tensor,
    neighbors: tl.tensor,
    sigma: tl.tensor,
    n: tl.tensor,
    width: tl.tensor,
    M: tl.constexpr,
    NODES: tl.constexpr,
    CLASSES: tl.constexpr,
) -> None:
    node, column, mask = _block(n, width, NODES, CLASSES)
    here = tl.load(u_bar + node * width + column, mask, 0)
    squares = tl.zeros_like(here)
    outflow = tl.zeros_like(here)
    for j in range(M):
        moved = _moved(p, u_bar, neighbors, node * M + j, column, here, sigma, width, node < n, mask)
        squares += moved * moved
        outflow += moved
    shrink = 1 / tl.sqrt(tl.maximum(squares, 1))
    for j in range(M):  # the second reading comes from the cache, and saves writing p twice
        moved = _moved(p, u_bar, neighbors, node * M + j, column, here, sigma, width, node < n, mask)
        tl.store(p + (node * M + j) * width + column, moved * shrink, mask)
    tl.store(divergence + node * width + column, outflow * shrink, mask)


@kernel
def primal_kernel(
    u: tl.tensor,
    u_bar: tl.tensor,
    divergence: tl.tensor,
    p: tl.tensor,
    in_edges: tl.tensor,
    in_offsets: tl.tensor,
    cost: tl.tensor,
    tau: tl.tensor,
    n_classes: tl.tensor,
    n: tl.tensor,
    width: tl.tensor,
    QUADRATIC: tl.constexpr,
    NODES: tl.constexpr,
    CLASSES: tl.constexpr,
) -> None:
    node, column, mask = _block(n, width, NODES, CLASSES)
    at = node * width + column
    edge = tl.load(in_offsets + node, node < n, 0).to(tl.int64)
    end = tl.load(in_offsets + node + 1, node < n, 0)
    flow = tl.load(divergence + at, mask, 0)
    remaining = tl.max(end - edge)
    while remaining > 0:
        source = tl.load(in_edges + edge, edge < end, 0).to(tl.int64)
        flow -= tl.load(p + source * width + column, mask & (edge < end), 0)
        edge += 1
        remaining -= 1
    tl.store(divergence + at, flow, mask)

    old = tl.load(u + at, mask, 0)
    price = tl.load(cost + at, mask, 0)
    step = tl.load(tau + node, node < n, 0)
    if QUADRATIC:
        value = old + step * flow
        reach = 1 + 2 * step * price
    else:
        value = old + step * (flow - price)
        reach = 1 + tl.zeros_like(old)
    value = tl.where(column < n_classes, value, -1e30)
    value -= tl.max(value, 1)[:, None]
    # Newton's method on Theorem 1's equation, from below, ends exactly and needs no sort.
    level = tl.max(value - reach, 1)[:, None]
    rising = tl.full((), 1, tl.int32)
    while rising > 0:
        slope = tl.where(value > level, 1 / reach, 0)
        higher = ((tl.sum(slope * value, 1) - 1) / tl.sum(slope, 1))[:, None]
        rising = tl.max((higher > level).to(tl.int32))
        level = tl.where(higher > level, higher, level)
    new = tl.maximum(value - level, 0) / reach
    tl.store(u_bar + at, 2 * new - old, mask)
    tl.store(u + at, new, mask)


def _layout(u: Tensor) -> tuple[tuple[int], dict[str, int]]:
    classes = triton.next_power_of_2(u.shape[1])
    nodes = max(1, _VALUES_PER_PROGRAM // classes)
    return (triton.cdiv(len(u), nodes),), {"NODES": nodes, "CLASSES": classes}


def dual_step(p: Tensor, divergence: Tensor, u_bar: Tensor, neighbors: Tensor, sigma: float) -> None:
    grid, block = _layout(u_bar)
    dual_kernel[grid](p, divergence, u_bar, neighbors, sigma, *u_bar.shape, M=p.shape[1], **block, **OPTIONS)


def primal_step(u: Tensor, *others: Tensor | int | bool) -> None:
    grid, block = _layout(u)
    *arguments, quadratic = others
    primal_kernel[grid](u, *arguments, *u.shape, QUADRATIC=quadratic, **block, **OPTIONS)
