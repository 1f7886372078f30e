"""The lessons that a stored model was taught, so that teaching can go on."""

from collections.abc import Iterator, Sequence

import numpy as np
import torch
from torch import Tensor

from hsigraph.models import KINDS, DescribedScene, Examples, Model
from hsigraph.teaching.lessons import Integers, Lesson, Marks, look_up


def stored_lessons(model: Model, scenes: Sequence[DescribedScene], most: int) -> list[Lesson]:
    """With the model's labels as their keys.

    The pixels that were marked in these scenes are looked up again. If any were marked in other scenes, the model's
    own examples stand for those.
    """
    named = _named(model)
    lessons = []
    for number, scene in enumerate(scenes):
        is_here = named[:, 0] == scene.tiles.identity
        for place, kind in enumerate(KINDS):
            own = named[is_here & (named[:, 5] == place)]
            # Examples are looked up by class, and the others an answer at a time.
            keys = own[:, 3] if kind == "example" else own[:, 4]
            label_of_key = dict(zip(keys.tolist(), own[:, 3].tolist(), strict=True))
            found = look_up(scene, number, kind, own[:, 1:3], keys, own[:, 4], most)
            lessons += [Lesson(label_of_key[key], marks) for key, marks in found]
        named = named[~is_here]
    return [*_from_other_scenes(model, {KINDS[place] for place in named[:, 5].tolist()}), *lessons]


def _named(model: Model) -> Integers:
    """Rows of (identity, row, col, label, answer, kind). In format 2, each pixel is an example of its own."""
    if model.named_pixels is None:
        return np.zeros((0, 6), np.int64)
    pixels = model.named_pixels.cpu().numpy()
    if model.named_answers is None:
        return np.column_stack([pixels, np.arange(len(pixels)), np.full(len(pixels), KINDS.index("example"))])
    return np.hstack([pixels, model.named_answers.cpu().numpy()])


def _from_other_scenes(model: Model, kinds: set[str]) -> Iterator[Lesson]:
    if (classifier := model.classifier) is not None and ("example" in kinds or model.named_pixels is None):
        yield from _by_label("example", Examples(classifier.examples, classifier.leaves), classifier.labels)
    if (corrections := model.corrections) is not None and "correction" in kinds:
        examples = Examples(corrections.examples / model.length_scale, torch.zeros_like(corrections.labels))
        yield from _by_label("correction", examples, corrections.labels)


def _by_label(kind: str, examples: Examples, labels: Tensor) -> Iterator[Lesson]:
    for label in labels.unique().tolist():
        yield Lesson(label, Marks.without_pixels(kind, examples.select(labels == label)))
