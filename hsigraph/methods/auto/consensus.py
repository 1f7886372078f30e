"""One partition from the ensemble's many."""

import torch
from torch import Tensor
from torch.nn.functional import pad

from hsigraph.features.denoising import noise_whitener
from hsigraph.kernels.segments import indicators
from hsigraph.methods.auto.ensemble import KMEANS_STEPS
from hsigraph.methods.auto.recipe import Recipe
from hsigraph.methods.auto.sampling import Sample
from hsigraph.solvers import kmeans
from hsigraph.solvers.kmeans import cluster_means

_STARTS = 4
_RIDGE = 1e-3


def consensus(
    points: Tensor, partitions: Tensor, sample: Sample, count: int, recipe: Recipe, generator: torch.Generator
) -> Tensor:
    """The labels on which the ``(members, n)`` partitions agree, with clusters freed for distinct materials."""
    weights = sample.weights(recipe.consensus_rarity)
    ones = torch.ones_like(weights)
    memberships = indicators(partitions, count, ones).flatten(0, 1)  # (members * count, n)
    labels = _agree(memberships, weights, count, generator)
    # Any member's cluster, and any cell, may suggest a material.
    candidates = torch.cat([memberships, indicators(sample.cell, recipe.n_cells, ones)])
    for factor in recipe.revision_factors:
        labels = _split_and_merge(points, weights, labels, candidates, count, factor, recipe)
    return labels


def _agree(memberships: Tensor, weights: Tensor, count: int, generator: torch.Generator) -> Tensor:
    """k-means on the memberships. Each is scaled to unit norm, so a small cluster has a say."""
    points = memberships.T * (memberships @ weights).clamp_min(1).rsqrt()
    found = kmeans(
        points[None],
        count,
        weights=weights[None],
        n_init=_STARTS,
        max_iter=KMEANS_STEPS,
        random_state=generator,
    )
    return found.labels[0]


def _split_and_merge(
    points: Tensor,
    weights: Tensor,
    labels: Tensor,
    candidates: Tensor,
    count: int,
    factor: float,
    recipe: Recipe,
) -> Tensor:
    """Make the best split, if it gains ``factor`` times what merging two other clusters loses.

    A split takes from a cluster the points in one row of ``candidates``. Gain and loss are Ward's, in the metric
    of the clusters' pooled scatter.
    """
    means = cluster_means(points[None], labels[None], count, weights[None])[0][0]
    scatter = (points - means[labels]) * weights.sqrt()[:, None]
    # With a 1 appended to each point, a group's weighted sum ends with its total weight.
    whitened = pad(points @ noise_whitener(scatter, _RIDGE).float(), (0, 1), value=1)
    members = indicators(labels, count, weights)  # (count, n)
    wholes = members @ whitened  # (count, d + 1)
    weighted_points = members[:, None] * whitened.T  # (count, d + 1, n)
    parts = (weighted_points @ candidates.T).mT  # (count, candidates, d + 1)
    rests = wholes[:, None] - parts

    is_large_enough = parts[..., -1].minimum(rests[..., -1]) >= recipe.least_part
    gains = _ward_distance(parts, rests, recipe.ward_power) * is_large_enough
    gain, best = gains.flatten().max(0, keepdim=True)
    split = best // len(candidates)
    is_split_off = (labels == split) & (candidates[best % len(candidates)][0] > 0)

    clusters = torch.arange(count, device=labels.device)
    is_barred = (clusters[:, None] >= clusters) | (clusters[:, None] == split) | (clusters == split)
    losses = _ward_distance(wholes[:, None], wholes, recipe.ward_power).masked_fill(is_barred, torch.inf)
    loss, pair = losses.flatten().min(0, keepdim=True)
    freed = pair % count
    merged = torch.where(labels == freed, pair // count, labels)
    return torch.where(gain > factor * loss, torch.where(is_split_off, freed, merged), labels)


def _ward_distance(first: Tensor, second: Tensor, size_power: float) -> Tensor:
    """Between groups given by their sums. With a power below 1, a small material outbids the halves of a large one."""
    first_size = first[..., -1:].clamp_min(1e-6)
    second_size = second[..., -1:].clamp_min(1e-6)
    gap = first[..., :-1] / first_size - second[..., :-1] / second_size
    return gap.square().sum(-1) * (1 / first_size + 1 / second_size)[..., 0] ** -size_power
