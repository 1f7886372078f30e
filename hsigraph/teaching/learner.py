"""Naming a scene's materials from a few answers, with no refit."""

from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from functools import cached_property
from os import PathLike
from types import MappingProxyType
from typing import Any

from hsigraph.errors import InputError, check_integer
from hsigraph.models import DescribedScene, Maps, Model, StoredModel, window_ranges
from hsigraph.runtime import numerical
from hsigraph.teaching.knowledge import Knowledge, Lesson, Position
from hsigraph.teaching.queries import Place, Queries
from hsigraph.teaching.settings import TeachingSettings
from hsigraph.teaching.training import taught_model

Oracle = Callable[[int, int], Hashable | None]

_MOST_SKIPS = 20_000  # in a row; a truth may label one pixel in a thousand


def not_a_valid_pixel(row: int, col: int) -> InputError:
    return InputError(f"The answer at row {row}, column {col} is not on a valid pixel. Remove it.")


class Learner:
    """Takes answers one at a time, and chooses the next pixel to ask about. ``Auto.learner(scene)`` makes one.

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
        self._declined: set[Place] = set()
        self.knowledge = self._start

    @property
    def answers(self) -> Mapping[Position, Hashable]:
        """The class given for each ``(row, col)``."""
        names = self.knowledge.names
        return MappingProxyType(
            {at: names[lesson.key] for lesson in self.knowledge.lessons for at in lesson.pixels}
        )

    @property
    def classes(self) -> list[Any]:
        """What each label stands for: the classes in the order first given, then None for each unnamed cluster."""
        return [self.knowledge.names.get(key) for key in self.knowledge.keys]

    def answer(self, row: int, col: int, name: Hashable) -> None:
        """Give a pixel's class, or correct it."""
        self.answer_all({(row, col): name})

    def answer_all(self, answers: Mapping[Position, Hashable]) -> None:
        """Give the classes of many pixels, by ``(row, col)``. If one is not on a valid pixel, none is taken."""
        checked = {self._checked(*position): name for position, name in answers.items()}
        self._start_again_with({**self.answers, **checked})

    def forget(self, row: int, col: int) -> None:
        """Take back an answer or a skip."""
        position = self._checked(row, col)
        self._declined.discard((0, *position))
        self._start_again_with({at: name for at, name in self.answers.items() if at != position})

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
        return StoredModel(self.model(), self._scenes[0].tiles.sensor, self.classes)

    @numerical
    def model(self) -> Model:
        if self._taught[0] is not self.knowledge:
            identities = [scene.tiles.identity for scene in self._scenes]
            self._taught = (
                self.knowledge,
                taught_model(self._clustering, self.knowledge, identities, self._settings),
            )
        return self._taught[1]

    @numerical
    def lesson(self, key: int, scene: int, pixels: Sequence[Position]) -> Lesson:
        # A few pixels, spread along the stroke, are its examples. There are none if those are not valid.
        count = self._settings.examples_per_stroke
        spread = dict.fromkeys(pixels[int((i + 0.5) * len(pixels) / count)] for i in range(count))
        examples = {at: example for at in spread if (example := self._scenes[scene].example(*at))}
        return Lesson(key, scene, list(dict.fromkeys([*examples, *pixels])), list(examples.values()))

    @numerical
    def questions(self, count: int, *, pending: Sequence[Place] = ()) -> list[Place]:
        answered = [(lesson.scene, *pixel) for lesson in self.knowledge.lessons for pixel in lesson.pixels]
        return self._queries.best(
            count,
            self.model().classifier,
            closed=[*answered, *self._declined],
            pending=[*pending, *self.knowledge.skipped],
        )

    @cached_property
    def _queries(self) -> Queries:
        return Queries.among(self._scenes, self._settings)

    def _start_again_with(self, answers: dict[Position, Hashable]) -> None:
        """So a class whose last answer has gone is gone too, and its cluster is unnamed again."""
        classes = dict.fromkeys(answers.values())
        keys = {name: len(self._start.owners) + number for number, name in enumerate(classes)}
        earlier = {lesson.pixels[0]: lesson for lesson in self.knowledge.lessons}
        lessons = []
        for position, name in answers.items():
            lesson = earlier.get(position) or self.lesson(keys[name], 0, [position])
            if not lesson.examples:
                raise not_a_valid_pixel(*position)
            lessons.append(lesson._replace(key=keys[name]))
        names = {key: name for name, key in keys.items()}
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

    def _checked(self, row: int, col: int) -> Position:
        n_rows, n_cols, _ = self._scenes[0].tiles.source.shape
        if row not in range(n_rows) or col not in range(n_cols):
            raise not_a_valid_pixel(row, col)
        return int(row), int(col)
