"""The sparse products with derivatives of any order.

Two numbers are each linear in three tensors. With ``e`` running over a matrix's entries ::

    product      sum of w[e] * dot(y[row e], x[column e])
    difference   sum of w[e] * dot(y[e], x[column e] - x[row e])

Every sparse product is the gradient of one of them in one tensor, which is a function of the other two: ``W @ x``
is the gradient of ``product`` in ``y``. Its own gradients are then the other two products of the same form, so
three fused kernels serve every order of derivative.
"""

from collections.abc import Callable
from typing import Any

import torch
from torch import Tensor
from torch.autograd import forward_ad

from hsigraph.kernels import sparse
from hsigraph.kernels.segments import gather_sum
from hsigraph.kernels.sparse import Pattern, group_entries

WEIGHT, LEFT, RIGHT = range(3)  # w, y and x above

# For each form and each wanted tensor, a function of the pattern and of the other two tensors, in order.
Kernels = dict[str, tuple[Callable[[Pattern, Tensor, Tensor], Tensor], ...]]


def matmul(pattern: Pattern, weight: Tensor, x: Tensor) -> Tensor:
    """``W @ x``."""
    return _apply("product", LEFT, pattern, weight, x)


def rmatmul(pattern: Pattern, weight: Tensor, y: Tensor) -> Tensor:
    """``W.T @ y``."""
    return _apply("product", RIGHT, pattern, weight, y)


def differences(pattern: Pattern, weight: Tensor, x: Tensor) -> Tensor:
    """``weight * (x[column] - x[row])`` for each entry of a square matrix."""
    return _apply("difference", LEFT, pattern, weight, x)


def net_inflow(pattern: Pattern, weight: Tensor, flow: Tensor) -> Tensor:
    """The transpose of ``differences``."""
    return _apply("difference", RIGHT, pattern, weight, flow)


def csr_matmul(offsets: Tensor, columns: Tensor, weight: Tensor, x: Tensor) -> Tensor:
    """``W @ x`` for a matrix with no stored transpose. One is made only if a gradient needs it."""
    if not _is_differentiated(weight, x):
        return gather_sum(x, columns, weight.to(x.dtype), offsets)
    shape = (len(offsets) - 1, len(x))
    rows = torch.repeat_interleave(offsets.diff(), output_size=len(columns))
    by_row = group_entries(rows, columns, shape, in_order=True)
    by_column = group_entries(columns, rows, shape[::-1])
    return matmul(Pattern(rows, columns, by_row, by_column), weight, x)


def _apply(form: str, wanted: int, pattern: Pattern, weight: Tensor, signal: Tensor) -> Tensor:
    precision = torch.promote_types(signal.dtype, torch.float32)  # sums in half precision lose too much
    return _contract(form, wanted, pattern, weight.to(precision), signal.to(precision)).to(signal.dtype)


def _contract(form: str, wanted: int, pattern: Pattern, first: Tensor, second: Tensor) -> Tensor:
    if _needs_torch_rules():
        return _PLAIN[form][wanted](pattern, first, second)
    if _is_differentiated(first, second):
        return _Contraction.apply(form, wanted, pattern, first, second)
    return _FUSED[form][wanted](pattern, first, second)


def _needs_torch_rules() -> bool:
    """An ``autograd.Function`` gives wrong results in nested forward mode, and is not compiled under torch.func."""
    is_compiled_transform = torch.compiler.is_compiling() and torch._C._are_functorch_transforms_active()
    return forward_ad._current_level >= 0 or is_compiled_transform


def _is_differentiated(first: Tensor, second: Tensor) -> bool:
    if torch._C._are_functorch_transforms_active() or forward_ad._current_level >= 0:
        return True
    return torch.is_grad_enabled() and (first.requires_grad or second.requires_grad)


class _Contraction(torch.autograd.Function):
    @staticmethod
    def forward(form: str, wanted: int, pattern: Pattern, first: Tensor, second: Tensor) -> Tensor:
        return _FUSED[form][wanted](pattern, first, second)

    @staticmethod
    def setup_context(ctx: Any, inputs: tuple[str, int, Pattern, Tensor, Tensor], output: Tensor) -> None:
        ctx.form, ctx.wanted, ctx.pattern, first, second = inputs
        # Each input's gradient needs the other input alone.
        needs_first, needs_second = ctx.needs_input_grad[3:]
        ctx.save_for_backward(first if needs_second else None, second if needs_first else None)

    @staticmethod
    def backward(ctx: Any, gradient: Tensor) -> tuple[Tensor | None, ...]:
        tensors = list(ctx.saved_tensors)
        tensors.insert(ctx.wanted, gradient)
        inputs = [place for place in (WEIGHT, LEFT, RIGHT) if place != ctx.wanted]
        gradients = []
        for place, is_needed in zip(inputs, ctx.needs_input_grad[3:], strict=True):
            others = tensors[:place] + tensors[place + 1 :]
            gradients.append(_contract(ctx.form, place, ctx.pattern, *others) if is_needed else None)
        return None, None, None, *gradients

    @staticmethod
    def vmap(
        info: Any, dims: Any, form: str, wanted: int, pattern: Pattern, first: Tensor, second: Tensor
    ) -> tuple[Tensor, int]:
        first_dim, second_dim = dims[3:]
        if wanted != WEIGHT and first_dim is None:  # one matrix for all, so the batch is more channels
            signals = second.movedim(second_dim, 1)
            result = _contract(form, wanted, pattern, first, signals.flatten(1))
            return result.unflatten(1, signals.shape[1:]), 1
        firsts = [first] * info.batch_size if first_dim is None else first.unbind(first_dim)
        seconds = [second] * info.batch_size if second_dim is None else second.unbind(second_dim)
        results = [_contract(form, wanted, pattern, *pair) for pair in zip(firsts, seconds, strict=True)]
        return torch.stack(results), 0


def _add_rows(groups: sparse.Groups, index: Tensor, values: Tensor) -> Tensor:
    return values.new_zeros(len(groups.offsets) - 1, values.shape[1]).index_add(0, index, values)


def _plain_inflow(pattern: Pattern, weight: Tensor, y: Tensor) -> Tensor:
    flow = weight[:, None] * y
    return _add_rows(pattern.by_column, pattern.columns, flow) - _add_rows(pattern.by_row, pattern.rows, flow)


_FUSED: Kernels = {
    "product": (
        sparse.entry_dots,
        lambda pattern, w, x: sparse.weighted_sums(pattern.by_row, w, x),
        lambda pattern, w, y: sparse.weighted_sums(pattern.by_column, w, y),
    ),
    "difference": (sparse.difference_dots, sparse.differences, sparse.net_inflow),
}
# The same in operations that torch can differentiate in every mode, at the cost of a row for each entry.
_PLAIN: Kernels = {
    "product": (
        lambda at, y, x: (y[at.rows] * x[at.columns]).sum(1),
        lambda at, w, x: _add_rows(at.by_row, at.rows, w[:, None] * x[at.columns]),
        lambda at, w, y: _add_rows(at.by_column, at.columns, w[:, None] * y[at.rows]),
    ),
    "difference": (
        lambda at, y, x: (y * (x[at.columns] - x[at.rows])).sum(1),
        lambda at, w, x: w[:, None] * (x[at.columns] - x[at.rows]),
        _plain_inflow,
    ),
}
