"""One partition from the ensemble's many."""

import torch
from torch import Tensor

from hsigraph.features.denoising import noise_whitener
from hsigraph.kernels.segments import indicators
from hsigraph.methods.auto.recipe import Recipe
from hsigraph.methods.auto.sampling import Sample
from hsigraph.solvers.batched_kmeans import batched_kmeans, batched_means

_STARTS = 4
_RIDGE = 1e-3


def agree(partitions: Tensor, weights: Tensor, count: int, generator: torch.Generator) -> Tensor:
    """k-means on the ``(members, n)`` partitions' indicators. Each has unit norm, so a small cluster has a say."""
    members = indicators(partitions, count, torch.ones_like(weights)).flatten(0, 1).T
    members = members * (weights @ members).clamp_min(1).rsqrt()
    members = members - members.mean(0)
    return batched_kmeans(members[None], weights[None], count, generator, n_init=_STARTS)[0][0]


def revise(
    points: Tensor, sample: Sample, labels: Tensor, partitions: Tensor, count: int, recipe: Recipe
) -> Tensor:
    """Free clusters for distinct materials. Any member's cluster, and any cell, may suggest one."""
    weights = sample.weights(recipe.consensus_rarity)
    ones = torch.ones_like(weights)
    suggested = [*indicators(partitions, count, ones), indicators(sample.cell, recipe.n_cells, ones)]
    for bar in recipe.revision_bars:
        labels = split_and_merge(points, weights, labels, torch.cat(suggested), count, bar, recipe)
    return labels


def split_and_merge(
    points: Tensor, weights: Tensor, labels: Tensor, suggested: Tensor, count: int, bar: float, recipe: Recipe
) -> Tensor:
    """Make the best split, if it gains ``bar`` times what merging two other clusters loses.

    A split takes from a cluster the points in one row of ``suggested``. Gain and loss are Ward's, in the metric
    of the clusters' pooled scatter. Sizes count to a power below 1, so that a small distinct material outbids
    the halves of a large one.
    """

    def ward(first: Tensor, second: Tensor) -> Tensor:
        """Of groups given as their weighted sums, with the total weight last."""
        sizes = [group[..., -1:].clamp_min(1e-6) for group in (first, second)]
        gap = first[..., :-1] / sizes[0] - second[..., :-1] / sizes[1]
        return gap.square().sum(-1) * (1 / sizes[0] + 1 / sizes[1])[..., 0] ** -recipe.ward_power

    scatter = (points - batched_means(points, labels, weights, count)[0][labels]) * weights.sqrt()[:, None]
    rows = torch.cat([points @ noise_whitener(scatter, _RIDGE).float(), torch.ones_like(weights[:, None])], 1)
    own = indicators(labels, count, weights)
    wholes = own @ rows
    parts = ((own[:, None] * rows.T) @ suggested.T).mT
    rests = wholes[:, None] - parts
    gains = ward(parts, rests) * (parts[..., -1].minimum(rests[..., -1]) >= recipe.least_part)
    gain, best = gains.flatten().max(0, keepdim=True)
    split, part = best // len(suggested), best % len(suggested)

    clusters = torch.arange(count, device=labels.device)
    barred = (clusters[:, None] >= clusters) | (clusters[:, None] == split) | (clusters == split)
    loss, pair = ward(wholes[:, None], wholes).masked_fill(barred, torch.inf).flatten().min(0, keepdim=True)
    kept, freed = pair // count, pair % count
    changed = torch.where(labels == freed, kept, labels)
    changed = torch.where((labels == split) & (suggested[part][0] > 0), freed, changed)
    return torch.where(gain > bar * loss, changed, labels)
