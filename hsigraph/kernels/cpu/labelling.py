"""The labelling passes for the CPU."""

import numpy as np
from numba import prange

from hsigraph.kernels.cpu.blocks import BLOCK, copy_rows, exp, log, multiply, squared_norms
from hsigraph.kernels.cpu.compiler import Array, parallel, serial
from hsigraph.kernels.cpu.lanes import (
    WIDTH,
    filled,
    load,
    load_as_float,
    maximum,
    minimum,
    sqrt,
    store,
    where_above,
)
from hsigraph.kernels.labelling import FLOW, LEAST_EXPONENT, ROUNDING, TINY

_RUN = 64 * BLOCK  # pixels that share one set of buffers
_STRIP = 16  # rows, likewise


@serial
def _block(rows: int) -> Array:
    return np.ones((rows, BLOCK), np.float32)


@serial
def _line(length: int) -> Array:
    return np.zeros(length, np.float32)


@serial
def _squared_lengths(rows: Array) -> Array:
    return (rows * rows).sum(1)


def project_spectra(
    out: Array, cube: Array, valid: Array, gain: Array, offset: Array, basis: Array, metric: Array
) -> None:
    order = np.argsort(cube.strides)[::-1]
    in_memory = np.ascontiguousarray(cube.transpose(order))
    steps = np.array(in_memory.strides)[order.argsort()] // cube.itemsize
    _project(out, in_memory.ravel(), steps, gain, offset, basis, metric)
    if not valid.all():
        out[:, ~valid] = 0


@serial
def _convert(
    block: Array, flat: Array, corner: int, steps: Array, count: int, gain: Array, offset: Array
) -> None:
    if steps[1] == 1 and count == BLOCK:
        for band in range(len(block)):
            for p in range(0, BLOCK, WIDTH):
                stored = load_as_float(flat, corner + band * steps[2] + p)
                scaled = stored * filled(block, gain[band]) + filled(block, offset[band])
                store(block, band * BLOCK + p, scaled)
    else:
        for band in range(len(block)):
            for p in range(count):
                at = np.uintp(corner + p * steps[1] + band * steps[2])
                block[band, p] = np.float32(flat[at]) * gain[band] + offset[band]


@parallel
def _project(
    out: Array, flat: Array, steps: Array, gain: Array, offset: Array, basis: Array, metric: Array
) -> None:
    d, bands = basis.shape
    _, rows, cols = out.shape
    for row in prange(rows):
        block = _block(bands)
        coordinates = _block(d)
        result = _block(d + 1)
        for next_start in range(0, cols, BLOCK):
            start = max(min(next_start, cols - BLOCK), 0)
            count = min(BLOCK, cols)
            _convert(block, flat, row * steps[0] + start * steps[1], steps, count, gain, offset)
            multiply(coordinates, basis, block)
            multiply(result, metric, coordinates)
            for p in range(0, BLOCK, WIDTH):
                squares = squared_norms(block, 0, bands, p)
                left_out = filled(out, 1 - ROUNDING) * squares - squared_norms(coordinates, 0, d, p)
                store(result, d * BLOCK + p, sqrt(maximum(left_out, filled(out, 0))))
                dimming = filled(out, 1) / sqrt(sqrt(maximum(squares, filled(out, TINY))))
                for at in range(p, (d + 1) * BLOCK, BLOCK):
                    store(result, at, load(result, at) * dimming)
            copy_rows(out, row * cols + start, rows * cols, result, 0, BLOCK, d + 1, count)


def diffusion_step(out: Array, image: Array, valid: Array) -> None:
    if (missing := WIDTH + 2 - valid.shape[1]) <= 0:
        return _diffuse(out, image, valid)
    wider = np.pad(image, [(0, 0), (0, 0), (0, missing)])
    result = np.empty_like(wider)
    _diffuse(result, wider, np.pad(valid, [(0, 0), (0, missing)]))
    out[:] = result[..., :-missing]
    return None


@serial
def _conductances(out: Array, to: int, image: Array, valid: Array, first: int, count: int, gap: int) -> None:
    """From each of ``count`` pixels to the one that is ``gap`` further on."""
    for next_p in range(0, count, WIDTH):
        p = min(next_p, count - WIDTH)
        squares = filled(out, 0)
        for at in range(first + p, image.size, valid.size):
            step = load(image, at + gap) - load(image, at)
            squares = squares + step * step
        is_open = load_as_float(valid, first + p) * load_as_float(valid, first + p + gap)
        weight = exp(out, maximum(filled(out, 0) - squares, filled(out, LEAST_EXPONENT)))
        store(out, to + p, weight * is_open * filled(out, FLOW))


