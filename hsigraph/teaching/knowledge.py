"""What a person has said about a map, and the rules for what an answer does."""

from collections import Counter
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

from hsigraph.models import Example

TAUGHT = -1  # the owner of a leaf whose pixels go to whichever class the answers suggest
_LEAST_SHARE = 1 / 3  # of a stroke's examples, for it to count as meant for a cluster

Position = tuple[int, int]


class Lesson(NamedTuple):
    """Pixels of one scene that a person gave the class ``key``. The first few of them are also its ``examples``."""

    key: int
    scene: int
    pixels: list[Position]
    examples: list[Example]


@dataclass(frozen=True, kw_only=True)
class Knowledge:
    """Each leaf of the hierarchy is owned by a class, or by ``TAUGHT``. A change gives new knowledge.

    A class goes by its key: the number of one of its leaves, or a number beyond the leaves if it has none. A class
    that is not in ``names`` is an unnamed cluster. ``halves`` are the clusters that a person split on purpose.
    ``skipped`` are the scene, row and column of pixels that a person could not name.
    """

    owners: tuple[int, ...]
    n_clusters: int
    names: dict[int, Any] = field(default_factory=dict)
    halves: frozenset[int] = frozenset()
    lessons: tuple[Lesson, ...] = ()
    skipped: tuple[tuple[int, int, int], ...] = ()

    @cached_property
    def keys(self) -> list[int]:
        """In the order of the labels: the classes as they were first named, and then the unnamed clusters."""
        return [*self.names, *sorted(set(self.owners) - {TAUGHT, *self.names})]

    @cached_property
    def labels(self) -> dict[int, int]:
        """The label of each key."""
        return {TAUGHT: -1} | {key: label for label, key in enumerate(self.keys)}

    def leaf_labels(self) -> list[int]:
        return [self.labels[owner] for owner in self.owners]

    def with_lessons(
        self, lessons: Sequence[Lesson], names: Mapping[int, Hashable], *, keep_unnamed: bool = False
    ) -> Self:
        """After these answers, whose classes have these ``names``.

        1. An unnamed cluster goes wholly to the classes that are taught in it. A named one changes only near answers.
        2. An answer replaces an earlier one for the same pixels.
        3. Once answers have made as many classes as there are clusters, the unnamed clusters go to them too.
        """
        names = self.names | dict(names)
        freed = {owner for lesson in lessons for owner in self._clusters_meant(lesson)} - set(names)
        answered = {(lesson.scene, pixel) for lesson in lessons for pixel in lesson.pixels}
        earlier = [lesson for lesson in self.lessons if not _is_replaced(lesson, answered)]
        new_classes = {lesson.key for lesson in (*earlier, *lessons)} - set(self.owners)
        if len(new_classes) >= self.n_clusters and not keep_unnamed:
            freed |= set(self.owners) - {*names, *self.halves}
        owners = tuple(TAUGHT if owner in freed else owner for owner in self.owners)
        return replace(self, owners=owners, names=names, lessons=(*earlier, *lessons))

    def _clusters_meant(self, lesson: Lesson) -> list[int]:
        hits = Counter(self.owners[example.leaf] for example in lesson.examples)
        return [owner for owner, count in hits.items() if count >= _LEAST_SHARE * len(lesson.examples)]


def _is_replaced(lesson: Lesson, answered: set[tuple[int, Position]]) -> bool:
    return bool(lesson.pixels) and all((lesson.scene, pixel) in answered for pixel in lesson.pixels)
