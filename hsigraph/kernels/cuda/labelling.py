"""The labelling passes for CUDA. A program takes a run of pixels with all their coordinates."""

from typing import Any

import triton
import triton.language as tl
from torch import Tensor

from hsigraph.kernels import labelling
from hsigraph.kernels.cuda.tiles import (
    OPTIONS,
    PRODUCT_OPTIONS,
    kernel,
    load_tile,
    product,
    span,
    store_tile,
    tile_side,
)

FLOW = tl.constexpr(labelling.FLOW)
LEAST_EXPONENT = tl.constexpr(labelling.LEAST_EXPONENT)
ROUNDING = tl.constexpr(labelling.ROUNDING)
TINY = tl.constexpr(labelling.TINY)
PIXELS = tl.constexpr(64)
BANDS = tl.constexpr(32)
LEAVES = tl.constexpr(32)


def _grid(n: int) -> tuple[int]:
    return (triton.cdiv(n, PIXELS.value),)


@kernel
def project_kernel(
    out: tl.tensor,
    cube: tl.tensor,
    valid: tl.tensor,
    gain: tl.tensor,
    offset: tl.tensor,
    basis: tl.tensor,
    metric: tl.tensor,
    n: tl.tensor,
    cols: tl.tensor,
    row_step: tl.tensor,
    col_step: tl.tensor,
    band_step: tl.tensor,
    d: tl.tensor,
    n_bands: tl.tensor,
    AXES: tl.constexpr,
) -> None:
    pixels = span(tl.program_id(0), PIXELS)
    axes = span(0, AXES)
    kept = tl.load(valid + pixels, pixels < n, 0) != 0
    cube += pixels // cols * row_step + pixels % cols * col_step
    coordinates = tl.zeros([AXES, PIXELS], tl.float32)
    squares = tl.zeros([PIXELS], tl.float32)
    for part in range(tl.cdiv(n_bands, BANDS)):
        bands = span(part, BANDS)
        real = bands < n_bands
        x = tl.load(cube + bands[:, None] * band_step, real[:, None] & kept, 0).to(tl.float32)
        x = x * tl.load(gain + bands, real, 0)[:, None] + tl.load(offset + bands, real, 0)[:, None]
        coordinates += product(load_tile(basis, axes, bands, d, n_bands), x)
        squares += tl.sum(x * x, 0)
    left_out = tl.sqrt(tl.maximum((1 - ROUNDING) * squares - tl.sum(coordinates * coordinates, 0), 0))
    values = tl.where(axes[:, None] == d, left_out, product(load_tile(metric, axes, axes, d, d), coordinates))
    root_norm = tl.sqrt(tl.sqrt(tl.maximum(squares, TINY)))
    store_tile(out, axes, pixels, d + 1, n, tl.where(kept, values / root_norm, 0))


def project_spectra(
    out: Tensor, cube: Tensor, valid: Tensor, gain: Tensor, offset: Tensor, basis: Tensor, metric: Tensor
) -> None:
    project_kernel[_grid(valid.numel())](
        out, cube, valid.contiguous(), gain, offset, basis, metric, valid.numel(), valid.shape[1], *cube.stride(),
        *basis.shape, AXES=tile_side(len(out)), **PRODUCT_OPTIONS,
    )  # fmt: skip


@triton.jit
def _inflow(
    image: tl.tensor,
    valid: tl.tensor,
    here: tl.tensor,
    pixels: tl.tensor,
    gap: tl.tensor,
    inside: tl.tensor,
    axes: tl.tensor,
    d: tl.tensor,
    n: tl.tensor,
) -> Any:
    is_open = inside & (tl.load(valid + pixels + gap, inside, 0) != 0)
    step = tl.load(image + axes[:, None] * n + pixels + gap, (axes[:, None] < d) & is_open, 0) - here
    return tl.where(is_open, step * tl.exp(tl.maximum(-tl.sum(step * step, 0), LEAST_EXPONENT)), 0)


@kernel
def diffusion_kernel(
    out: tl.tensor,
    image: tl.tensor,
    valid: tl.tensor,
    d: tl.tensor,
    n: tl.tensor,
    cols: tl.tensor,
    AXES: tl.constexpr,
) -> None:
    pixels = span(tl.program_id(0), PIXELS)
    axes = span(0, AXES)
    here = load_tile(image, axes, pixels, d, n)
    kept = tl.load(valid + pixels, pixels < n, 0) != 0
    flow = _inflow(image, valid, here, pixels, -cols, kept & (pixels >= cols), axes, d, n)
    flow += _inflow(image, valid, here, pixels, cols, kept & (pixels + cols < n), axes, d, n)
    flow += _inflow(image, valid, here, pixels, -1, kept & (pixels % cols > 0), axes, d, n)
    flow += _inflow(image, valid, here, pixels, 1, kept & (pixels % cols + 1 < cols), axes, d, n)
    store_tile(out, axes, pixels, d, n, here + FLOW * flow)


def diffusion_step(out: Tensor, image: Tensor, valid: Tensor) -> None:
    n = valid.numel()
    side = tile_side(len(image))
    diffusion_kernel[_grid(n)](out, image, valid, len(image), n, valid.shape[1], AXES=side, **OPTIONS)


