"""What a person has said about a map, and the rules for what an answer does."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from hsigraph.teaching.lessons import Integers, Lesson, Marks

TAUGHT = -1  # the owner of a leaf whose pixels go to whichever class the examples suggest
_LEAST_SHARE = 1 / 3  # of an answer's examples, for it to count as meant for a cluster


@dataclass(frozen=True, kw_only=True)
class Knowledge:
    """Each leaf of the hierarchy is owned by a class, or by ``TAUGHT``. A change gives new knowledge.

    A class goes by its key: the number of one of its leaves, or a number beyond the leaves if it has none. A class
    that is not in ``names`` is an unnamed cluster. ``halves`` are the clusters that a person split on purpose.
    ``skipped`` are the scene, row and column of pixels that a person could not name. ``former_owners`` has the
    unnamed cluster that each leaf was in before examples took it.
    """

    owners: tuple[int, ...]
    n_clusters: int
    names: dict[int, Any] = field(default_factory=dict)
    halves: frozenset[int] = frozenset()
    lessons: tuple[Lesson, ...] = ()
    skipped: tuple[tuple[int, int, int], ...] = ()
    former_owners: dict[int, int] = field(default_factory=dict)

    @cached_property
    def keys(self) -> list[int]:
        """In the order of the labels: the classes as they were first named, and then the unnamed clusters."""
        return [*self.names, *sorted(set(self.owners) - {TAUGHT, *self.names})]

    @cached_property
    def labels(self) -> dict[int, int]:
        """The label of each key."""
        return {TAUGHT: -1} | {key: label for label, key in enumerate(self.keys)}

    @cached_property
    def next_answer(self) -> int:
        """A number that no answer has, nor any above it."""
        return 1 + max((marks.last_answer for _, marks in self.lessons), default=-1)

    def leaf_labels(self) -> list[int]:
        return [self.labels[owner] for owner in self.owners]

    def of_kind(self, kind: str) -> list[Lesson]:
        """Those lessons that have examples."""
        return [one for one in self.lessons if one.marks.kind == kind and len(one.marks.examples.leaves)]

    def usual_kind(self, marks: Marks) -> str:
        """An answer on named clusters is a correction. Anywhere else it is an example."""
        meant = self._clusters_meant(marks) or set(self._owners_of(marks).tolist())
        return "correction" if meant <= set(self.names) else "example"

    def with_lessons(
        self, lessons: Sequence[Lesson], names: Mapping[int, Hashable], *, keep_unnamed: bool = False
    ) -> Self:
        """After these answers, which share no pixel, and whose classes have these ``names``.

        1. An answer replaces an earlier one at the same pixels.
        2. An unnamed cluster goes wholly to the classes whose examples lie in it.
        3. Once examples have made as many classes as there are clusters, the unnamed clusters go to them too.
        """
        names = self.names | dict(names)
        after = self.without([lesson.marks for lesson in lessons])
        after = replace(after, names=names, lessons=(*after.lessons, *lessons))
        examples = [lesson.marks for lesson in lessons if lesson.marks.kind == "example"]
        freed = {owner for marks in examples for owner in self._clusters_meant(marks)} - set(names)
        new_classes = {lesson.key for lesson in after.of_kind("example")} - set(self.owners)
        if examples and len(new_classes) >= self.n_clusters and not keep_unnamed:
            freed |= set(self.owners) - {*names, *self.halves}
        taken = {leaf: owner for leaf, owner in enumerate(self.owners) if owner in freed and owner != TAUGHT}
        return replace(
            after,
            owners=tuple(TAUGHT if owner in freed else owner for owner in self.owners),
            former_owners=self.former_owners | taken,
        )

    def without(self, erased: Sequence[Marks]) -> Self:
        """With no answers at these pixels. Classes and clusters stay as they are."""
        lessons = self.lessons
        for marks in erased if lessons else ():
            lessons = tuple(Lesson(key, left) for key, own in lessons if (left := own.without(marks)))
        return replace(self, lessons=lessons)

    def with_clusters_restored(self) -> Self:
        """An unnamed cluster comes back if the examples that are left would not have taken it."""
        owners = tuple(self.former_owners.get(leaf, owner) for leaf, owner in enumerate(self.owners))
        untaught = replace(self, owners=owners, lessons=(), former_owners={})
        again = untaught.with_lessons(self.lessons, {}).former_owners
        taken = {leaf: owner for leaf, owner in self.former_owners.items() if leaf in again}
        owners = tuple(TAUGHT if leaf in taken else owner for leaf, owner in enumerate(owners))
        return replace(self, owners=owners, former_owners=taken)

    def without_empty_classes(self) -> Self:
        """A class that has neither a cluster nor an answer is gone."""
        used = {*self.owners, *(lesson.key for lesson in self.lessons)}
        return replace(self, names={key: name for key, name in self.names.items() if key in used})

    def _owners_of(self, marks: Marks) -> Integers:
        return np.array(self.owners)[marks.examples.leaves.cpu().numpy()]

    def _clusters_meant(self, marks: Marks) -> set[int]:
        _, answers, sizes = np.unique(marks.answers_of_examples(), return_inverse=True, return_counts=True)
        stride = max(self.owners) + 2
        pairs, hits = np.unique(answers * stride + self._owners_of(marks) + 1, return_counts=True)
        return set((pairs[hits >= _LEAST_SHARE * sizes[pairs // stride]] % stride - 1).tolist())