@serial
def _flow(out: Array, image: Array, row: int, above: Array, below: Array, across: Array) -> None:
    """``across[p]`` is the conductance from pixel ``p - 1`` to ``p``."""
    d, rows, cols = image.shape
    up = -cols if row else 0
    down = cols if row + 1 < rows else 0
    for j in range(d):
        first = (j * rows + row) * cols
        for next_p in range(1, cols - 1, WIDTH):
            p = min(next_p, cols - 1 - WIDTH)
            here = load(image, first + p)
            new = here + load(above, p) * (load(image, first + p + up) - here)
            new = new + load(below, p) * (load(image, first + p + down) - here)
            new = new + load(across, p) * (load(image, first + p - 1) - here)
            store(out, first + p, new + load(across, p + 1) * (load(image, first + p + 1) - here))
        for p, beside in ((0, 1), (cols - 1, cols - 2)):
            value = image[j, row, p]
            vertical = above[p] * (image.flat[first + p + up] - value)
            vertical += below[p] * (image.flat[first + p + down] - value)
            out[j, row, p] = value + vertical + across[max(p, beside)] * (image[j, row, beside] - value)


@parallel
def _diffuse(out: Array, image: Array, valid: Array) -> None:
    rows, cols = valid.shape
    for strip in prange(-(-rows // _STRIP)):
        above = _line(cols)
        below = _line(cols)
        across = _line(cols)
        if strip:
            _conductances(above, 0, image, valid, (strip * _STRIP - 1) * cols, cols, cols)
        for row in range(strip * _STRIP, min((strip + 1) * _STRIP, rows)):
            if row + 1 < rows:
                _conductances(below, 0, image, valid, row * cols, cols, cols)
            _conductances(across, 1, image, valid, row * cols, cols - 1, 1)
            _flow(out, image, row, above, below, across)
            above, below = below, above


@parallel
def sum_views(out: Array, copies: Array, copy: Array, power: Array, axes: Array, shift: Array) -> None:
    n_views, f, d = axes.shape
    n = out.shape[1]
    for run in prange(-(-n // _RUN)):
        block = _block(n_views * d + 1)
        result = _block(f)
        side_by_side = np.empty((f, n_views * d + 1), np.float32)
        for i in range(f):
            for j in range(n_views * d + 1):
                side_by_side[i, j] = axes[j // d, i, j % d] if j < n_views * d else shift[i]
        for start in range(run * _RUN, min((run + 1) * _RUN, n), BLOCK):
            count = min(BLOCK, n - start)
            for view in range(n_views):
                copy_rows(block, view * d * BLOCK, BLOCK, copies, copy[view] * d * n + start, n, d, count)
                for p in range(0, BLOCK, WIDTH):
                    squares = maximum(squared_norms(block, view * d, d, p), filled(out, TINY))
                    gain = exp(out, log(out, squares) * filled(out, (power[view] - 1) / 2))
                    for at in range(view * d * BLOCK + p, (view + 1) * d * BLOCK, BLOCK):
                        store(block, at, load(block, at) * gain)
            multiply(result, side_by_side, block)
            copy_rows(out, start, n, result, 0, BLOCK, f, count)


@serial
def _best_two(found: Array, table: Array, p: int) -> None:
    """For sixteen columns of ``table``, write the row of the largest value, that value, and the next largest."""
    row = filled(table, 0)
    top = filled(table, -np.inf)
    second = filled(table, -np.inf)
    for candidate in range(len(table)):
        value = load(table, candidate * BLOCK + p)
        row = maximum(row, where_above(value, top, filled(table, candidate)))
        second = maximum(second, minimum(top, value))
        top = maximum(top, value)
    store(found, p, row)
    store(found, BLOCK + p, top)
    store(found, 2 * BLOCK + p, second)


@parallel
def assign_components(
    responsibilities: Array,
    margins: Array,
    components: Array,
    distances: Array,
    points: Array,
    whiteners: Array,
    log_peaks: Array,
    freedom: float,
    sharpness: float,
) -> None:
    k, m, _ = whiteners.shape
    n = points.shape[1]
    for run in prange(-(-n // _RUN)):
        block = _block(m + 1)
        white = _block(m)
        table = _block(k)
        found = _block(3)
        nearest = _block(1)
        zero = filled(table, 0)
        sharp = filled(table, sharpness)
        floor = filled(table, LEAST_EXPONENT)
        for start in range(run * _RUN, min((run + 1) * _RUN, n), BLOCK):
            count = min(BLOCK, n - start)
            copy_rows(block, 0, BLOCK, points, start, n, m, count)
            for c in range(k):
                multiply(white, whiteners[c], block)
                for p in range(0, BLOCK, WIDTH):
                    squares = squared_norms(white, 0, m, p)
                    store(nearest, p, minimum(load(nearest, p), squares) if c else squares)
                    falloff = filled(table, (freedom + m) / 2) * log(table, filled(table, freedom) + squares)
                    store(table, c * BLOCK + p, filled(table, log_peaks[c]) - falloff)
            for p in range(0, BLOCK, WIDTH):
                _best_two(found, table, p)
                top = load(found, BLOCK + p)
                total = zero
                for at in range(p, k * BLOCK, BLOCK):
                    store(table, at, exp(table, maximum((load(table, at) - top) * sharp, floor)))
                    total = total + load(table, at)
                for at in range(p, k * BLOCK, BLOCK):
                    store(table, at, load(table, at) / total)
                runner_up = exp(table, maximum((load(found, 2 * BLOCK + p) - top) * sharp, floor))
                store(found, BLOCK + p, maximum(filled(table, 1) - runner_up, zero) / total)
            copy_rows(responsibilities, start, n, table, 0, BLOCK, k, count)
            for p in range(count):
                components[start + p] = found[0, p]
                margins[start + p] = found[1, p]
                distances[start + p] = np.sqrt(nearest[0, p])


@parallel
def nearest_leaves(
    leaves: Array, features: Array, components: Array, centroids: Array, owners: Array
) -> None:
    n = len(leaves)
    n_leaves, f = centroids.shape
    for run in prange(-(-n // _RUN)):
        block = _block(f)
        table = _block(n_leaves)
        found = _block(3)
        own = _block(1)
        lengths = _squared_lengths(centroids)
        for start in range(run * _RUN, min((run + 1) * _RUN, n), BLOCK):
            count = min(BLOCK, n - start)
            copy_rows(block, 0, BLOCK, features, start, n, f, count)
            multiply(table, centroids, block)
            for p in range(count):
                own[0, p] = components[start + p]
            for p in range(0, BLOCK, WIDTH):
                for leaf in range(n_leaves):
                    gap = load(own, p) - filled(own, owners[leaf])
                    penalty = filled(own, lengths[leaf] / 2) + gap * gap * filled(own, 1e30)
                    store(table, leaf * BLOCK + p, load(table, leaf * BLOCK + p) - penalty)
                _best_two(found, table, p)
            for p in range(count):
                leaves[start + p] = found[0, p]


@parallel
def sum_kernels(out: Array, points: Array, examples: Array, coefficients: Array) -> None:
    m, n = points.shape
    n_examples = len(examples)
    for run in prange(-(-n // _RUN)):
        block = _block(m)
        similarity = _block(n_examples)
        table = _block(len(coefficients))
        lengths = _squared_lengths(examples)
        for start in range(run * _RUN, min((run + 1) * _RUN, n), BLOCK):
            count = min(BLOCK, n - start)
            copy_rows(block, 0, BLOCK, points, start, n, m, count)
            multiply(similarity, examples, block)
            for p in range(0, BLOCK, WIDTH):
                own = squared_norms(block, 0, m, p)
                zero = filled(block, 0)
                floor = filled(block, LEAST_EXPONENT)
                for e in range(n_examples):
                    at = e * BLOCK + p
                    squares = own + filled(block, lengths[e]) - filled(block, 2) * load(similarity, at)
                    distance = sqrt(maximum(squares, zero))
                    store(similarity, at, exp(block, maximum(zero - distance, floor)))
            multiply(table, coefficients, similarity)
            copy_rows(out, start, n, table, 0, BLOCK, len(coefficients), count)
