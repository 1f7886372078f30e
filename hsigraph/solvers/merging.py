"""Greedy region merging for the piecewise constant Mumford-Shah energy (Koepfler, Lopez and Morel, 1994).

Each step joins the two adjacent regions that add the least squared error for each unit of boundary removed:
``size_a size_b / (size_a + size_b) |mean_a - mean_b|^2 / boundary``. The steps are sequential, so they run on the CPU.
"""

import heapq

import torch
from torch import Tensor

from hsigraph.operators import Graph


def merge_regions(boundaries: Graph, means: Tensor, sizes: Tensor, n_kept: int) -> Tensor:
    """Each region's number, from 0, after merging until ``n_kept`` are left or no two touch.

    ``boundaries`` is undirected, and the weights between two regions add up to the length of their boundary.
    """
    n_regions = boundaries.n_nodes
    size = dict(enumerate(sizes.tolist()))
    mean = dict(enumerate(means.cpu().double().numpy()))
    lengths = boundaries.to_scipy().tolil()
    adjacent = {a: dict(zip(lengths.rows[a], lengths.data[a], strict=True)) for a in range(n_regions)}

    def cost(a: int, b: int) -> float:
        difference = mean[a] - mean[b]
        error = size[a] * size[b] / (size[a] + size[b]) * (difference @ difference)
        return error / adjacent[a][b]

    queue = [(cost(a, b), a, b) for a in adjacent for b in adjacent[a] if a < b]
    heapq.heapify(queue)
    parent = list(range(n_regions))
    while queue and len(adjacent) > n_kept:
        _, a, b = heapq.heappop(queue)
        if a not in adjacent or b not in adjacent:  # one of them has been merged since
            continue
        union = len(parent)
        parent.append(union)
        parent[a] = parent[b] = union
        size[union] = size[a] + size[b]
        mean[union] = (size[a] * mean.pop(a) + size[b] * mean.pop(b)) / size[union]
        around = (adjacent.pop(a).keys() | adjacent.pop(b).keys()) - {a, b}
        adjacent[union] = {}
        for other in around:
            length = adjacent[other].pop(a, 0) + adjacent[other].pop(b, 0)
            adjacent[union][other] = adjacent[other][union] = length
            heapq.heappush(queue, (cost(other, union), other, union))
    for region in reversed(range(len(parent))):  # a parent has a higher number, so its root is known by now
        parent[region] = parent[parent[region]]
    roots = torch.tensor(parent[:n_regions]).to(means.device)
    return roots.unique(return_inverse=True)[1]
