"""The two halves of a k-means step."""

import torch
from torch import Tensor

from hsigraph.kernels.dispatch import fused
from hsigraph.kernels.segments import gather_sum, group_rows, segment_sum


@fused("cpu")
def assign_nearest(labels: Tensor, scores: Tensor, products: Tensor, squares: Tensor) -> None:
    """Write the column that minimises ``squares - 2 * products`` in each row, and that minimum."""
    torch.min(torch.add(squares, products, alpha=-2), 1, out=(scores, labels))


@fused("cpu")
def group_sums(sums: Tensor, points: Tensor, labels: Tensor, weights: Tensor) -> None:
    """Add each group's weighted sum of points to its row of ``sums``, and its weight to the last column."""
    order, offsets = group_rows(labels, len(sums))
    sums[:, :-1] += gather_sum(points, order, weights[order], offsets)
    sums[:, -1:] += segment_sum(weights[order, None].to(sums.dtype), offsets)