@kernel
def views_kernel(
    out: tl.tensor,
    copies: tl.tensor,
    copy: tl.tensor,
    power: tl.tensor,
    axes: tl.tensor,
    shift: tl.tensor,
    n: tl.tensor,
    n_views: tl.tensor,
    f: tl.tensor,
    d: tl.tensor,
    SIDE: tl.constexpr,
) -> None:
    pixels = span(tl.program_id(0), PIXELS)
    side = span(0, SIDE)
    features = tl.load(shift + side, side < f, 0)[:, None] + tl.zeros([SIDE, PIXELS], tl.float32)
    for view in range(n_views):
        x = load_tile(copies + tl.load(copy + view) * d * n, side, pixels, d, n)
        gain = tl.exp(tl.log(tl.maximum(tl.sum(x * x, 0), TINY)) * (tl.load(power + view) - 1) / 2)
        features += product(load_tile(axes + view * f * d, side, side, f, d), x * gain)
    store_tile(out, side, pixels, f, n, features)


def sum_views(out: Tensor, copies: Tensor, copy: Tensor, power: Tensor, axes: Tensor, shift: Tensor) -> None:
    n = out.shape[1]
    side = tile_side(max(axes.shape[1:]))
    views_kernel[_grid(n)](
        out, copies, copy, power, axes, shift, n, *axes.shape, SIDE=side, **PRODUCT_OPTIONS
    )


@triton.jit
def _density(
    whiteners: tl.tensor,
    log_peaks: tl.tensor,
    x: tl.tensor,
    c: tl.tensor,
    side: tl.tensor,
    m: tl.tensor,
    freedom: tl.tensor,
) -> Any:
    white = product(load_tile(whiteners + c * m * (m + 1), side, side, m, m + 1), x)
    squares = tl.sum(white * white, 0)
    return tl.load(log_peaks + c) - (freedom + m) / 2 * tl.log(freedom + squares), squares


@kernel
def components_kernel(
    responsibilities: tl.tensor,
    margins: tl.tensor,
    components: tl.tensor,
    distances: tl.tensor,
    points: tl.tensor,
    whiteners: tl.tensor,
    log_peaks: tl.tensor,
    freedom: tl.tensor,
    sharpness: tl.tensor,
    k: tl.tensor,
    m: tl.tensor,
    n: tl.tensor,
    SIDE: tl.constexpr,
) -> None:
    pixels = span(tl.program_id(0), PIXELS)
    side = span(0, SIDE)
    x = tl.where(side[:, None] == m, 1, load_tile(points, side, pixels, m, n))
    real = pixels < n
    least = tl.full([PIXELS], float("inf"), tl.float32)
    best = tl.zeros([PIXELS], tl.int32)
    top = -least
    second = -least
    total = tl.zeros([PIXELS], tl.float32)
    for c in range(k):
        density, squares = _density(whiteners, log_peaks, x, c, side, m, freedom)
        best = tl.where(density > top, c, best)
        least = tl.minimum(least, squares)
        higher = tl.maximum(top, density)
        second = tl.maximum(second, tl.minimum(top, density))
        total = total * tl.exp((top - higher) * sharpness) + tl.exp((density - higher) * sharpness)
        top = higher
    for c in range(k):  # again, which costs less than keeping them
        density, squares = _density(whiteners, log_peaks, x, c, side, m, freedom)
        odds = tl.exp(tl.maximum((density - top) * sharpness, LEAST_EXPONENT))
        tl.store(responsibilities + tl.cast(c, tl.int64) * n + pixels, odds / total, real)
    tl.store(margins + pixels, (1 - tl.exp((second - top) * sharpness)) / total, real)
    tl.store(components + pixels, best, real)
    tl.store(distances + pixels, tl.sqrt(least), real)


def assign_components(
    responsibilities: Tensor,
    margins: Tensor,
    components: Tensor,
    distances: Tensor,
    points: Tensor,
    *mixture: Any,
) -> None:
    components_kernel[_grid(len(margins))](
        responsibilities, margins, components, distances, points, *mixture, len(responsibilities), *points.shape,
        SIDE=tile_side(len(points) + 1), **PRODUCT_OPTIONS,
    )  # fmt: skip


@kernel
def leaves_kernel(
    leaves: tl.tensor,
    features: tl.tensor,
    components: tl.tensor,
    centroids: tl.tensor,
    owners: tl.tensor,
    n: tl.tensor,
    k: tl.tensor,
    f: tl.tensor,
    SIDE: tl.constexpr,
) -> None:
    pixels = span(tl.program_id(0), PIXELS)
    side = span(0, SIDE)
    x = load_tile(features, side, pixels, f, n)
    own = tl.load(components + pixels, pixels < n, 0)
    least = tl.full([PIXELS], float("inf"), tl.float32)
    best = tl.zeros([PIXELS], tl.int32)
    for group in range(tl.cdiv(k, LEAVES)):
        some = span(group, LEAVES)
        c = load_tile(centroids, some, side, k, f)
        scores = tl.sum(c * c, 1)[:, None] - 2 * product(c, x)
        scores = tl.where(tl.load(owners + some, some < k, -1)[:, None] == own, scores, float("inf"))
        best = tl.where(tl.min(scores, 0) < least, tl.argmin(scores, 0) + group * LEAVES, best)
        least = tl.minimum(least, tl.min(scores, 0))
    tl.store(leaves + pixels, best, pixels < n)


def nearest_leaves(
    leaves: Tensor, features: Tensor, components: Tensor, centroids: Tensor, owners: Tensor
) -> None:
    n = len(leaves)
    side = tile_side(len(features))
    leaves_kernel[_grid(n)](
        leaves, features, components, centroids, owners, n, *centroids.shape, SIDE=side, **PRODUCT_OPTIONS
    )
