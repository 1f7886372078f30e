"""From knowledge to a model. What an edit leaves unchanged is not worked out again."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
import torch
from torch import Tensor

from hsigraph.models import KINDS, Classifier, Corrections, DescribedScene, Examples, Model, Smoothing
from hsigraph.teaching.correcting import Footprint, corrections, footprint
from hsigraph.teaching.knowledge import Knowledge
from hsigraph.teaching.lessons import Lesson, Marks
from hsigraph.teaching.scales import Scales
from hsigraph.teaching.settings import TeachingSettings
from hsigraph.teaching.training import train


class Teacher:
    """Examples train a classifier, corrections mend its map, and every marked pixel keeps its answer."""

    def __init__(self, scenes: Sequence[DescribedScene], settings: TeachingSettings) -> None:
        self.scenes = scenes
        self.scales = Scales(scenes, settings)
        self._device = scenes[0].model.usual_misfit.device
        self._trained: tuple[Any, Classifier | None, Smoothing | None] = (None, None, None)
        self._footprints: WeakKeyDictionary[Marks, Footprint] = WeakKeyDictionary()

    def model(self, knowledge: Knowledge) -> Model:
        if self._trained[0] != (basis := _basis_of_classifier(knowledge)):
            self._trained = basis, *self._train(knowledge)
        named_pixels, named_answers = self._named(knowledge)
        return replace(
            self.scenes[0].model,
            leaf_labels=torch.tensor(knowledge.leaf_labels()).to(self._device),
            classifier=self._trained[1],
            smoothing=self._trained[2],
            corrections=self._corrections(knowledge),
            named_pixels=named_pixels,
            named_answers=named_answers,
        )

    def resume(self, knowledge: Knowledge, model: Model) -> None:
        """Keep a stored model's classifier for as long as the examples are these."""
        self._trained = _basis_of_classifier(knowledge), model.classifier, model.smoothing

    def _train(self, knowledge: Knowledge) -> tuple[Classifier | None, Smoothing | None]:
        if not (lessons := knowledge.of_kind("example")):
            return None, None
        settings = self.scales.settings
        priors = torch.tensor(
            [settings.firmness if key in knowledge.names else math.inf for key in knowledge.keys]
        )
        leaf_labels = torch.tensor(knowledge.leaf_labels()).to(self._device)
        examples, labels = labelled_examples(lessons, knowledge)
        classifier = train(examples, labels, leaf_labels, priors.to(self._device), self.scales)
        if all(scene.tiles.is_table for scene in self.scenes):
            return classifier, None
        strength = min(settings.smoothing * len(labels) / len(labels.unique()), settings.most_smoothing)
        return classifier, Smoothing(
            strength=strength,
            anchoring=settings.anchoring,
            bandwidth=settings.bandwidth * self.scales.usual_step,
            contrast=settings.contrast,
        )

    def _corrections(self, knowledge: Knowledge) -> Corrections | None:
        if not (lessons := knowledge.of_kind("correction")):
            return None
        footprints = []
        for key, marks in lessons:
            if len(marks.pixels) and not self.scenes[marks.scene].tiles.is_table:
                if marks not in self._footprints:
                    self._footprints[marks] = footprint(self.scenes[marks.scene], marks, self.scales)
                footprints.append((knowledge.labels[key], self._footprints[marks]))
        return corrections(
            *labelled_examples(lessons, knowledge), footprints, len(knowledge.keys), self.scales
        )

    def _named(self, knowledge: Knowledge) -> tuple[Tensor, Tensor] | tuple[None, None]:
        """The model's ``named_pixels`` and ``named_answers``."""
        tables = []
        for key, marks in knowledge.lessons:
            if len(marks.pixels):
                table = np.empty((len(marks.pixels), 6), np.int64)
                table[:, 0] = self.scenes[marks.scene].tiles.identity
                table[:, 1:3] = marks.pixels
                table[:, 3] = knowledge.labels[key]
                table[:, 4] = marks.answers
                table[:, 5] = KINDS.index(marks.kind)
                tables.append(table)
        if not tables:
            return None, None
        named = torch.from_numpy(np.concatenate(tables)).to(self._device)
        return named[:, :4], named[:, 4:]


def labelled_examples(lessons: Sequence[Lesson], knowledge: Knowledge) -> tuple[Examples, Tensor]:
    """The examples of some lessons, one after another, and their labels."""
    examples = Examples.joined([lesson.marks.examples for lesson in lessons])
    counts = [len(lesson.marks.examples.leaves) for lesson in lessons]
    labels = np.repeat([knowledge.labels[lesson.key] for lesson in lessons], counts)
    return examples, torch.from_numpy(labels).to(examples.leaves.device)


def _basis_of_classifier(knowledge: Knowledge) -> Any:
    """All that a classifier depends on."""
    lessons = [(knowledge.labels[key], marks) for key, marks in knowledge.of_kind("example")]
    return lessons, knowledge.leaf_labels(), [key in knowledge.names for key in knowledge.keys]
