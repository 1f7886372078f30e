"""What the kernels share: 64-bit indices, masked tiles, and products without TF32."""

from typing import Any

import triton
import triton.language as tl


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
