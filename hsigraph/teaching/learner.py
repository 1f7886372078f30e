"""Naming a scene's materials from a few answers, with no refit."""

from collections.abc import Callable, Collection, Hashable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from os import PathLike
from types import MappingProxyType
from typing import Any

import numpy as np

from hsigraph.errors import InputError, check_integer
from hsigraph.labelled import LabelledPixels, Position
from hsigraph.models import DescribedScene, Maps, Model, StoredModel, window_ranges
from hsigraph.runtime import numerical
from hsigraph.teaching.knowledge import TAUGHT, Knowledge
from hsigraph.teaching.lessons import Integers, Lesson, look_up
from hsigraph.teaching.queries import Place, Queries
from hsigraph.teaching.resuming import stored_lessons
from hsigraph.teaching.review import Review, review
from hsigraph.teaching.settings import TeachingSettings
from hsigraph.teaching.teacher import Teacher

Oracle = Callable[[int, int], Hashable | None]

_MOST_SKIPS = 20_000  # in a row; a truth may label one pixel in a thousand
_LEAST_SAMPLE = 100  # of a class in one of many scenes


def not_a_valid_pixel(row: int, col: int) -> InputError:
    return InputError(f"The answer at row {row}, column {col} is not on a valid pixel. Remove it.")


class Learner:
    """Takes answers one at a time, and chooses the next pixel to ask about. ``Auto.learner(scene)`` makes one.

    An answer is an example of its class, and may change the map anywhere. A correction mends one patch.
    In a table, a spectrum's position is ``(row, 0)``.

    Examples
    --------
    >>> from hsigraph.datasets import synthetic_scene
    >>> from hsigraph.methods import Auto
    >>> scene = synthetic_scene(40, 40)
    >>> learner = Auto(5, random_state=0).fit(scene).learner(scene)
    >>> for _ in range(10):
    ...     [(row, col)] = learner.ask()
    ...     learner.answer(row, col, f"material {scene.truth[row, col]}")
    >>> learner.classes[learner.predict().labels[row, col]] == f"material {scene.truth[row, col]}"
    True
    """

    # The members with no docstring are for the viewer, which teaches several scenes and keeps its own history.

    def __init__(self, scenes: Sequence[DescribedScene], settings: TeachingSettings | None = None) -> None:
        self._scenes = scenes
        self._settings = settings or TeachingSettings()
        self._clustering = scenes[0].model
        owners = tuple(self._clustering.label_of_leaf().tolist())
        self._start = Knowledge(owners=owners, n_clusters=self._clustering.n_clusters)
        self._taught = self._start, self._clustering
        self._teacher = Teacher(scenes, self._settings)
        self._sample_size = max(self._settings.sample_size // len(scenes), _LEAST_SAMPLE)
        self._codes: dict[Hashable, int] = {}
        self._declined: set[Place] = set()
        self.knowledge = self._start

    @property
    def answers(self) -> Mapping[Position, Hashable]:
        """The class given for each ``(row, col)``."""
        names = self.knowledge.names
        lessons = self.knowledge.lessons
        return MappingProxyType(
            {(r, c): names[key] for key, marks in lessons for r, c in marks.pixels.tolist()}
        )

    @property
    def classes(self) -> list[Any]:
        """What each label stands for: the classes in the order first given, then None for each unnamed cluster."""
        return [self.knowledge.names.get(key) for key in self.knowledge.keys]

    def answer(self, row: int, col: int, name: Hashable) -> None:
        """Give a pixel as an example of a class, in place of any earlier answer there."""
        self.answer_all({(row, col): name})

    def answer_all(self, answers: Mapping[Position, Hashable]) -> None:
        """Give many examples, by ``(row, col)``. If one is not on a valid pixel, none is taken.

        ``LabelledPixels`` may be millions, and those of them that are not valid are passed over.
        """
        self.add([answers])

    def correct(self, pixels: Sequence[Position], name: Hashable) -> None:
        """Say that the patch at these pixels is of this class. What is joined to it or very like it follows."""
        self.add([dict.fromkeys(((row, col) for row, col in pixels), name)], "correction")

    def contradicted(self) -> list[Position]:
        """The examples that the other answers put firmly in another class. They are worth a second look."""
        return [(row, col) for _, row, col in self.review().contradicted.tolist()]

    def forget(self, row: int, col: int) -> None:
        """Take back an answer or a skip."""
        position = self._checked(row, col)
        self._declined.discard((0, *position))
        erased = [lesson.marks for lesson in self.look_up(0, "paint", np.array([position]))]
        self._start_again_with(self.knowledge.without(erased).lessons, self.knowledge.names)

    def skip(self, row: int, col: int) -> None:
        """Do not ask about this pixel again."""
        self._declined.add((0, *self._checked(row, col)))

    def ask(self, count: int = 1) -> list[Position]:
        """The ``count`` most useful pixels to name next, each unlike those before it; fewer if none is left."""
        chosen: list[Place] = []
        for _ in range(check_integer("count", count, 0)):
            chosen += self.questions(1, pending=chosen)
        return [(row, col) for _, row, col in chosen]

    def consult(self, oracle: Oracle, count: int) -> tuple[list[Position], int]:
        """Ask ``oracle(row, col)`` until it has given ``count`` classes; it returns None to skip.

        Returns the pixels answered, and how many were skipped.
        """
        answered: list[Position] = []
        declined_before = len(self._declined)
        while len(answered) < count and (position := self._first_answered(oracle)):
            answered.append(position)
        return answered, len(self._declined) - declined_before

    @numerical
    def predict(self, rows: slice = slice(None), cols: slice = slice(None)) -> Maps:
        """The maps of the scene or of a window; labels index ``classes``. An answered pixel has its answer."""
        scene = self._scenes[0]
        return scene.tiles.in_layout(
            scene.exact_maps(self.model(), *window_ranges(scene.tiles.source, rows, cols))
        )

    def save(self, path: str | PathLike[str]) -> None:
        """Write the model with what it has been taught, for ``Auto.load``."""
        self.stored().save(path)

    def stored(self) -> StoredModel:
        codes = [self._codes.get(name) for name in self.classes]
        return StoredModel(self.model(), self._scenes[0].tiles.sensor, self.classes, codes)

    @numerical
    def model(self) -> Model:
        if self._taught[0] is not self.knowledge:
            self._taught = self.knowledge, self._teacher.model(self.knowledge)
        return self._taught[1]

    @numerical
    def lessons_of(self, model: Model) -> list[Lesson]:
        return stored_lessons(model, self._scenes, self._sample_size)

    def resume(self, knowledge: Knowledge, model: Model) -> None:
        # So that a stored model gives its own map, until its answers change.
        self._teacher.resume(knowledge, model)
        self._taught = knowledge, model
        self.knowledge = knowledge

    def give_up_clusters(self) -> None:
        # Every pixel will then go to a class of the answers.
        self._start = replace(self._start, owners=(TAUGHT,) * len(self._start.owners))

    def add(self, answers: Sequence[Mapping[Position, Hashable]], kind: str = "example") -> None:
        # One mapping for each scene. A correction is one answer, and so is a polygon that lies in several scenes.
        keys = {name: key for key, name in self.knowledge.names.items()}
        first_answer = self.knowledge.next_answer
        lessons: list[Lesson] = []
        for scene, given in enumerate(answers):
            known = self._checked_answers(given, scene)
            for name in known.classes:
                keys.setdefault(name, max([len(self._start.owners) - 1, *keys.values()]) + 1)
            key_of_label = np.array([keys[name] for name in known.classes], np.int64)
            each_its_own = np.arange(len(known)) + sum(map(len, answers[:scene]))
            numbers = known.groups if known.groups is not None else each_its_own * (kind == "example")
            found = self.look_up(
                scene, kind, known.positions, key_of_label[known.labels], first_answer + numbers
            )
            if known is not given:
                _require_all(known, found)
            self._codes |= known.codes
            lessons += found
        earlier = self.knowledge.without([lesson.marks for lesson in lessons]).lessons
        self._start_again_with([*earlier, *lessons], {key: name for name, key in keys.items()})

    @numerical
    def look_up(
        self, scene: int, kind: str, pixels: Integers, keys: Integers | int = 0, answers: Integers | int = 0
    ) -> list[Lesson]:
        keys, answers = (np.broadcast_to(values, len(pixels)) for values in (keys, answers))
        return look_up(self._scenes[scene], scene, kind, pixels, keys, answers, self._sample_size)

    @numerical
    def review(self) -> Review:
        return review(self.knowledge, self._teacher.scales)

    @numerical
    def questions(self, count: int, *, pending: Sequence[Place] = ()) -> list[Place]:
        answered = [np.insert(marks.pixels, 0, marks.scene, 1) for _, marks in self.knowledge.lessons]
        return self._queries.best(
            count,
            self.model().classifier,
            closed=np.concatenate([_as_rows(self._declined), *answered]),
            pending=_as_rows([*pending, *self.knowledge.skipped]),
        )

    @cached_property
    def _queries(self) -> Queries:
        return Queries.among(self._scenes, self._settings)

    def _start_again_with(self, lessons: Sequence[Lesson], names: dict[int, Any]) -> None:
        """So a class whose last answer has gone is gone too, and its cluster is unnamed again."""
        used = {lesson.key for lesson in lessons}
        names = {key: name for key, name in names.items() if key in used}
        self.knowledge = self._start.with_lessons(lessons, names) if lessons else self._start

    def _first_answered(self, oracle: Oracle) -> Position | None:
        for _, row, col in self._candidates():
            if (name := oracle(row, col)) is not None:
                self.answer(row, col, name)
                return row, col
            self.skip(row, col)
        return None

    def _candidates(self) -> Iterator[Place]:
        """Best first, for a caller that skips each. Ranking many costs more, so a few come first."""
        for count in (100, 900, _MOST_SKIPS - 1000):
            yield from self.questions(count)

    def _checked(self, row: int, col: int, scene: int = 0) -> Position:
        n_rows, n_cols, _ = self._scenes[scene].tiles.source.shape
        if row not in range(n_rows) or col not in range(n_cols):
            raise not_a_valid_pixel(row, col)
        return int(row), int(col)

    def _checked_answers(self, answers: Mapping[Position, Hashable], scene: int) -> LabelledPixels:
        if not isinstance(answers, LabelledPixels):
            return LabelledPixels.of({self._checked(*at, scene): name for at, name in answers.items()})
        is_outside = (answers.positions < 0) | (
            answers.positions >= self._scenes[scene].tiles.source.shape[:2]
        )
        if is_outside.any():
            raise not_a_valid_pixel(*answers.positions[is_outside.any(1)][0])
        return answers


def _as_rows(places: Collection[Place]) -> Integers:
    return np.array(list(places), np.int64).reshape(-1, 3)


def _require_all(known: LabelledPixels, found: list[Lesson]) -> None:
    taken = {(row, col) for _, marks in found for row, col in marks.pixels.tolist()}
    if left_out := [position for position in known if position not in taken]:
        raise not_a_valid_pixel(*left_out[0])
