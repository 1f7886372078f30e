"""Sums over runs of consecutive rows: the reductions behind every sparse operator.

Segment ``i`` is rows ``offsets[i]:offsets[i + 1]``. Results repeat, since nothing adds atomically, except on a
GPU under ``torch.func`` or forward-mode differentiation.
"""

import functools
from types import ModuleType
from typing import Any

import torch
from torch import Tensor
from torch.autograd.forward_ad import unpack_dual
from torch.nn.functional import embedding_bag, pad


@functools.cache
def _torch_scatter() -> ModuleType | None:
    try:
        import torch_scatter
    except (ImportError, OSError):  # OSError: built against another torch
        return None
    return torch_scatter


class _SegmentSum(torch.autograd.Function):
    """Neither back end has a second derivative of its own; the gather below gives both one."""

    @staticmethod
    def forward(values: Tensor, offsets: Tensor) -> Tensor:
        if not torch.compiler.is_compiling() and (scatter := _torch_scatter()) and _serves(scatter, values):
            return scatter.segment_csr(values, offsets, reduce="sum")
        rows = torch.arange(len(values), device=values.device)
        return embedding_bag(rows, values, offsets, mode="sum", include_last_offset=True)

    @staticmethod
    def setup_context(ctx: Any, inputs: tuple[Tensor, Tensor], output: Tensor) -> None:
        ctx.n_rows = len(inputs[0])
        ctx.save_for_backward(inputs[1])

    @staticmethod
    def backward(ctx: Any, gradient: Tensor) -> tuple[Tensor, None]:
        (offsets,) = ctx.saved_tensors
        return gradient.repeat_interleave(offsets.diff(), dim=0, output_size=ctx.n_rows), None


def _serves(scatter: ModuleType, values: Tensor) -> bool:
    return values.is_cpu or (values.is_cuda and scatter.cuda_version != -1)


def is_transformed(*tensors: Tensor) -> bool:
    """Under ``torch.func`` or forward-mode differentiation, where ``requires_grad`` tells nothing."""
    if torch._C._are_functorch_transforms_active():
        return True
    return not torch.compiler.is_compiling() and any(unpack_dual(t).tangent is not None for t in tensors)


def is_traced() -> bool:
    """While torch records or intercepts operations. It would not see what numba does, or a branch on values."""
    return torch.compiler.is_compiling() or torch.jit.is_tracing() or torch._C._len_torch_dispatch_stack() > 0


def offsets_of(counts: Tensor) -> Tensor:
    """The offsets of segments with these lengths."""
    return torch.cat([counts.new_zeros(1), counts.cumsum(0)])


def group_rows(labels: Tensor, n_groups: int) -> tuple[Tensor, Tensor]:
    """The order that makes each label's rows a segment, and those segments' offsets."""
    labels, order = labels.sort(stable=True)
    return order, torch.searchsorted(labels, torch.arange(n_groups + 1, device=labels.device))


def indicators(labels: Tensor, n_clusters: int, weights: Tensor) -> Tensor:
    """``(..., n_clusters, n)``: each point's weight in the row of its label, and zero elsewhere."""
    rows = weights.new_zeros(*labels.shape[:-1], n_clusters, labels.shape[-1])
    return rows.scatter_(-2, labels.unsqueeze(-2), weights.expand_as(labels).unsqueeze(-2))


def running_sum(values: Tensor) -> Tensor:
    """``cumsum`` along the last axis. On CUDA its order varies, so deterministic mode gets sums by doubling."""
    if not (values.is_cuda and torch.are_deterministic_algorithms_enabled()):
        return values.cumsum(-1)
    for power in range((values.shape[-1] - 1).bit_length()):
        values = values + pad(values[..., : -(2**power)], (2**power, 0))
    return values


def segment_sum(values: Tensor, offsets: Tensor) -> Tensor:
    """Sum the rows of an ``(e, c)`` matrix within each segment; by torch-scatter if it is installed."""
    if is_transformed(values):  # neither back end has rules for these, but torch's own scatter has them all
        sizes = offsets.diff()
        segments = torch.arange(len(sizes), device=sizes.device).repeat_interleave(
            sizes, output_size=len(values)
        )
        return values.new_zeros(len(sizes), values.shape[1]).index_add(0, segments, values)
    return _SegmentSum.apply(values, offsets)


def gather_sum(x: Tensor, index: Tensor, weight: Tensor, offsets: Tensor) -> Tensor:
    """Sum ``weight[e] * x[index[e]]`` within each segment: the product of a CSR matrix with ``x``.

    It has no gradient, except in an exported program; ``products`` has the differentiable form.
    """
    x = x.contiguous()
    if not torch.compiler.is_exporting():  # or embedding_bag would prepare for a backward pass of its own
        x = x.detach()
        weight = weight.detach()
    return embedding_bag(index, x, offsets, mode="sum", per_sample_weights=weight, include_last_offset=True)
