"""Products with a sparse matrix, none of which makes a row for each entry unless that is its result.

Nothing here has a gradient; ``products`` adds that. The sums run in a fixed order, so results repeat.
"""

from typing import NamedTuple

import torch
from torch import Tensor
from torch.nn.functional import embedding_bag

from hsigraph.kernels.dispatch import fused
from hsigraph.kernels.segments import gather_sum, is_traced, offsets_of

_TWINS_FROM = 2**17  # entries. With fewer, loading numba would take longer than the twins save.


class Groups(NamedTuple):
    """A sparse matrix's entries, grouped by row or by column. Group ``i`` is ``offsets[i]:offsets[i + 1]``."""

    offsets: Tensor
    others: Tensor  # each entry's index on the other axis
    entries: Tensor | None  # each entry's place among the weights, or None if that is its place here


class Pattern(NamedTuple):
    """Where a sparse matrix has entries. With both groupings, the matrix and its transpose are gathers."""

    rows: Tensor
    columns: Tensor
    by_row: Groups
    by_column: Groups


def group_entries(keys: Tensor, others: Tensor, shape: tuple[int, int], *, in_order: bool = False) -> Groups:
    """Group the entries by ``keys``, which are sorted already if ``in_order``."""
    # Narrow indices halve the traffic to memory.
    index_type = torch.int32 if max(len(keys), *shape) < 2**31 else torch.int64
    keys = keys.to(index_type)
    others = others.to(index_type)
    counts = keys.new_zeros(shape[0]).index_add_(0, keys, torch.ones_like(keys))
    offsets = offsets_of(counts).to(index_type)
    if in_order:
        return Groups(offsets, others, None)
    entries = keys.argsort(stable=True).to(index_type)
    return Groups(offsets, others.index_select(0, entries), entries)


def weighted_sums(groups: Groups, weight: Tensor, x: Tensor) -> Tensor:
    """For each group, the sum of ``weight[entry] * x[other]``."""
    # torch's own product is as fast as memory allows for several channels of float32, and only for those.
    if (x.dtype == torch.float64 or x.shape[1] == 1) and _suits_twins(groups, weight, x):
        sums = x.new_empty(len(groups.offsets) - 1, x.shape[1])
        fill_weighted_sums(sums, _flat(weight), _flat(x), *_twin_arguments(groups))
        return sums
    return gather_sum(x, groups.others, _in_groups(weight, groups), groups.offsets)


def entry_dots(pattern: Pattern, y: Tensor, x: Tensor) -> Tensor:
    """For each entry, the dot product of ``y[row]`` and ``x[column]``."""
    if torch.compiler.is_compiling():
        return torch.ops.hsigraph.entry_dots(y, x, pattern.rows, pattern.columns, *pattern.by_row)
    return _entry_dots(y, x, pattern.rows, pattern.columns, *pattern.by_row)


def differences(pattern: Pattern, weight: Tensor, u: Tensor) -> Tensor:
    """For each entry, ``weight * (u[column] - u[row])``. It is exactly zero where the two are equal."""
    ends = torch.stack([pattern.columns, pattern.rows], 1)
    signs = torch.stack([torch.ones_like(weight), -torch.ones_like(weight)], 1)
    return embedding_bag(ends, u.contiguous(), mode="sum", per_sample_weights=signs).mul_(weight[:, None])


def net_inflow(pattern: Pattern, weight: Tensor, flow: Tensor) -> Tensor:
    """The transpose of ``differences``: the sum of ``weight * flow`` over a column, less that over the row."""
    sums = []
    for groups in (pattern.by_column, pattern.by_row):
        sums.append(weighted_sums(groups._replace(others=_places(groups)), weight, flow))
    return sums[0].sub_(sums[1])


def difference_dots(pattern: Pattern, flow: Tensor, u: Tensor) -> Tensor:
    """For each entry, the dot product of its row of ``flow`` with ``u[column] - u[row]``."""
    entries = torch.arange(len(flow), device=flow.device)
    u = u - u.mean(0)  # the two products are rounded before they are subtracted
    return _paired_dots(flow, entries, u, pattern.columns) - _paired_dots(flow, entries, u, pattern.rows)


@fused("cpu")
def fill_weighted_sums(
    sums: Tensor, weight: Tensor, x: Tensor, offsets: Tensor, others: Tensor, entries: Tensor
) -> None:
    """``entries`` is empty if the weights are in the groups' order."""
    sums.copy_(gather_sum(x, others, weight[entries] if len(entries) else weight, offsets))


@fused("cpu")
def fill_entry_dots(
    dots: Tensor, y: Tensor, x: Tensor, offsets: Tensor, others: Tensor, entries: Tensor
) -> None:
    """``entries`` is empty if the dot products are wanted in the groups' order."""
    rows = torch.repeat_interleave(offsets.diff(), output_size=len(others))
    dots[entries if len(entries) else slice(None)] = _paired_dots(y, rows, x, others)


def _entry_dots(
    y: Tensor,
    x: Tensor,
    rows: Tensor,
    columns: Tensor,
    offsets: Tensor,
    others: Tensor,
    entries: Tensor | None,
) -> Tensor:
    by_row = Groups(offsets, others, entries)
    if not _suits_twins(by_row, y, x):
        return _paired_dots(y, rows, x, columns)
    dots = x.new_empty(len(rows))
    fill_entry_dots(dots, _flat(y), _flat(x), *_twin_arguments(by_row))
    return dots


# As an operation of torch's, the twin can be called from the code that torch.compile writes.
_LIBRARY = torch.library.Library("hsigraph", "FRAGMENT")
_LIBRARY.define(
    "entry_dots(Tensor y, Tensor x, Tensor rows, Tensor columns, Tensor offsets, Tensor others, Tensor? entries)"
    " -> Tensor"
)
_LIBRARY.impl("entry_dots", _entry_dots, "CompositeExplicitAutograd")
_LIBRARY.impl("entry_dots", lambda y, x, rows, *_: x.new_empty(rows.shape), "Meta")


def _paired_dots(y: Tensor, rows: Tensor, x: Tensor, columns: Tensor) -> Tensor:
    """``(y[rows] * x[columns]).sum(1)``, by the fused kernel that torch has for ``embedding_bag``'s weights."""
    if not len(rows) or not x.shape[1]:
        return x.new_zeros(len(rows))
    backward = torch.ops.aten._embedding_bag_per_sample_weights_backward
    return backward(y.contiguous(), x.contiguous(), columns, columns[:1], rows, 0)


def _suits_twins(groups: Groups, *tensors: Tensor) -> bool:
    if is_traced() or not tensors[0].is_cpu or len(groups.others) < _TWINS_FROM:
        return False
    return not any(map(torch._C._functorch.is_legacy_batchedtensor, tensors))  # as from is_grads_batched


def _twin_arguments(groups: Groups) -> tuple[Tensor, Tensor, Tensor]:
    return groups.offsets, groups.others, groups.others[:0] if groups.entries is None else groups.entries


def _flat(tensor: Tensor) -> Tensor:
    return tensor.detach().contiguous()


def _in_groups(weight: Tensor, groups: Groups) -> Tensor:
    return weight if groups.entries is None else weight.index_select(0, groups.entries)


def _places(groups: Groups) -> Tensor:
    if groups.entries is not None:
        return groups.entries
    return torch.arange(len(groups.others), dtype=groups.others.dtype, device=groups.others.device)
