"""What a person marked on one scene, held as arrays."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
import torch
from numpy.typing import NDArray

from hsigraph.models import DescribedScene, Examples, bounds_of
from hsigraph.runtime import evenly

Integers = NDArray[np.int64]


@dataclass(frozen=True, eq=False, kw_only=True)
class Marks:
    """Valid pixels of one scene, of which those at the indices ``sampled`` are also held as ``examples``.

    Pixels with the same number in ``answers``, here or in other marks, are one click, stroke or polygon.
    ``kind`` is one of ``KINDS``. Examples that came with a model from another scene have no pixels.
    """

    scene: int
    kind: str
    pixels: Integers
    answers: Integers
    sampled: Integers
    examples: Examples

    @classmethod
    def without_pixels(cls, kind: str, examples: Examples) -> Self:
        none = np.zeros(0, np.int64)
        return cls(
            scene=-1, kind=kind, pixels=none.reshape(0, 2), answers=none, sampled=none, examples=examples
        )

    @classmethod
    def without_examples(cls, scene: int, pixels: Integers) -> Self:
        """Enough to say which pixels to erase."""
        none = Examples(torch.zeros(0, 0), torch.zeros(0, dtype=torch.int64))
        answers = np.zeros(len(pixels), np.int64)
        return replace(cls.without_pixels("paint", none), scene=scene, pixels=pixels, answers=answers)

    @cached_property
    def codes(self) -> Integers:
        """One number for each pixel."""
        return self.pixels @ np.array([2**32, 1])

    @cached_property
    def sorted_codes(self) -> Integers:
        """So that a large polygon is sorted once, and not for each answer that it is compared with."""
        return np.sort(self.codes)

    @cached_property
    def bounds(self) -> tuple[range, range]:
        return bounds_of(self.pixels)

    @cached_property
    def last_answer(self) -> int:
        return int(self.answers.max(initial=-1))

    def without(self, other: "Marks") -> Self | None:
        """The same object if they share no pixel, and None if nothing is left."""
        if self.scene != other.scene or not all(map(_overlap, self.bounds, other.bounds)):
            return self
        nearest = other.sorted_codes.searchsorted(self.codes).clip(max=len(other.codes) - 1)
        kept = other.sorted_codes[nearest] != self.codes
        if kept.all() or not kept.any():
            return self if kept.any() else None
        is_sampled = kept[self.sampled]
        return replace(
            self,
            pixels=self.pixels[kept],
            answers=self.answers[kept],
            sampled=kept.cumsum()[self.sampled[is_sampled]] - 1,
            examples=self.examples.select(is_sampled),
        )

    def answers_of_examples(self) -> Integers:
        return self.answers[self.sampled] if len(self.pixels) else np.arange(len(self.examples.leaves))


class Lesson(NamedTuple):
    """Marks to which a person gave the class ``key``."""

    key: int
    marks: Marks


def look_up(
    scene: DescribedScene,
    number: int,
    kind: str,
    pixels: Integers,
    keys: Integers,
    answers: Integers,
    most: int,
) -> list[Lesson]:
    """A lesson for each key that has valid pixels, with up to ``most`` examples. The scene is read once for all."""
    is_valid, examples = scene.examples(pixels, is_sampled := _spread(keys, most))
    if not is_valid.all():
        pixels, keys, answers = pixels[is_valid], keys[is_valid], answers[is_valid]
        is_sampled = _spread(keys, most)
        _, examples = scene.examples(pixels[is_sampled], is_sampled[is_sampled])
    lessons = []
    for key in np.unique(keys).tolist():
        own = keys == key
        marks = Marks(
            scene=number,
            kind=kind,
            pixels=pixels[own],
            answers=answers[own],
            sampled=np.flatnonzero(is_sampled[own]),
            examples=examples.select(own[is_sampled]),
        )
        lessons.append(Lesson(key, marks))
    return lessons


def _spread(keys: Integers, most: int) -> NDArray[np.bool_]:
    """Choose up to ``most`` places of each key, at even intervals."""
    chosen = np.zeros(len(keys), bool)
    for key in np.unique(keys):
        places = np.flatnonzero(keys == key)
        chosen[places[evenly(len(places), most, torch.device("cpu")).numpy()]] = True
    return chosen


def _overlap(first: range, second: range) -> bool:
    return first.start < second.stop and second.start < first.stop
