"""The passes over the points that k-means makes."""

import torch
from torch import Tensor

from hsigraph.kernels.dispatch import fused
from hsigraph.kernels.segments import gather_sum, group_rows, indicators, segment_sum

_RUN = 128
_TILE_VALUES = 2**22


@fused("cpu", "cuda")
def lloyd_step(
    labels: Tensor,
    squares: Tensor,
    margins: Tensor,
    sums: Tensor,
    points: Tensor,
    weights: Tensor,
    origin: Tensor,
    centroids: Tensor,
) -> None:
    """For each of ``(starts, k, d)`` sets of centroids, write every point's nearest and its squared distance.

    The next nearest is farther by ``margins``. Unless ``sums`` is empty, add to it as ``group_sums`` does.
    Centroids and sums are measured from ``origin``: distances by products lose their digits far from it.
    """
    n_starts, k, d = centroids.shape
    lengths = centroids.square().sum(2, keepdim=True)
    rows = max(_TILE_VALUES // (n_starts * k + d), 1)
    for tile in (slice(start, start + rows) for start in range(0, len(points), rows)):
        centred = points[tile] - origin
        scores = torch.add(lengths, centroids @ centred.T, alpha=-2)  # (starts, k, points)
        least, nearest = scores.min(1)
        labels[:, tile] = nearest
        squares[:, tile] = (least + centred.square().sum(1)).clamp_min(0)
        margins[:, tile] = scores.scatter_(1, nearest[:, None], torch.inf).amin(1) - least
        if len(sums):
            with_ones = torch.nn.functional.pad(centred, (0, 1), value=1)
            sums += indicators(nearest, k, weights[tile]) @ with_ones


@fused("cpu")
def group_sums(sums: Tensor, points: Tensor, labels: Tensor, weights: Tensor) -> None:
    """Add each group's weighted sum of points to its row of ``sums``, and its weight to the last column."""
    order, offsets = group_rows(labels, len(sums))
    # Short runs in the points' type give a GPU many threads, and lose few digits; their sum is in float64.
    cuts = torch.cat([offsets, torch.arange(0, len(points), _RUN, device=offsets.device)]).sort().values
    runs = gather_sum(points, order, weights[order], cuts)
    sums[:, :-1] += segment_sum(runs.to(sums.dtype), torch.searchsorted(cuts, offsets))
    sums[:, -1:] += segment_sum(weights[order, None].to(sums.dtype), offsets)
