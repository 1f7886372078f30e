"""Approximate neighbours: fewer coordinates and a shorter reach, both set by trial on a few queries."""

import math

import torch
from torch import Tensor

from hsigraph.features.components import principal_axes, project
from hsigraph.graphs.cells import exact_squares, partition
from hsigraph.kernels.segments import running_sum
from hsigraph.progress import Advance
from hsigraph.runtime import choose, make_generator

_TRIAL_QUERIES = 200
_COVARIANCE_SAMPLE = 4096
_RIVALS = 8  # a true neighbour must hold its place against this many times as many near points


def approximate_candidates(
    queries: Tensor, points: Tensor, k: int, recall: float, budget: int, advance: Advance
) -> Tensor:
    """More than ``k`` points for each query, among which are a share ``recall`` of its ``k`` nearest."""
    generator = make_generator(0)
    n_candidates = min(k + 2 + k // 3, len(points))
    trial = choose(len(queries), _TRIAL_QUERIES, generator, points.device)
    _, rivals = partition(points, min(_RIVALS * k, len(points)), budget, n_cells=1).search(queries[trial])
    rivals = rivals.gather(1, exact_squares(queries[trial], points, rivals).argsort(1))

    mean, _, axes = principal_axes(points[choose(len(points), _COVARIANCE_SAMPLE, generator, points.device)])
    # [query, rival, d]: the squared distance in the first d + 1 principal coordinates.
    differences = points[rivals] - queries[trial, None]
    partial = running_sum((differences @ axes).square_())
    radii = partial.kthvalue(n_candidates, 1, keepdim=True).values
    kept = partial[:, :k] <= radii
    enough = kept.float().mean((0, 1)) >= (1 + recall) / 2
    least_width = int(enough.int().argmax()) + 1 if enough.any() else len(axes)
    width = min(8 * math.ceil(least_width / 8), len(axes))

    cells = partition(project(points, mean, axes[:, :width]), n_candidates, budget)
    reduced = cells.points if queries is points else project(queries, mean, axes[:, :width])
    # The reach that each true neighbour needs: the gap to its cell, as a share of the search radius.
    homes = zip(cells.home(reduced[trial]).tolist(), reduced[trial].split(1), strict=True)
    gaps = torch.cat([cells.gaps(home, query) for home, query in homes]).gather(1, cells.cell[rivals[:, :k]])
    needed = (gaps / radii[..., width - 1].sqrt()).nan_to_num(0).where(kept[..., width - 1], 1).clamp(1e-3, 1)
    reach = float(needed.flatten().kthvalue(math.ceil(recall * needed.numel())).values)
    return cells.search(reduced, reach, advance)[1]
