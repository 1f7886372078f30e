"""A tile of a neighbour search for CUDA. The distances stay in registers, and so do the running lists."""

import triton
import triton.language as tl
from torch import Tensor

from hsigraph.kernels import neighbors
from hsigraph.kernels.cuda.tiles import (
    PRODUCT_OPTIONS,
    kernel,
    load_tile,
    product,
    span,
    store_tile,
    tile_side,
)

_LONGEST_LIST = 128


@kernel
def nearest_kernel(
    best: tl.tensor,
    best_index: tl.tensor,
    rows: tl.tensor,
    queries: tl.tensor,
    points: tl.tensor,
    query_squares: tl.tensor,
    squares: tl.tensor,
    index: tl.tensor,
    n_lists: tl.tensor,
    m: tl.tensor,
    n: tl.tensor,
    d: tl.tensor,
    k: tl.tensor,
    QUERIES: tl.constexpr,
    POINTS: tl.constexpr,
    COORDINATES: tl.constexpr,
    SLOTS: tl.constexpr,
) -> None:
    own = span(tl.program_id(0), QUERIES)
    slots = span(0, SLOTS)
    lists = tl.load(rows + own, own < m, n_lists)
    kept = tl.where(
        (lists[:, None] < n_lists) & (slots < k), load_tile(best, lists, slots, n_lists, k), -float("inf")
    )
    kept_index = load_tile(best_index, lists, slots, n_lists, k)
    for block in range(tl.cdiv(n, POINTS)):
        others = span(block, POINTS)
        own_squares = tl.load(query_squares + own, own < m, 0)
        scores = own_squares[:, None] + tl.load(squares + others, others < n, float("inf"))
        for part in range(tl.cdiv(d, COORDINATES)):
            cols = span(part, COORDINATES)
            query_tile = load_tile(queries, own, cols, m, d)
            point_tile = load_tile(points, others, cols, n, d)
            scores -= 2 * product(query_tile, tl.trans(point_tile))
        # Each query swaps its farthest for the tile's nearest, for as long as any gains.
        while tl.max((tl.min(scores, 1) < tl.max(kept, 1)).to(tl.int32)) > 0:
            nearest = tl.min(scores, 1)
            other = tl.argmin(scores, 1).to(tl.int64) + block * POINTS
            gains = nearest < tl.max(kept, 1)
            swapped = gains[:, None] & (slots == tl.argmax(kept, 1)[:, None])
            kept_index = tl.where(swapped, tl.load(index + other, gains, 0)[:, None], kept_index)
            kept = tl.where(swapped, nearest[:, None], kept)
            scores = tl.where(others == other[:, None], float("inf"), scores)
    farthest = tl.argmax(kept, 1)[:, None]
    places = tl.where(slots == farthest, 0, tl.where(slots == 0, farthest, slots))
    store_tile(best, lists, places, n_lists, k, kept)
    store_tile(best_index, lists, places, n_lists, k, kept_index)


def keep_nearest(
    best: Tensor, best_index: Tensor, rows: Tensor, queries: Tensor, points: Tensor, *rest: Tensor
) -> None:
    if best.shape[1] > _LONGEST_LIST:
        return neighbors.keep_nearest.reference(best, best_index, rows, queries, points, *rest)
    n_queries = 32 if best.element_size() <= 4 else 16  # a float64 takes two registers
    nearest_kernel[triton.cdiv(len(rows), n_queries),](
        best, best_index, rows, queries, points, *rest, len(best), len(rows), *points.shape, best.shape[1],
        QUERIES=n_queries, POINTS=64, COORDINATES=min(tile_side(points.shape[1]), 32), SLOTS=tile_side(best.shape[1]),
        **PRODUCT_OPTIONS,
    )  # fmt: skip
    return None
