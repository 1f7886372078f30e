"""The steps of a neighbour search that are not matrix products."""

import torch
from torch import Tensor

from hsigraph.kernels.dispatch import fused

_GATHERED_VALUES = 2**22


@fused("cpu")
def keep_nearest(
    best: Tensor,
    best_index: Tensor,
    rows: Tensor,
    products: Tensor,
    row_shift: Tensor,
    shift: Tensor,
    index: Tensor,
) -> None:
    """Merge candidates into the running lists ``best[rows]``, whose first column is their largest.

    The squared distance from query ``rows[i]`` to candidate ``index[j]`` is
    ``row_shift[i] + shift[j] - 2 products[i, j]``. ``products`` is overwritten.
    """
    k = best.shape[1]
    scores = torch.add(shift, products, alpha=-2, out=products)
    nearest, columns = scores.topk(min(k, scores.shape[1]), largest=False, sorted=False)
    merged, kept = torch.cat([best[rows], nearest + row_shift[:, None]], 1).topk(k, largest=False)
    best_index[rows] = torch.cat([best_index[rows], index[columns]], 1).gather(1, kept).flip(1)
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
        part.copy_((points[chosen] - query[:, None]).square().sum(2))
