"""The answers that ``Auto`` was given, as one mapping for each scene."""

import warnings
from collections.abc import Sequence
from typing import Any

from hsigraph.errors import DataWarning, InputError
from hsigraph.labelled import LabelledPixels
from hsigraph.methods.asking import Answers, check_help
from hsigraph.teaching import Learner


def for_each_scene(answers: Any, n_scenes: int) -> list[Answers]:
    if not isinstance(answers, list | tuple):
        check_help(answers, None)
        answers = [answers] if answers else [None] * n_scenes
    if len(answers) != n_scenes:
        raise InputError(
            f"Give answers as a list with one entry for each of the {n_scenes} scenes, or None there."
        )
    for own in answers:
        check_help(own, None)
    return [own or {} for own in answers]


def training_classes(answers: Sequence[Answers]) -> list[Any]:
    """The classes of training data, as from polygons or a raster. A dict of a few answers has none."""
    classes = (name for own in answers if isinstance(own, LabelledPixels) for name in own.classes)
    return list(dict.fromkeys(classes))


def teach(learner: Learner, answers: Sequence[Answers], *, has_every_class: bool) -> None:
    """With ``has_every_class``, no cluster stays unnamed."""
    if has_every_class:
        learner.give_up_clusters()
    learner.add(answers)
    if missing := [str(name) for name in training_classes(answers) if name not in learner.classes]:
        if not learner.knowledge.lessons:
            raise InputError("None of the answers is on a valid pixel. Check that they belong to this scene.")
        message = f"No answer for {', '.join(missing)} is on a valid pixel, so the map has no such class."
        warnings.warn(message, DataWarning, stacklevel=4)
