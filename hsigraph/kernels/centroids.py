"""The two halves of a k-means step."""

import torch
from torch import Tensor

from hsigraph.kernels.dispatch import fused
from hsigraph.kernels.segments import gather_sum, group_rows, segment_sum

_RUN = 128


@fused("cpu")
def assign_nearest(labels: Tensor, scores: Tensor, products: Tensor, squares: Tensor) -> None:
    """Write the column that minimises ``squares - 2 * products`` in each row, and that minimum."""
    torch.min(torch.add(squares, products, alpha=-2), 1, out=(scores, labels))


@fused("cpu")
def group_sums(sums: Tensor, points: Tensor, labels: Tensor, weights: Tensor) -> None:
    """Add each group's weighted sum of points to its row of ``sums``, and its weight to the last column."""
    order, offsets = group_rows(labels, len(sums))
    # Short runs in the points' type give a GPU many threads, and lose few digits; their sum is in float64.
    cuts = torch.cat([offsets, torch.arange(0, len(points), _RUN, device=offsets.device)]).sort().values
    runs = gather_sum(points, order, weights[order], cuts)
    sums[:, :-1] += segment_sum(runs.to(sums.dtype), torch.searchsorted(cuts, offsets))
    sums[:, -1:] += segment_sum(weights[order, None].to(sums.dtype), offsets)
