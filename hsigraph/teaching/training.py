"""From examples to a classifier: Gaussian-process regression on the indicators of their classes."""

import torch
from torch import Tensor
from torch.nn.functional import one_hot

from hsigraph.features.discriminants import discriminant_axes
from hsigraph.models import Classifier, Examples
from hsigraph.runtime import evenly, make_generator
from hsigraph.solvers import GaussianProcess, kmeans
from hsigraph.solvers.kmeans import cluster_means
from hsigraph.teaching.scales import Scales
from hsigraph.teaching.settings import TeachingSettings

_KMEANS_STEPS = 2


def train(
    examples: Examples, labels: Tensor, leaf_labels: Tensor, priors: Tensor, scales: Scales
) -> Classifier:
    """``priors`` are those of the labels, and ``leaf_labels`` are -1 where the examples alone decide."""
    settings = scales.settings
    chosen = torch.cat([own[evenly(len(own), settings.sample_size, own.device)] for own in _members(labels)])
    points, leaves = examples.select(chosen)
    labels = labels[chosen]
    axes = _learn_axes(points, labels, scales)

    # The process learns only what the examples' own clusters do not say already. Label -1 has no column.
    fading = settings.name_worth / (settings.name_worth + leaves.bincount(minlength=len(leaf_labels)))
    finite_priors = priors.nan_to_num(posinf=0)
    known = one_hot(leaf_labels[leaves] + 1, len(priors) + 1)[:, 1:] * finite_priors * fading[leaves, None]

    if len(points) > settings.most_examples:
        cells, firsts = _cells(points @ axes, labels, settings.most_examples)
        points = cluster_means(points, cells, len(firsts))[0]
        known = cluster_means(known, cells, len(firsts))[0]
        labels = labels[firsts]
        leaves = leaves[firsts]

    projected = points @ axes
    targets = one_hot(labels, len(priors)).double()
    noise = settings.answer_noise + settings.distrust * _contradiction(projected, targets, settings) ** 4
    counts = targets.sum(0)
    relative_counts = (counts * counts.count_nonzero() / counts.sum()).where(counts > 0, 1)
    return Classifier(
        examples=points,
        labels=labels,
        leaves=leaves,
        coefficients=GaussianProcess(projected, noise).coefficients(targets - known),
        balance=relative_counts**-settings.balance,
        priors=priors,
        axes=axes,
        fading=fading,
    )


def _learn_axes(points: Tensor, labels: Tensor, scales: Scales) -> Tensor:
    """They keep the clustering's coordinates, and turn the denoiser's copies into the classes' discriminants."""
    settings = scales.settings
    n_kept = points.shape[1] - len(scales.scatter)
    if points.shape[1] < scales.sample.points.shape[1]:  # examples from a model of format 2 have no copies
        return torch.eye(points.shape[1]).to(points)
    learnt = discriminant_axes(points[:, n_kept:], labels, scales.scatter, settings.usual_count)
    spread = (
        (scales.sample.points[:, n_kept:] @ learnt).var(0, correction=0).sum().sqrt() if learnt.numel() else 1
    )
    learnt = learnt * settings.discriminant_weight / settings.length_scale / (spread + 1e-30)
    return torch.block_diag(torch.eye(n_kept).to(points), learnt) / settings.widening


def _members(labels: Tensor) -> list[Tensor]:
    return [(labels == label).nonzero()[:, 0] for label in labels.unique()]


def _cells(points: Tensor, labels: Tensor, count: int) -> tuple[Tensor, Tensor]:
    """Part each class into cells, by the root of its size. Returns each point's cell, and a point of each cell."""
    members = _members(labels)
    total = sum(len(own) ** 0.5 for own in members)
    generator = make_generator(0)
    cells = torch.empty_like(labels)
    for number, own in enumerate(members):
        n_cells = min(max(round(count * len(own) ** 0.5 / total), 1), len(own))
        found = kmeans(points[None, own], n_cells, n_init=1, max_iter=_KMEANS_STEPS, random_state=generator)
        cells[own] = number * count + found.labels[0]
    used, cells = cells.unique(return_inverse=True)
    numbers = torch.arange(len(cells), device=cells.device)
    return cells, torch.full_like(used, len(cells)).scatter_reduce_(0, cells, numbers, "amin")


def _contradiction(examples: Tensor, targets: Tensor, settings: TeachingSettings) -> Tensor:
    """For each example, by how much all the others prefer another class at its pixel."""
    scores = GaussianProcess(examples, settings.answer_noise).leave_one_out(targets)
    best = scores.masked_fill(targets.sum(0) == 0, -torch.inf).amax(1)
    return best - (scores * targets).sum(1)
