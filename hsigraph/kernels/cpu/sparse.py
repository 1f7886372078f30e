"""Sparse products for the CPU. Their time goes to fetching rows, so each is asked for well before its use."""

from numba import prange, uintp

from hsigraph.kernels.cpu.compiler import Array, in_order, inline, parallel, serial
from hsigraph.kernels.cpu.lanes import WIDTH, filled, first, load, prefetch, store, total

_AHEAD = 8  # entries between a prefetch and its use
_BLOCK = 256  # rows that a thread takes at a time


@inline
def _place(entries: Array, at: int) -> int:
    return uintp(entries[at]) if len(entries) else at


@inline
def _later(others: Array, at: int) -> int:
    """The row that an entry some way after ``at`` will need."""
    return others[min(at + uintp(_AHEAD), uintp(len(others) - 1))]


@in_order
def _sum_one_channel(
    sums: Array, weight: Array, x: Array, offsets: Array, others: Array, entries: Array, rows: range
) -> None:
    values = x.reshape(-1)
    for row in rows:
        result = x.dtype.type(0)
        for at in range(uintp(offsets[row]), uintp(offsets[row + 1])):
            result += weight[_place(entries, at)] * values[uintp(others[at])]
        sums[row, 0] = result


@in_order
def _sum_few_channels(
    sums: Array, weight: Array, x: Array, offsets: Array, others: Array, entries: Array, rows: range
) -> None:
    for row in rows:
        for run in range(0, x.shape[1], 2):
            channel = uintp(min(run, x.shape[1] - 2))
            even = odd = x.dtype.type(0)
            for at in range(uintp(offsets[row]), uintp(offsets[row + 1])):
                factor = weight[_place(entries, at)]
                even += factor * x[uintp(others[at]), channel]
                odd += factor * x[uintp(others[at]), channel + uintp(1)]
            sums[row, channel] = even
            sums[row, channel + uintp(1)] = odd


@serial
def _sum_many_channels(
    sums: Array, weight: Array, x: Array, offsets: Array, others: Array, entries: Array, rows: range
) -> None:
    width = x.shape[1]
    for row in rows:
        for run in range(0, width, WIDTH):
            channel = min(run, width - WIDTH)  # the last run overlaps the one before it
            result = filled(x, 0)
            for at in range(uintp(offsets[row]), uintp(offsets[row + 1])):
                later = _later(others, at) * width + channel
                prefetch(x, later)
                prefetch(x, later + WIDTH // 2)  # in float64 a run fills two cache lines
                factor = filled(x, weight[_place(entries, at)])
                result = result + factor * load(x, others[at] * width + channel)
            store(sums, row * width + channel, result)


@parallel
def fill_weighted_sums(
    sums: Array, weight: Array, x: Array, offsets: Array, others: Array, entries: Array
) -> None:
    for block in prange(-(-len(sums) // _BLOCK)):
        rows = range(block * _BLOCK, min((block + 1) * _BLOCK, len(sums)))
        if x.shape[1] == 1:
            _sum_one_channel(sums, weight, x, offsets, others, entries, rows)
        elif x.shape[1] < WIDTH:
            _sum_few_channels(sums, weight, x, offsets, others, entries, rows)
        else:
            _sum_many_channels(sums, weight, x, offsets, others, entries, rows)


@serial
def _dots_of_rows(
    dots: Array, y: Array, x: Array, offsets: Array, others: Array, entries: Array, rows: range
) -> None:
    width = x.shape[1]
    whole = width - width % WIDTH
    for row in rows:
        for at in range(uintp(offsets[row]), uintp(offsets[row + 1])):
            other = others[at]
            result = x.dtype.type(0)
            if whole:
                later = _later(others, at)
                lanes = filled(x, 0)
                for channel in range(0, whole, WIDTH):
                    prefetch(x, later * width + channel)
                    lanes = lanes + load(y, row * width + channel) * load(x, other * width + channel)
                result = first(total(lanes))
            for channel in range(whole, width):
                result += y[uintp(row), uintp(channel)] * x[uintp(other), uintp(channel)]
            dots[_place(entries, at)] = result


@parallel
def fill_entry_dots(dots: Array, y: Array, x: Array, offsets: Array, others: Array, entries: Array) -> None:
    for block in prange(-(-len(y) // _BLOCK)):
        rows = range(block * _BLOCK, min((block + 1) * _BLOCK, len(y)))
        _dots_of_rows(dots, y, x, offsets, others, entries, rows)
