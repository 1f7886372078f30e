"""What the kernels share: how they are compiled, 64-bit indices, masked tiles, and products without TF32."""

import inspect
from collections.abc import Callable
from typing import Any

import torch
import triton
import triton.language as tl

# A compiler may fuse a product into a sum on some threads and not on others, so that copies of one value differ.
# Unfused, each step rounds as in plain torch. Triton's own default differs between its releases.
OPTIONS: dict[str, int] = {"enable_fp_fusion": False}
if not torch.version.hip:  # Triton refuses this option on AMD's cards, which torch also calls CUDA
    OPTIONS["maxnreg"] = 255  # or ptxas spills a few values to stay at a round number of registers
# For kernels with matrix products. More warps and no prefetched tiles keep them within registers and shared memory.
PRODUCT_OPTIONS = {**OPTIONS, "num_warps": 8, "num_stages": 1}


def kernel(function: Callable[..., None]) -> Any:
    """``triton.jit``, compiled once for all sizes.

    Triton would compile again whenever an integer is 1, or it or an address is a multiple of 16. Only a stride,
    whose name ends in ``_step``, is still compiled in when it is 1: that tells which axis to read along.
    """
    parameters = inspect.signature(function).parameters.values()
    variables = [each.name for each in parameters if each.annotation is not tl.constexpr]
    strides = [name for name in variables if name.endswith("_step")]
    others = [name for name in variables if name not in strides]
    return triton.jit(function, do_not_specialize=others, do_not_specialize_on_alignment=strides)


def tile_side(size: int) -> int:
    """A power of two that ``tl.dot`` accepts."""
    return max(triton.next_power_of_2(size), 16)


@triton.jit
def span(block: tl.tensor, SIZE: tl.constexpr) -> Any:
    return tl.arange(0, SIZE).to(tl.int64) + tl.cast(block, tl.int64) * SIZE


@triton.jit
def load_tile(
    matrix: tl.tensor, rows: tl.tensor, cols: tl.tensor, n_rows: tl.tensor, n_cols: tl.tensor
) -> Any:
    """From a contiguous matrix, with zeros beyond its edges."""
    return tl.load(matrix + rows[:, None] * n_cols + cols, (rows[:, None] < n_rows) & (cols < n_cols), 0)


@triton.jit
def store_tile(
    matrix: tl.tensor,
    rows: tl.tensor,
    cols: tl.tensor,
    n_rows: tl.tensor,
    n_cols: tl.tensor,
    values: tl.tensor,
) -> None:
    tl.store(matrix + rows[:, None] * n_cols + cols, values, (rows[:, None] < n_rows) & (cols < n_cols))


@triton.jit
def product(left: tl.tensor, right: tl.tensor) -> Any:
    return tl.dot(left, right, input_precision="ieee", out_dtype=left.dtype)
