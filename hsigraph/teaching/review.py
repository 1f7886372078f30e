"""Testing the examples against one another, by cross-validation over whole answers."""

from dataclasses import dataclass

import numpy as np
import torch

from hsigraph.teaching.knowledge import TAUGHT, Knowledge
from hsigraph.teaching.lessons import Integers
from hsigraph.teaching.scales import Scales
from hsigraph.teaching.teacher import labelled_examples
from hsigraph.teaching.training import train

_FOLDS = 5
_CONTRADICTED = 0.5  # by how much the other answers must prefer another class


@dataclass(frozen=True, kw_only=True)
class Review:
    """``held_out[true, predicted]`` counts pixels. ``contradicted`` has rows of (scene, row, col).

    Both judge the classifier alone, with no spread along the graph, and only the pixels that were sampled. A class's
    only answer cannot be tested.
    """

    held_out: Integers
    contradicted: Integers


def review(knowledge: Knowledge, scales: Scales) -> Review:
    n_labels = len(knowledge.keys)
    lessons = [lesson for lesson in knowledge.of_kind("example") if len(lesson.marks.pixels)]
    counts = np.zeros((n_labels, n_labels))
    if not lessons:
        return Review(held_out=counts.astype(np.int64), contradicted=np.zeros((0, 3), np.int64))
    examples, labels = labelled_examples(lessons, knowledge)
    all_marks = [lesson.marks for lesson in lessons]
    places = np.concatenate(
        [np.insert(marks.pixels[marks.sampled], 0, marks.scene, 1) for marks in all_marks]
    )
    weights = np.concatenate([np.full(len(m.sampled), len(m.pixels) / len(m.sampled)) for m in all_marks])
    answers = np.concatenate([marks.answers_of_examples() for marks in all_marks])
    truth = labels.cpu().numpy()
    folds = _folds(truth, answers)

    no_leaf_labels = labels.new_full((len(knowledge.owners),), TAUGHT)
    no_priors = examples.points.new_zeros(n_labels)
    is_contradicted = np.zeros(len(truth), bool)
    for fold in np.unique(folds[folds >= 0]):
        left_out = folds == fold
        others = labels[torch.from_numpy(~left_out).to(labels.device)]
        classifier = train(examples.select(~left_out), others, no_leaf_labels, no_priors, scales)
        scores = (classifier.evidence(examples.select(left_out).points) * classifier.balance).cpu().numpy()
        np.add.at(counts, (truth[left_out], scores.argmax(1)), weights[left_out])
        own = np.take_along_axis(scores, truth[left_out, None], 1)[:, 0]
        is_contradicted[left_out] = scores.max(1) - own > _CONTRADICTED
    return Review(held_out=counts.round().astype(np.int64), contradicted=places[is_contradicted])


def _folds(labels: Integers, answers: Integers) -> Integers:
    """Deal each class's answers round the folds. A class's only answer is in none, and has -1."""
    folds = np.full(len(labels), -1)
    for label in np.unique(labels):
        distinct, numbers = np.unique(answers[labels == label], return_inverse=True)
        if len(distinct) > 1:
            folds[labels == label] = (numbers + label) % _FOLDS
    return folds
