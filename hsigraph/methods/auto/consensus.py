"""Spectral clustering of a few hundred nodes, agreed between several views. Dense matrices are small here."""

import torch
from torch import Tensor
from torch.nn.functional import normalize, one_hot

from hsigraph.solvers import kmeans
from hsigraph.solvers.kmeans import cluster_means, nearest_centroid

_SCALE_NEIGHBOR = 8
_WIDTH = 0.7
_CLOSE = 0.15  # of the scene's side
_MOST_CLUSTERS = 20


def affinity(means: Tensor, sizes: Tensor, places: Tensor | None = None) -> Tensor:
    """A Gaussian whose width follows each node's own neighbourhood (Zelnik-Manor and Perona), times one of places."""
    means = (means - means.mean(0)).double()
    distances = torch.cdist(means, means)
    scale = distances.kthvalue(min(_SCALE_NEIGHBOR + 1, len(means)), 1).values.clamp_min(
        1e-3 * distances.mean() + 1e-30
    )
    exponent = distances.square() / (_WIDTH * torch.outer(scale, scale))
    if places is not None:
        exponent += torch.cdist(places, places).square()
    return (
        (exponent.clamp_max_(25).neg_().exp_() * torch.outer(sizes, sizes).sqrt()).fill_diagonal_(0).float()
    )


def spectrum(weights: Tensor) -> tuple[Tensor, Tensor]:
    """The normalised Laplacian's eigenpairs, lowest first. The k-th value measures how costly k clusters are."""
    scale = weights.sum(1).rsqrt()
    values, vectors = torch.linalg.eigh(scale[:, None] * weights * scale)
    return (1 - values.flip(0)).clamp_min(0), vectors.flip(1)


def locality(weights: Tensor, sizes: Tensor, places: Tensor) -> float:
    """From 0 where similar nodes lie anywhere, as in a town, to 1 where they are twice as often close as by chance."""
    close, by_chance = torch.cdist(places, places) < _CLOSE, torch.outer(sizes, sizes).sqrt()
    excess = (weights * close).sum() / weights.sum() * by_chance.sum() / (by_chance * close).sum()
    return float((excess - 1.1).nan_to_num(0).clamp(0, 1))


def estimate_count(values: Tensor, most: int) -> int:
    """The count after which cutting gets dearer most. Two is often just land and water, so it must win twice over."""
    values = values[: max(most, 2) + 1]
    if len(values) <= 2:
        return len(values)
    jumps = (values.diff() / (values[1:] + 0.05))[1:]
    jumps[0] /= 2
    return int(jumps.argmax()) + 2


def count_beyond_noise(means: Tensor, sizes: Tensor, noise: float) -> int:
    """How many balls of radius ``noise`` cover nearly all pixels. More clusters than that would be cut from noise."""
    near, left = (torch.cdist(means, means) < noise).float(), sizes
    for count in range(1, _MOST_CLUSTERS):
        left = left * (1 - near.index_select(0, (near @ left).argmax()[None])[0])
        if left.sum() < 0.01 * sizes.sum():
            return count
    return _MOST_CLUSTERS


def embedding(values: Tensor, vectors: Tensor, count: int) -> Tensor:
    """Unit rows from a quarter more eigenvectors than clusters; the extra ones fade as their cost rises."""
    kept, cost = int(1.25 * count + 0.5), values[count - 1]
    return normalize(
        vectors[:, :kept] * torch.exp(-((values[:kept] - cost).clamp_min(0) / (2 * cost + 0.02)).square())
    )


def agree(embeddings: list[Tensor], sizes: Tensor, count: int, generator: torch.Generator) -> Tensor:
    """``(nodes, count)`` votes: half from k-means on all the embeddings side by side, half from each alone."""
    labels = kmeans(torch.cat(embeddings, 1), count, weights=sizes, n_init=60, random_state=generator).labels
    labels = labels.unique(return_inverse=True)[1]
    count = int(labels.max()) + 1
    alone = [nearest_centroid(rows, cluster_means(rows, labels, count)[0])[0] for rows in embeddings]
    return 0.51 * one_hot(labels, count) + 0.49 * one_hot(torch.stack(alone), count).float().mean(0)


def without_mixtures(votes: Tensor, means: Tensor, sizes: Tensor, count: int) -> Tensor:
    """Drop clusters until ``count`` remain: each time the one best explained as a blend of two others.

    Its nodes go to the nearer of the two.
    """
    while votes.shape[1] > count:
        labels, k = votes.argmax(1), votes.shape[1]
        centres, mass = cluster_means(means, labels, k, sizes)
        spans, itself = centres - centres[:, None], torch.eye(k, dtype=torch.bool, device=votes.device)
        # [a, b, c]: the squared distance from centre c to the segment from a to b.
        along, lengths = spans @ spans.mT, spans.square().sum(2)
        share = (along / lengths[..., None].clamp_min(1e-30)).clamp(0, 1)
        misfit = lengths[:, None] - 2 * share * along + share.square() * lengths[..., None]
        cost = (misfit * mass.sqrt()).masked_fill(itself[:, None] | itself, torch.inf)
        ends, dropped = divmod(int(cost.argmin()), k)
        a, b = divmod(ends, k)
        nearer_a = (means - centres[a]).norm(dim=1) < (means - centres[b]).norm(dim=1)
        votes = votes + votes[:, dropped, None] * one_hot(torch.where(nearer_a, a, b), k)
        votes = votes[:, ~itself[dropped]]
    return votes


def spread_answers(weights: Tensor, seeds: Tensor) -> Tensor:
    """Votes for all nodes from ``(nodes, classes)`` counts on a few: the harmonic function (Zhu et al., 2003)."""
    known = seeds.sum(1, keepdim=True) > 0
    walk = normalize(weights.double(), p=1, eps=1e-300) * ~known
    system = torch.eye(len(walk), dtype=walk.dtype, device=walk.device) * (1 + 1e-9) - walk
    return normalize(
        torch.linalg.solve(system, normalize(seeds.double(), p=1)).clamp_min(1e-300), p=1, eps=1e-300
    ).float()


def coverage_gains(distances: Tensor, sizes: Tensor, chosen: list[int]) -> Tensor:
    """How much nearer to a chosen node each further node would bring the pixels."""
    nearest = (
        distances[torch.tensor(chosen).to(distances.device)].amin(0)
        if chosen
        else distances.max().expand(len(sizes))
    )
    return (nearest - distances).clamp_min(0) @ sizes
