"""From knowledge to a model: Gaussian-process regression on the indicators of the answers' classes."""

import math
from collections.abc import Sequence
from dataclasses import replace

import torch
from torch import Tensor
from torch.nn.functional import one_hot

from hsigraph.models import Classifier, Model
from hsigraph.solvers import GaussianProcess
from hsigraph.teaching.knowledge import Knowledge
from hsigraph.teaching.settings import TeachingSettings


def taught_model(
    model: Model, knowledge: Knowledge, identities: Sequence[int], settings: TeachingSettings
) -> Model:
    """``identities`` tell the scenes of the lessons from all others."""
    leaf_labels = torch.tensor(knowledge.leaf_labels()).to(model.usual_misfit.device)
    named = {
        (identities[lesson.scene], *pixel): knowledge.labels[lesson.key]
        for lesson in knowledge.lessons
        for pixel in lesson.pixels
    }
    return replace(
        model,
        leaf_labels=leaf_labels,
        classifier=_classifier(knowledge, leaf_labels, settings),
        named_pixels=torch.tensor([(*place, label) for place, label in named.items()]) if named else None,
    )


def _classifier(knowledge: Knowledge, leaf_labels: Tensor, settings: TeachingSettings) -> Classifier | None:
    rows = [
        (*example, knowledge.labels[lesson.key])
        for lesson in knowledge.lessons
        for example in lesson.examples
    ]
    if not rows:
        return None
    points, *columns = zip(*rows[:: 1 + len(rows) // settings.most_examples], strict=True)
    examples = torch.stack(points)
    leaves, labels = torch.tensor(columns).to(examples.device)
    firmness = [settings.firmness if key in knowledge.names else math.inf for key in knowledge.keys]
    priors = torch.tensor(firmness).to(examples)

    targets = one_hot(labels, len(priors)).double()
    noise = settings.answer_noise + settings.distrust * _contradiction(examples, targets, settings) ** 4
    # The process learns only what the examples' own clusters do not say already. Label -1 has no column.
    prior_scores = one_hot(leaf_labels[leaves] + 1, len(priors) + 1)[:, 1:] * priors.nan_to_num(posinf=0)
    counts = targets.sum(0)
    relative_counts = (counts * counts.count_nonzero() / counts.sum()).where(counts > 0, 1)
    return Classifier(
        examples=examples,
        labels=labels,
        leaves=leaves,
        coefficients=GaussianProcess(examples, noise).coefficients(targets - prior_scores),
        balance=relative_counts**-settings.balance,
        priors=priors,
    )


def _contradiction(examples: Tensor, targets: Tensor, settings: TeachingSettings) -> Tensor:
    """For each answer, by how much all the others prefer another class at its pixel."""
    scores = GaussianProcess(examples, settings.answer_noise).leave_one_out(targets)
    best = scores.masked_fill(targets.sum(0) == 0, -torch.inf).amax(1)
    return best - (scores * targets).sum(1)
