"""A legend's answers one by one: each click, stroke, polygon or imported shape."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from hsigraph.errors import InputError
from hsigraph.teaching import Knowledge, Lesson, Marks
from hsigraph.view.regions import Integers


@dataclass(frozen=True, eq=False, kw_only=True)
class AnswerTable:
    """A row for each answer, by rising number. One that lies in several files is described by its part in the first.

    ``lessons`` are places in ``knowledge.lessons``. ``boxes`` are the first and the last row and column, and each
    of the ``middles`` is one of the answer's own pixels.
    """

    knowledge: Knowledge
    numbers: Integers
    lessons: Integers
    sizes: Integers
    boxes: Integers
    middles: Integers

    @classmethod
    def of(cls, knowledge: Knowledge) -> Self:
        rows = [
            _rows_of(marks, place) for place, (_, marks) in enumerate(knowledge.lessons) if len(marks.pixels)
        ]
        table = np.concatenate([np.zeros((0, 9), np.int64), *rows])
        table = table[np.unique(table[:, 0], return_index=True)[1]]
        numbers, lessons, sizes = table[:, :3].T
        return cls(
            knowledge=knowledge,
            numbers=numbers,
            lessons=lessons,
            sizes=sizes,
            boxes=table[:, 3:7],
            middles=table[:, 7:],
        )

    def __len__(self) -> int:
        return len(self.numbers)

    def row(self, number: int) -> dict[str, Any]:
        place = self.numbers.searchsorted(number)
        key, marks = self.knowledge.lessons[self.lessons[place]]
        return {
            "number": int(number),
            "name": self.knowledge.names[key],
            "kind": marks.kind,
            "sheet": marks.scene,
            "pixels": int(self.sizes[place]),
            "box": self.boxes[place].tolist(),
            "at": self.middles[place].tolist(),
        }

    def counts_by_sheet(self, n_sheets: int) -> Integers:
        sheets = np.array([marks.scene for _, marks in self.knowledge.lessons], np.int64)
        return np.bincount(sheets[self.lessons], minlength=n_sheets)

    def number_at(self, sheet: int, row: int, col: int) -> int | None:
        for _, marks in self.knowledge.lessons:
            if marks.scene == sheet and row in marks.bounds[0] and col in marks.bounds[1]:
                for number in marks.answers[(marks.pixels == (row, col)).all(1)]:
                    return int(number)
        return None

    def shares_at(self, places: Integers) -> dict[int, float]:
        """For each example that holds any of these rows of (sheet, row, col), their share of its tested pixels."""
        numbers = [np.zeros(0, np.int64)]
        hits = [np.zeros(0, bool)]
        for _, marks in self.knowledge.of_kind("example"):
            if len(marks.pixels):
                own = Marks.without_examples(marks.scene, places[places[:, 0] == marks.scene, 1:])
                numbers.append(marks.answers_of_examples())
                hits.append(np.isin(marks.codes[marks.sampled], own.codes))
        distinct, inverse, counts = np.unique(
            np.concatenate(numbers), return_inverse=True, return_counts=True
        )
        shares = np.bincount(inverse, np.concatenate(hits)) / counts
        return dict(zip(distinct[shares > 0].tolist(), shares[shares > 0].tolist(), strict=True))


def _rows_of(marks: Marks, place: int) -> Integers:
    """For each answer: its number, ``place``, its size, its box, and its pixel that is nearest to the box's centre."""
    order = marks.answers.argsort(kind="stable")
    pixels = marks.pixels[order]
    numbers, firsts, sizes = np.unique(marks.answers[order], return_index=True, return_counts=True)
    starts = np.minimum.reduceat(pixels, firsts)
    ends = np.maximum.reduceat(pixels, firsts)
    distances = np.abs(2 * pixels - (starts + ends).repeat(sizes, 0)).sum(1)
    nearest = np.flatnonzero(distances == np.minimum.reduceat(distances, firsts).repeat(sizes))
    middles = pixels[nearest[nearest.searchsorted(firsts)]]
    return np.column_stack([numbers, np.full_like(numbers, place), sizes, starts, ends, middles])


def marks_of_answer(knowledge: Knowledge, number: int) -> list[Lesson]:
    """Its pixels in each file that it lies in, without their examples."""
    parts = [
        Lesson(key, replace(Marks.without_examples(marks.scene, marks.pixels[own]), kind=marks.kind))
        for key, marks in (knowledge.lessons if type(number) is int else ())
        if (own := marks.answers == number).any()
    ]
    if not parts:
        raise InputError(f"There is no answer {number!r}. It may have been deleted.")
    return parts
