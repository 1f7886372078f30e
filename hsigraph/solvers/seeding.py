"""Starting centroids for k-means, for a batch of problems at once."""

import torch
from torch import Tensor

from hsigraph.kernels.distances import as_left, as_right
from hsigraph.kernels.segments import running_sum

_MOST_STEPS = 50


def greedy_seeds(points: Tensor, weights: Tensor, levels: Tensor, squares: Tensor | None = None) -> Tensor:
    """k-means++ (Arthur and Vassilvitskii, 2007): draw a few points by squared distance, keep the one that helps most.

    The points are centred. ``weights`` is ``(batch, n)``, and the batch may share one set of points. ``levels`` are
    uniform random numbers, ``(batch, seeds, candidates)``. ``squares`` are the squared distances from any seeds that
    are already placed. Many seeds are placed several at a step.
    """
    batch, count, n_candidates = levels.shape
    problems = torch.arange(batch, device=points.device)[:, None]
    left = as_left(points).expand(batch, -1, -1)
    right = as_right(points).mT
    zero = weights.new_zeros(())
    probabilities = weights if squares is None else weights * squares
    if squares is None:
        squares = torch.full_like(weights, torch.inf)

    candidates = []
    winners = []
    for level in levels.to(points).contiguous().split(max(count // _MOST_STEPS, 1), 1):
        cumulative = running_sum(probabilities)
        drawn = torch.searchsorted(cumulative, level.flatten(1) * cumulative[:, -1:])
        squares_with_each = (left[problems, drawn] @ right).clamp_(
            zero, squares[:, None]
        )  # (batch, drawn, n)
        inertias = (squares_with_each @ weights[..., None]).view(level.shape)
        winner = inertias.argmin(2, keepdim=True)
        winner_rows = winner[..., None].expand(-1, -1, -1, points.shape[-2])
        squares = squares_with_each.unflatten(1, level.shape[1:]).gather(2, winner_rows).amin((1, 2))
        probabilities = weights * squares
        candidates.append(drawn)
        winners.append(winner)
    seeds = torch.cat(candidates, 1).view(batch, -1, n_candidates).gather(2, torch.cat(winners, 1))[..., 0]
    return left[problems, seeds, :-2]


def random_seeds(points: Tensor, weights: Tensor, count: int, generator: torch.Generator) -> Tensor:
    """Distinct points, drawn by their ``(batch, n)`` weights (Efraimidis and Spirakis, 2006)."""
    waiting_times = torch.empty(weights.shape).exponential_(generator=generator).to(weights) / weights
    drawn = waiting_times.topk(count, largest=False).indices
    return points.take_along_dim(drawn[..., None], 1)
