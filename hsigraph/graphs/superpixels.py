"""Superpixels by Ward's criterion on the pixel grid, with many merges at a time."""

import torch
from torch import Tensor

from hsigraph.solvers.kmeans import cluster_means

_CHEAPEST_SHARE = 0.5


def superpixels(features: Tensor, first: Tensor, second: Tensor, count: int) -> Tensor:
    """Merge along the edges ``first - second`` until about ``count`` regions remain, and label each point.

    Each round takes the cheaper half of the regions, and merges those that are each other's best choice.
    """
    region = torch.arange(len(features), device=features.device)
    means, sizes = features, features.new_ones(len(features))
    while (n := len(means)) > count and len(first):
        cost = (means[first] - means[second]).square().sum(1) / (1 / sizes[first] + 1 / sizes[second])
        # Ties go to small regions and then by a fixed shuffle; by index, a flat area would merge one pair a round.
        order = (
            (sizes[first] + sizes[second]).long() * 2**20 + (first * 7919 + second * 104_729) ** 2 % 1_048_573
        ).argsort(stable=True)
        order = order[cost[order].argsort(stable=True)]
        first, second, rank = first[order], second[order], torch.arange(len(order), device=order.device)
        best = rank.new_full((n,), len(rank)).scatter_reduce(
            0, torch.cat([first, second]), rank.repeat(2), "amin"
        )
        limit = best.kthvalue(max(int(_CHEAPEST_SHARE * n), 1)).values
        merging = ((best[first] == rank) & (best[second] == rank) & (rank <= limit)).nonzero()[: n - count, 0]
        parent = torch.arange(n, device=order.device).index_put_((second[merging],), first[merging])
        parent = parent.unique(return_inverse=True)[1]
        means, sizes = cluster_means(means, parent, n - len(merging), sizes)
        region, first, second = parent[region], parent[first], parent[second]
        pairs = (torch.minimum(first, second) * n + torch.maximum(first, second))[first != second].unique()
        first, second = pairs // n, pairs % n
    return region
