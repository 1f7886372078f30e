"""One partition from the members' votes, and how firm it is."""

import torch
from torch import Tensor
from torch.nn.functional import pad

from hsigraph.features.denoising import noise_whitener
from hsigraph.kernels.segments import indicators
from hsigraph.solvers import kmeans
from hsigraph.solvers.kmeans import cluster_means

_STARTS = 12
_STEPS = 8
_RIDGE = 1e-3
_BAND_PURITY = 1 / 3  # a cluster with less of its area pure is a band of mixed pixels
_LEAST_SHARE = 1e-4  # of the area, for a part to become a cluster


def memberships_of(votes: Tensor, count: int) -> Tensor:
    """From ``(members, n)`` labels, one row of zeros and ones for each cluster of each member."""
    return indicators(votes, count, torch.ones_like(votes[0], dtype=torch.float32)).flatten(0, 1)


def consensus(memberships: Tensor, weights: Tensor, count: int, generator: torch.Generator) -> Tensor:
    """k-means on the memberships. Each is scaled to unit norm, so a small cluster has a say."""
    points = memberships.T * (memberships @ weights).clamp_min(1).rsqrt()
    points = points - weights @ points / len(weights)
    # Many starts are needed to find the same optimum each time, and few dimensions make them cheap.
    weighted = points * weights.sqrt()[:, None]
    axes = torch.randn(points.shape[1], min(3 * count + 8, points.shape[1]), generator=generator).to(points)
    for _ in range(2):
        axes = torch.linalg.qr(weighted.T @ (weighted @ axes)).Q
    found = kmeans(
        (points @ axes)[None],
        count,
        weights=weights[None],
        n_init=_STARTS,
        max_iter=_STEPS,
        random_state=generator,
    )
    return found.labels[0]


def split_and_merge(
    points: Tensor, areas: Tensor, purity: Tensor, labels: Tensor, candidates: Tensor, count: int
) -> Tensor:
    """Free a cluster for a distinct material: make the best split, if it gains more than the best merge loses.

    A split takes from a cluster the points in one row of ``candidates``. Gain and loss are Ward's, in the metric of
    the clusters' pooled scatter. Only pure area counts, so a band of mixed pixels is cheap to give up.
    """
    means = cluster_means(points[None], labels[None], count, areas[None])[0][0]
    scatter = (points - means[labels]) * areas.sqrt()[:, None]
    # With a 1 appended to each point, a group's weighted sum ends with its size.
    whitened = pad(points @ noise_whitener(scatter, _RIDGE).float(), (0, 1), value=1)
    pure_areas = areas * purity
    parent, is_split_off = _best_split(whitened, pure_areas, labels, candidates, count)
    split = torch.where(is_split_off, count, labels)

    members = indicators(split, count + 1, areas)
    sums = (members * purity) @ whitened
    is_band = sums[:, -1] < _BAND_PURITY * members.sum(1)
    # The two halves may join again. Otherwise they stay out of the merge, unless what is left is a mixed band.
    clusters = torch.arange(count + 1, device=labels.device)
    is_free = (clusters < count) & ((clusters != parent) | is_band)
    is_undoing = (clusters[:, None] == parent) & (clusters == count)
    is_allowed = (is_free[:, None] & is_free & (clusters[:, None] < clusters)) | is_undoing
    losses = _ward_distance(sums[:, None], sums).masked_fill(~is_allowed, torch.inf)
    pair = losses.flatten().argmin(0, keepdim=True)
    freed = pair % (count + 1)
    merged = torch.where(split == freed, pair // (count + 1), split)
    return torch.where(merged == count, freed, merged)


def _best_split(
    points: Tensor, weights: Tensor, labels: Tensor, candidates: Tensor, count: int
) -> tuple[Tensor, Tensor]:
    """The cluster to split, and which points leave it."""
    members = indicators(labels, count, weights)  # (count, n)
    weighted_points = members[:, None] * points.T  # (count, d + 1, n)
    parts = (weighted_points @ candidates.T).mT  # (count, candidates, d + 1)
    rests = (members @ points)[:, None] - parts
    is_large_enough = parts[..., -1].minimum(rests[..., -1]) >= _LEAST_SHARE * weights.sum()
    gains = _ward_distance(parts, rests) * is_large_enough
    best = gains.flatten().argmax(0, keepdim=True)
    parent = best // len(candidates)
    return parent, (labels == parent) & (candidates[best % len(candidates)][0] > 0)


def firmness(labels: Tensor, memberships: Tensor, areas: Tensor, count: int) -> Tensor:
    """For each cluster, its overlap with each member's most similar cluster, as a mean over the members.

    The overlap is Jaccard's: the area of the intersection over that of the union (Hennig, 2007).
    """
    clusters = indicators(labels, count, areas)  # (count, n)
    intersections = memberships @ clusters.T  # (members * count, count)
    unions = (memberships @ areas)[:, None] + clusters.sum(1) - intersections
    overlaps = intersections / unions.clamp_min(1e-12)
    return overlaps.view(-1, count, count).amax(1).mean(0)


def _ward_distance(first: Tensor, second: Tensor) -> Tensor:
    """Between groups, from their sums. By the root of the size, a small material outbids the halves of a large one."""
    first_size = first[..., -1:].clamp_min(1e-6)
    second_size = second[..., -1:].clamp_min(1e-6)
    gap = first[..., :-1] / first_size - second[..., :-1] / second_size
    return gap.square().sum(-1) * (1 / first_size + 1 / second_size)[..., 0] ** -0.5
