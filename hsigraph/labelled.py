"""Pixels whose classes a person knows: a few clicks, or all the pixels of many polygons."""

from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

Position = tuple[int, int]


@dataclass(frozen=True, eq=False, kw_only=True)
class LabelledPixels(Mapping[Position, Hashable]):
    """A mapping from ``(row, col)`` to a class, held as arrays so that it can be large.

    Parameters
    ----------
    positions : (n, 2) int array
        Rows and columns in the scene. No position occurs twice.
    labels : (n,) int array
        For each pixel, its class's place in ``classes``.
    classes : list
        The classes' names.
    codes : dict, optional
        For a class's name, the whole number that stands for it in the maps that are written.
    groups : (n,) int array, optional
        For each pixel, the number of its polygon. Accuracy is then measured on whole polygons left out.

    Examples
    --------
    >>> known = LabelledPixels.of({(0, 1): "clay", (4, 4): "sand", (5, 4): "sand"})
    >>> known.labels.tolist(), known.classes, known[4, 4]
    ([0, 1, 1], ['clay', 'sand'], 'sand')
    """

    positions: NDArray[np.int64]
    labels: NDArray[np.int64]
    classes: list[Hashable]
    codes: Mapping[Hashable, int] = field(default_factory=dict)
    groups: NDArray[np.int64] | None = None

    @classmethod
    def of(cls, answers: Mapping[Position, Hashable]) -> "LabelledPixels":
        """From a dict. Its classes come in the order in which it first has them."""
        if isinstance(answers, LabelledPixels):
            return answers
        numbers = {name: number for number, name in enumerate(dict.fromkeys(answers.values()))}
        return cls(
            positions=np.array(list(answers), np.int64).reshape(-1, 2),
            labels=np.array([numbers[name] for name in answers.values()], np.int64),
            classes=list(numbers),
        )

    def select(self, chosen: NDArray[Any]) -> Self:
        """The pixels that a mask or an index chooses, with all the classes."""
        groups = None if self.groups is None else self.groups[chosen]
        return replace(self, positions=self.positions[chosen], labels=self.labels[chosen], groups=groups)

    def __len__(self) -> int:
        return len(self.labels)

    def __iter__(self) -> Iterator[Position]:
        return ((row, col) for row, col in self.positions.tolist())

    def __getitem__(self, position: Position) -> Hashable:
        return self.classes[self.labels[self._index[position]]]

    @cached_property
    def _index(self) -> dict[Position, int]:
        return {position: index for index, position in enumerate(self)}
