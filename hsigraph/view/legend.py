"""A map's classes, and the edits that change them. An edit gives a new legend, so undoing is going back to the last."""

import math
import re
import unicodedata
from collections import Counter
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from hsigraph.errors import InputError, check_integer
from hsigraph.methods.auto.hierarchy import ancestors
from hsigraph.report.colors import css, palette

TAUGHT = -1  # the owner of a leaf whose pixels go to whichever class the answers suggest
_FIRMNESS = 2.0  # a named cluster's prior, in units of one answer's score
_LEAST_SHARE = 1 / 3  # of a stroke, for it to count as meant for a cluster
_LONGEST_NAME = 100
_UNNAMED = re.compile(r"cluster \d+", re.IGNORECASE)


class Lesson(NamedTuple):
    """Pixels that a person gave a class. ``examples`` are some of them, as points of the model with their leaves."""

    key: int
    sheet: int
    pixels: list[tuple[int, int]]
    examples: list[tuple[Any, int]]


@dataclass(frozen=True, kw_only=True)
class Legend:
    """Each of the hierarchy's leaves has an owner. A class's key is one of its leaves, or beyond them if it has none.

    Classes in ``names`` and ``halves`` are a person's work, and the slider leaves them alone. Without ``parents``
    there is no hierarchy, and the leaves are a method's clusters.
    """

    owners: tuple[int, ...]
    parents: tuple[int, ...] | None
    count: int
    colors: dict[int, str]
    names: dict[int, str] = field(default_factory=dict)
    halves: frozenset[int] = frozenset()
    lessons: tuple[Lesson, ...] = ()
    skipped: tuple[tuple[int, int, int], ...] = ()

    @classmethod
    def of(
        cls,
        labels: list[int],
        names: list[str],
        colors: list[str],
        lessons: list[Lesson],
        firm: set[int],
        **rest: Any,
    ) -> Self:
        """From a map's label for each leaf. ``firm`` labels count as named, and the keys of ``lessons`` are labels."""
        keys = []
        for label, name in enumerate(names):
            own = [leaf for leaf, other in enumerate(labels) if other == label] or [len(labels) + label]
            keys.append(next((leaf for leaf in own if name == f"cluster {leaf + 1}"), own[0]))
        taught = firm | {lesson.key for lesson in lessons}
        return cls(
            owners=tuple(TAUGHT if label < 0 else keys[label] for label in labels),
            names={
                keys[i]: name for i, name in enumerate(names) if i in taught or not _UNNAMED.fullmatch(name)
            },
            colors=dict(zip(keys, colors, strict=True)),
            lessons=tuple(lesson._replace(key=keys[lesson.key]) for lesson in lessons),
            **rest,
        )

    @cached_property
    def keys(self) -> list[int]:
        """In the order of the labels."""
        return sorted({*self.owners, *self.names} - {TAUGHT})

    def name(self, key: int) -> str:
        return self.names.get(key, f"cluster {key + 1}")

    def groups(self) -> list[int]:
        """Each leaf's label, or -1."""
        return [-1 if owner == TAUGHT else self.keys.index(owner) for owner in self.owners]

    def priors(self) -> list[float]:
        return [_FIRMNESS if key in self.names else math.inf for key in self.keys]

    def can_split(self, key: int) -> bool:
        return self.owners.count(key) > 1

    def with_count(self, count: int) -> Self:
        if self.parents is None:
            raise InputError("This method has no hierarchy. Run it again with another n_clusters.")
        if check_integer("The number of clusters", count) > len(self.parents):
            raise InputError(
                f"This hierarchy goes down to {len(self.parents)} clusters. For more, fit that many."
            )
        cut, keys = ancestors(np.array(self.parents), count), dict[int, int]()
        owners = tuple(
            owner if owner in {TAUGHT, *self.names, *self.halves} else keys.setdefault(cut[leaf], leaf)
            for leaf, owner in enumerate(self.owners)
        )
        return replace(self, owners=owners, count=count)._colored()

    def merged(self, name: str, into: str) -> Self:
        gone, kept = self._key(name), self._key(into)
        if gone == kept:
            raise InputError("Choose two different classes to merge.")
        return replace(
            self,
            owners=tuple(kept if owner == gone else owner for owner in self.owners),
            names={key: text for key, text in self.names.items() if key != gone} | {kept: self.name(kept)},
            lessons=tuple(
                lesson._replace(key=kept) if lesson.key == gone else lesson for lesson in self.lessons
            ),
        )

    def split(self, name: str) -> Self:
        """Take off the branch that the hierarchy would part first."""
        if not self.can_split(key := self._key(name)):
            raise InputError(
                f"{name} has no parts to split. Teach a new class on some of its pixels instead."
            )
        first = next(leaf for leaf, owner in enumerate(self.owners) if owner == key != leaf)
        branch, owners = {first}, list(self.owners)
        for leaf, parent in enumerate(self.parents or ()):
            if parent in branch and leaf != key:
                branch.add(leaf)
        for leaf in branch:
            owners[leaf] = first if owners[leaf] == key else owners[leaf]
        return replace(self, owners=tuple(owners), halves=self.halves | {key, first})._colored()

    def renamed(self, name: str, to: str) -> Self:
        """Two classes of one name are one class."""
        key, other = self._key(name), self._find(to)
        if other not in (None, key):
            return self.merged(name, to)
        if _tidy(to) == self.name(key):
            return self
        return replace(self, names=self.names | {key: _new_name(to)})

    def recolored(self, name: str, color: str) -> Self:
        if not isinstance(color, str) or not re.fullmatch("#[0-9a-fA-F]{6}", color):
            raise InputError(f"A colour is written as #rrggbb, not {color!r}.")
        return replace(self, colors=self.colors | {self._key(name): color.lower()})

    def taught(
        self, name: str, sheet: int, pixels: list[tuple[int, int]], examples: list[tuple[Any, int]]
    ) -> Self:
        """An unnamed cluster goes to the classes taught in it. A named one changes only near the answers."""
        if (key := self._find(name)) is None:
            key, name = self._spare_key(), _new_name(name)
        else:
            name = self.name(key)
        names = self.names | {key: name}
        hits = Counter(self.owners[leaf] for _, leaf in examples)
        freed = {
            owner
            for owner, count in hits.items()
            if owner not in names and count >= _LEAST_SHARE * len(examples)
        }
        # An answer replaces an earlier one for the same pixel.
        earlier = [
            old
            for old in self.lessons
            if old.sheet != sheet or not old.pixels or set(old.pixels) - set(pixels)
        ]
        inherited = next((self.colors[owner] for owner in freed - {TAUGHT}), None)
        return replace(
            self,
            owners=tuple(TAUGHT if owner in freed else owner for owner in self.owners),
            names=names,
            colors=({key: inherited} if inherited else {}) | self.colors,
            lessons=(*earlier, Lesson(key, sheet, pixels, examples)),
        )._colored()

    def _spare_key(self) -> int:
        return max(len(self.owners) - 1, *self.colors) + 1

    def _find(self, name: str) -> int | None:
        return next((key for key in self.keys if self.name(key).casefold() == _tidy(name).casefold()), None)

    def _key(self, name: str) -> int:
        if (key := self._find(name)) is None:
            raise InputError(
                f"There is no class {name!r}. Choose from: {', '.join(map(self.name, self.keys))}."
            )
        return key

    def _colored(self) -> Self:
        """A class keeps the colour it has had. A new one gets the first that no class on the map has."""
        colors = dict(self.colors)
        if new := [key for key in self.keys if key not in colors]:
            used = {colors[key] for key in self.keys if key in colors}
            choices = [
                color for color in map(css, palette(len(self.keys) + len(colors))) if color not in used
            ]
            # A cluster that is out of sight may come back, with its colour.
            choices.sort(key=lambda color: new[0] < len(self.owners) and color in colors.values())
            colors |= dict(zip(new, choices, strict=False))
        return replace(self, colors=colors)


def _tidy(name: str) -> str:
    if not isinstance(name, str):
        raise InputError(f"A class's name is text, not {name!r}.")
    return unicodedata.normalize("NFC", "".join(filter(str.isprintable, " ".join(name.split()))))


def _new_name(name: str) -> str:
    if not 0 < len(name := _tidy(name)) <= _LONGEST_NAME:
        raise InputError(f"A name needs 1 to {_LONGEST_NAME} characters.")
    if _UNNAMED.fullmatch(name):
        raise InputError(f"Names like {name!r} are kept for unnamed clusters. Choose another.")
    return name
