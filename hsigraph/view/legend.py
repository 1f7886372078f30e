"""A map's classes as the viewer shows them: their names, colours and codes, and the edits that rearrange clusters."""

import re
import unicodedata
from collections.abc import Sequence, Set
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import NDArray

from hsigraph.errors import InputError, check_integer
from hsigraph.io.answers.placing import LARGEST_CODE
from hsigraph.report import css, oklab, palette
from hsigraph.solvers.ward import cut_tree
from hsigraph.teaching import TAUGHT, Knowledge, Lesson, Marks

_LONGEST_NAME = 100
_ALIKE = 0.06  # the distance in Oklab below which two colours are easily confused
_UNNAMED = re.compile(r"cluster \d+", re.IGNORECASE)


@dataclass(frozen=True, kw_only=True)
class Legend(Knowledge):
    """An edit gives a new legend, so undoing is going back to the last.

    Classes in ``names`` and ``halves`` are a person's work, and the slider leaves them alone. Without ``parents``
    there is no hierarchy, and the leaves are a method's clusters. ``stored_keys`` are those of the stored map's labels.
    ``codes`` are those that a person chose.
    """

    stored_keys: tuple[int, ...]
    parents: tuple[int, ...] | None
    colors: dict[int, str]
    codes: dict[int, int] = field(default_factory=dict)
    uses_old_palette: bool = False

    @classmethod
    def of(
        cls,
        leaf_labels: list[int],
        names: list[str],
        colors: list[str],
        *,
        n_clusters: int,
        parents: tuple[int, ...] | None = None,
        lessons: Sequence[Lesson] = (),
        named: Set[int] = frozenset(),
        codes: Sequence[int | None] = (),
    ) -> Self:
        """From a stored map, in which classes go by their labels: so do ``lessons``, and the ``named`` classes."""
        keys = []
        for label, name in enumerate(names):
            own = [leaf for leaf, other in enumerate(leaf_labels) if other == label] or [
                len(leaf_labels) + label
            ]
            keys.append(next((leaf for leaf in own if name == f"cluster {leaf + 1}"), own[0]))
        named = {*named, *(lesson.key for lesson in lessons)}
        return cls(
            owners=tuple(TAUGHT if label < 0 else keys[label] for label in leaf_labels),
            n_clusters=n_clusters,
            names={
                keys[i]: name for i, name in enumerate(names) if i in named or not _UNNAMED.fullmatch(name)
            },
            lessons=tuple(lesson._replace(key=keys[lesson.key]) for lesson in lessons),
            stored_keys=tuple(keys),
            parents=parents,
            colors=dict(zip(keys, colors, strict=True)),
            codes={key: code for key, code in zip(keys, codes, strict=False) if code is not None},
        )

    @cached_property
    def keys(self) -> list[int]:
        """In the order of the labels. A class keeps its place in the legend when it is named."""
        keys = {*self.owners, *self.names} - {TAUGHT}
        return [key for key in self.stored_keys if key in keys] + sorted(keys.difference(self.stored_keys))

    def name(self, key: int) -> str:
        return self.names.get(key, f"cluster {key + 1}")

    def can_split(self, key: int) -> bool:
        return self.owners.count(key) > 1

    def with_count(self, n_clusters: int) -> Self:
        if self.parents is None:
            raise InputError("This method has no hierarchy. Run it again with another n_clusters.")
        if check_integer("The number of clusters", n_clusters) > len(self.parents):
            raise InputError(
                f"This hierarchy goes down to {len(self.parents)} clusters. For more, fit that many."
            )
        clusters = cut_tree(np.array(self.parents), n_clusters)
        kept = {TAUGHT, *self.names, *self.halves}
        first_leaves: dict[int, int] = {}
        owners = tuple(
            owner if owner in kept else first_leaves.setdefault(clusters[leaf], leaf)
            for leaf, owner in enumerate(self.owners)
        )
        return replace(self, owners=owners, n_clusters=n_clusters)._colored()

    def merged(self, name: str, into: str) -> Self:
        gone = self.key_of(name)
        kept = self.key_of(into)
        if gone == kept:
            raise InputError("Choose two different classes to merge.")
        inherited = {kept: self.codes[gone]} if gone in self.codes else {}
        return replace(
            self,
            owners=tuple(kept if owner == gone else owner for owner in self.owners),
            names={key: text for key, text in self.names.items() if key != gone} | {kept: self.name(kept)},
            codes=inherited | {key: code for key, code in self.codes.items() if key != gone},
            lessons=tuple(
                lesson._replace(key=kept) if lesson.key == gone else lesson for lesson in self.lessons
            ),
        )

    def split(self, name: str) -> Self:
        """Take off the branch that the hierarchy would part first."""
        if not self.can_split(key := self.key_of(name)):
            raise InputError(
                f"{name} has no parts to split. Teach a new class on some of its pixels instead."
            )
        first = next(leaf for leaf, owner in enumerate(self.owners) if owner == key != leaf)
        branch = {first}
        owners = list(self.owners)
        for leaf, parent in enumerate(self.parents or ()):
            if parent in branch and leaf != key:
                branch.add(leaf)
        for leaf in branch:
            owners[leaf] = first if owners[leaf] == key else owners[leaf]
        return replace(self, owners=tuple(owners), halves=self.halves | {key, first})._colored()

    def renamed(self, name: str, to: str) -> Self:
        """Two classes of one name are one class."""
        key = self.key_of(name)
        other = self._find(to)
        if other not in (None, key):
            return self.merged(name, to)
        if _tidy(to) == self.name(key):
            return self
        return replace(self, names=self.names | {key: _new_name(to)})

    def recolored(self, name: str, color: str) -> Self:
        if not isinstance(color, str) or not re.fullmatch("#[0-9a-fA-F]{6}", color):
            raise InputError(f"A colour is written as #rrggbb, not {color!r}.")
        return replace(self, colors=self.colors | {self.key_of(name): color.lower()})

    def recoded(self, name: str, code: int | None) -> Self:
        """A cluster that is given a code counts as named, so that the slider leaves it alone."""
        key = self.key_of(name)
        others = {other: own for other, own in self.codes.items() if other != key}
        if code is None:
            return replace(self, codes=others)
        if type(code) is not int or not 0 <= code <= LARGEST_CODE:
            raise InputError(f"A code is a whole number from 0 to {LARGEST_CODE:,}, not {code!r}.")
        if holders := [self.name(other) for other, own in others.items() if own == code]:
            raise InputError(f"{holders[0]} has the code {code} already. Change that one first.")
        return replace(self, codes=others | {key: code}, names=self.names | {key: self.name(key)})

    def with_class(self, name: str) -> tuple[Self, int]:
        """The legend with a class of this name, and its key."""
        key, name = self.class_called(name)
        return replace(self, names=self.names | {key: name})._colored(), key

    def offered_code(self, key: int, code: int | None) -> Self:
        """The class takes the code if it has none, and that is free."""
        is_free = key not in self.codes and code not in self.codes.values()
        return self.recoded(self.name(key), code) if is_free and key in self.names else self

    def class_called(self, name: str) -> tuple[int, str]:
        """The key and the spelling of the class of this name, which may be a new one."""
        if (key := self._find(name)) is not None:
            return key, self.name(key)
        return max(len(self.owners) - 1, *self.colors) + 1, _new_name(name)

    def taught(self, lesson: Lesson, name: str, *, keep_unnamed: bool = False) -> Self:
        """A new class that takes the place of a cluster takes its colour too."""
        legend = self.with_lessons([lesson], {lesson.key: name}, keep_unnamed=keep_unnamed)
        replaced = {self.owners[leaf] for leaf in lesson.marks.examples.leaves.tolist()} - {
            TAUGHT,
            *legend.owners,
        }
        inherited = {lesson.key: self.colors[min(replaced)]} if replaced else {}
        return replace(legend, colors=inherited | self.colors)._colored().made_whole()

    def colored_afresh(self, keys: Set[int]) -> Self:
        """So that new classes get the first colours, which the clusters that they replaced had."""
        return replace(
            self, colors={key: own for key, own in self.colors.items() if key not in keys}
        )._colored()

    def erased(self, marks: Sequence[Marks]) -> Self:
        """The clusters that only these answers took come back, and a class that only they made is gone."""
        return self.without(marks).tidied()

    def tidied(self) -> Self:
        legend = self.without_empty_classes()
        codes = {key: code for key, code in self.codes.items() if key in legend.names or key in self.owners}
        return replace(legend, codes=codes)._with_clusters_back().made_whole()

    def made_whole(self) -> Self:
        """Once the last example has gone, the leaves that were left to the examples are clusters again."""
        if TAUGHT not in self.owners or self.of_kind("example") or self.parents is None:
            return self
        clusters = cut_tree(np.array(self.parents), self.n_clusters)
        first_leaves: dict[int, int] = {}
        former_owners = {
            leaf: first_leaves.setdefault(clusters[leaf], leaf)
            for leaf, owner in enumerate(self.owners)
            if owner == TAUGHT and leaf not in self.former_owners
        }
        return replace(self, former_owners=self.former_owners | former_owners)._with_clusters_back()

    def _with_clusters_back(self) -> Self:
        """One whose colour has passed to a class gets another."""
        legend = self.with_clusters_restored()
        used = {self.colors[key] for key in self.keys}
        colors = {key: own for key, own in self.colors.items() if key in self.keys or own not in used}
        return replace(legend, colors=self.colors | replace(legend, colors=colors)._colored().colors)

    def _find(self, name: str) -> int | None:
        return next((key for key in self.keys if self.name(key).casefold() == _tidy(name).casefold()), None)

    def key_of(self, name: str) -> int:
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
            choices = self._other_colors(used, len(self.keys) + len(colors))
            # A cluster that is out of sight may come back, with its colour.
            choices.sort(key=lambda color: new[0] < len(self.owners) and color in colors.values())
            colors |= dict(zip(new, choices, strict=False))
        return replace(self, colors=colors)

    def _other_colors(self, used: Set[str], count: int) -> list[str]:
        """In the palette's order, but those that look like a used one come last."""
        choices = [
            css(color) for color in palette(count, is_old=self.uses_old_palette) if css(color) not in used
        ]
        if self.uses_old_palette or not used:
            return choices
        taken = oklab(np.array(list(map(rgb, used))))
        return sorted(
            choices, key=lambda own: bool(np.linalg.norm(oklab(rgb(own)) - taken, axis=1).min() < _ALIKE)
        )


def rgb(color: str) -> NDArray[np.uint8]:
    return np.frombuffer(bytes.fromhex(color[1:]), np.uint8)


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
