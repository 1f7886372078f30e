"""The steps of a neighbour search."""

import torch
from torch import Tensor

from hsigraph.kernels.dispatch import fused

_GATHERED_VALUES = 2**22


@fused("cpu", "cuda")
def keep_nearest(
    best: Tensor,
    best_index: Tensor,
    rows: Tensor,
    queries: Tensor,
    points: Tensor,
    query_squares: Tensor,
    squares: Tensor,
    index: Tensor,
) -> None:
    """Merge candidates into the running lists ``best[rows]``, whose first column is their largest.

    ``queries[i]`` owns the list ``rows[i]``, and ``points[j]`` goes by ``index[j]``. Both have their squared norms.
    """
    k = best.shape[1]
    scores = torch.addmm(squares, queries, points.T, alpha=-2)
    nearest, columns = scores.topk(min(k, scores.shape[1]), largest=False, sorted=False)
    candidates = torch.cat([best[rows], nearest + query_squares[:, None]], 1)
    candidate_index = torch.cat([best_index[rows], index[columns]], 1)
    merged, kept = candidates.topk(k, largest=False)
    best_index[rows] = candidate_index.gather(1, kept).flip(1)
    best[rows] = merged.flip(1)


@fused("cpu")
def shifted_rows(out: Tensor, squares: Tensor, points: Tensor, rows: Tensor, origin: Tensor) -> None:
    """Write ``points[rows] - origin`` and its rows' squared norms."""
    torch.sub(points[rows], origin, out=out)
    squares.copy_(out.square().sum(1))


@fused("cpu")
def paired_squares(out: Tensor, queries: Tensor, points: Tensor, index: Tensor) -> None:
    """Write the squared distances from ``queries[i]`` to ``points[index[i]]``, by subtraction."""
    step = max(1, _GATHERED_VALUES // (index.shape[1] * points.shape[1]))
    for part, query, chosen in zip(out.split(step), queries.split(step), index.split(step), strict=True):
        differences = points[chosen] - query[:, None]  # (queries, neighbours, d)
        part.copy_(differences.square().sum(2))
