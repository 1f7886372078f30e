"""A k-means step for CUDA. Each program keeps sums of its own, since atomic additions do not repeat."""

from typing import Any

import triton
import triton.language as tl
from torch import Tensor

from hsigraph.kernels.cuda.tiles import (
    PRODUCT_OPTIONS,
    kernel,
    load_tile,
    product,
    span,
    store_tile,
    tile_side,
)

_POINTS = 64
_MOST_PROGRAMS = 1024
_MOST_PARTIAL_SUMS = 2**25


@triton.jit
def _centred(
    points: tl.tensor, origin: tl.tensor, rows: tl.tensor, cols: tl.tensor, n: tl.tensor, d: tl.tensor
) -> Any:
    return load_tile(points, rows, cols, n, d) - tl.load(origin + cols, cols < d, 0)


@kernel
def lloyd_kernel(
    labels: tl.tensor,
    squares: tl.tensor,
    margins: tl.tensor,
    partial: tl.tensor,
    points: tl.tensor,
    weights: tl.tensor,
    origin: tl.tensor,
    centroids: tl.tensor,
    n: tl.tensor,
    k: tl.tensor,
    d: tl.tensor,
    SUMS: tl.constexpr,
    POINTS: tl.constexpr,
    CLUSTERS: tl.constexpr,
    COORDINATES: tl.constexpr,
) -> None:
    start = tl.program_id(1).to(tl.int64)
    real: tl.constexpr = points.dtype.element_ty
    centroids += start * k * d
    partial += (start * tl.num_programs(0) + tl.program_id(0)) * k * (d + 1)
    for block in range(tl.program_id(0), tl.cdiv(n, POINTS), tl.num_programs(0)):
        rows = span(block, POINTS)
        label = tl.zeros([POINTS], tl.int64)
        least = tl.full([POINTS], float("inf"), real)
        second = tl.full([POINTS], float("inf"), real)
        for group in range(tl.cdiv(k, CLUSTERS)):
            clusters = span(group, CLUSTERS)
            distances = tl.zeros([POINTS, CLUSTERS], real)
            for part in range(tl.cdiv(d, COORDINATES)):
                cols = span(part, COORDINATES)
                x = _centred(points, origin, rows, cols, n, d)
                c = load_tile(centroids, clusters, cols, k, d)
                distances += tl.sum(x * x, 1)[:, None] + tl.sum(c * c, 1) - 2 * product(x, tl.trans(c))
            distances = tl.where(clusters < k, distances, float("inf"))
            best = tl.min(distances, 1)
            nearest = tl.argmin(distances, 1) + group * CLUSTERS
            runner_up = tl.min(tl.where(clusters == nearest[:, None], float("inf"), distances), 1)
            second = tl.minimum(tl.minimum(second, runner_up), tl.maximum(least, best))
            label = tl.where(best < least, nearest, label)
            least = tl.minimum(least, best)
        tl.store(labels + start * n + rows, label, rows < n)
        tl.store(squares + start * n + rows, tl.maximum(least, 0), rows < n)
        tl.store(margins + start * n + rows, second - least, rows < n)
        if SUMS:
            weight = tl.load(weights + rows, rows < n, 0)
            for group in range(tl.cdiv(k, CLUSTERS)):
                clusters = span(group, CLUSTERS)
                members = tl.where(clusters[:, None] == label, weight, 0)
                for part in range(tl.cdiv(d + 1, COORDINATES)):
                    cols = span(part, COORDINATES)
                    x = tl.where(cols == d, 1, _centred(points, origin, rows, cols, n, d))
                    total = load_tile(partial, clusters, cols, k, d + 1) + product(members, x)
                    store_tile(partial, clusters, cols, k, d + 1, total)
            tl.debug_barrier()  # the next block reads these sums


def lloyd_step(
    labels: Tensor,
    squares: Tensor,
    margins: Tensor,
    sums: Tensor,
    points: Tensor,
    weights: Tensor,
    origin: Tensor,
    centroids: Tensor,
) -> None:
    n_starts, k, d = centroids.shape
    programs = min(
        triton.cdiv(len(points), _POINTS), _MOST_PROGRAMS, 1 + _MOST_PARTIAL_SUMS // (1 + sums.numel())
    )
    partial = sums.new_zeros(len(sums), programs, k, d + 1)
    lloyd_kernel[programs, n_starts](
        labels, squares, margins, partial, points, weights, origin, centroids, len(points), k, d,
        SUMS=len(sums) > 0, POINTS=_POINTS, CLUSTERS=min(tile_side(k), 32), COORDINATES=min(tile_side(d), 32),
        **PRODUCT_OPTIONS,
    )  # fmt: skip
    sums += partial.sum(1)
