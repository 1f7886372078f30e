"""Naming a scene's materials from a few answers, with no refit."""

import math
from collections.abc import Hashable, Iterator, Mapping
from dataclasses import replace
from functools import cached_property
from os import PathLike
from types import MappingProxyType
from typing import Any

import numpy as np
import torch
from torch import Tensor

from hsigraph.errors import check_integer
from hsigraph.features.pixels import Pixels
from hsigraph.methods.asking import Oracle, not_a_valid_pixel
from hsigraph.methods.auto import storage
from hsigraph.methods.auto.model import Description, Model
from hsigraph.methods.auto.queries import Queries
from hsigraph.methods.auto.recipe import Recipe
from hsigraph.methods.auto.tiles import Maps, Tiles, window_ranges
from hsigraph.runtime import make_generator, numerical

Position = tuple[int, int]

_MOST_SKIPS = 20_000  # in a row; a truth may label one pixel in a thousand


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

    def __init__(
        self, model: Model, tiles: Tiles, sample: Pixels, step: int, described: Description, recipe: Recipe
    ) -> None:
        """``sample`` is every ``step``-th row and column of the scene, and ``described`` is its description."""
        self._clustering, self._tiles, self._recipe = model.untaught(), tiles, recipe
        self._sample, self._step, self._described = sample, step, described
        self._positions = step * sample.positions().cpu().numpy()
        self._index = sample.to_image(torch.arange(len(sample), device=sample.valid.device), -1).cpu().numpy()
        self._cluster_of_leaf = self._clustering.label_of_leaf().cpu()
        sizes = self._cluster_of_leaf[described.leaves.cpu()].bincount(minlength=model.n_clusters)
        self._by_size = sizes.argsort(descending=True, stable=True).tolist()
        self._answers: dict[Position, Hashable] = {}
        self._examples: dict[Position, tuple[Tensor, int]] = {}
        self._skipped: set[int] = set()
        self._taught: tuple[Model, list[Any]] | None = None

    @property
    def answers(self) -> Mapping[Position, Hashable]:
        """The class given for each ``(row, col)``."""
        return MappingProxyType(self._answers)

    @property
    def classes(self) -> list[Any]:
        """What each label stands for: the classes in the order first given, then None for each unnamed cluster."""
        return list(self._current()[1])

    @numerical
    def answer(self, row: int, col: int, name: Hashable) -> None:
        """Give a pixel's class, or correct it."""
        position = self._checked(row, col)
        if (pixel := self._sampled(position)) is not None and self._step == 1:
            described = self._described[pixel : pixel + 1]
        else:
            described = self._describe(position)
        self._examples[position] = self._clustering.points(described)[0], int(described.leaves)
        self._answers[position], self._taught = name, None

    def forget(self, row: int, col: int) -> None:
        """Take back an answer or a skip."""
        position = self._checked(row, col)
        self._answers.pop(position, None)
        self._skipped -= {self._sampled(position)}
        self._taught = None

    def skip(self, row: int, col: int) -> None:
        """Do not ask about this pixel again."""
        if (pixel := self._sampled(self._checked(row, col))) is not None:
            self._skipped.add(pixel)

    def ask(self, count: int = 1) -> list[Position]:
        """The ``count`` most useful pixels to name next, each unlike those before it; fewer if none is left."""
        chosen: list[int] = []
        for _ in range(check_integer("count", count, 0)):
            chosen += self._ranked(chosen, 1)
        return [(row, col) for row, col in self._positions[chosen].tolist()]

    def consult(self, oracle: Oracle, count: int) -> tuple[list[Position], int]:
        """Ask ``oracle(row, col)`` until it has given ``count`` classes; it returns None to skip.

        Returns the pixels answered, and how many were skipped.
        """
        answered, skipped_before = list[Position](), len(self._skipped)
        while len(answered) < count:
            for row, col in self._candidates():
                if (name := oracle(row, col)) is not None:
                    self.answer(row, col, name)
                    answered.append((row, col))
                    break
                self.skip(row, col)
            else:
                break
        return answered, len(self._skipped) - skipped_before

    @numerical
    def predict(self, rows: slice = slice(None), cols: slice = slice(None)) -> Maps:
        """The maps of the scene or of a window; labels index ``classes``. An answered pixel has its answer."""
        down, across = window_ranges(self._tiles.source, rows, cols)
        model = self._current()[0]
        if self._step > 1:
            return self._tiles.label(model, down, across)
        whole = self._tiles.lay_out(self._sample, model.maps(self._described))
        maps = Maps._make(np.asarray(image)[(rows, cols)[: whole.labels.ndim]] for image in whole)
        return self._tiles.pinned(maps, model.pins, down, across)

    def save(self, path: str | PathLike[str]) -> None:
        """Write the model with what it has been taught, for ``Auto.load``."""
        model, classes = self._current()
        storage.save(path, model, self._tiles.sensor, classes)

    @numerical
    def _current(self) -> tuple[Model, list[Any]]:
        """While fewer classes are named than there are clusters, the largest with no answer stay unnamed."""
        if not self._answers:
            return self._clustering, [None] * self._clustering.n_clusters
        if self._taught is None:
            classes = list(dict.fromkeys(self._answers.values()))
            labels = {position: classes.index(name) for position, name in self._answers.items()}
            examples = [(*self._examples[position], label) for position, label in labels.items()]
            clusters = self._cluster_of_leaf.tolist()
            answered, spare = (
                {clusters[leaf] for _, leaf, _ in examples},
                max(len(self._by_size) - len(classes), 0),
            )
            unnamed = [cluster for cluster in self._by_size if cluster not in answered][:spare]
            groups = [
                len(classes) + unnamed.index(cluster) if cluster in unnamed else -1 for cluster in clusters
            ]
            priors = [0.0] * len(classes) + [math.inf] * len(unnamed)
            pins = torch.tensor(
                [(self._tiles.identity, *position, label) for position, label in labels.items()]
            )
            model = replace(self._clustering.taught(groups, priors, examples, self._recipe), pins=pins)
            self._taught = model, classes + [None] * len(unnamed)
        return self._taught

    @cached_property
    def _queries(self) -> Queries:
        return Queries(self._clustering.points(self._described), self._recipe, make_generator(0))

    @numerical
    def _ranked(self, pending: list[int], count: int) -> list[int]:
        answered = [pixel for pixel in map(self._sampled, self._answers) if pixel is not None]
        return self._queries.ranked(
            self._current()[0].classifier, pending, [*answered, *self._skipped], count
        )

    def _candidates(self) -> Iterator[list[int]]:
        """Positions, best first, for a caller that skips each. Ranking many costs more, so a few come first."""
        for count in (100, 900, _MOST_SKIPS - 1000):
            yield from self._positions[self._ranked([], count)].tolist()

    def _checked(self, row: int, col: int) -> Position:
        n_rows, n_cols, _ = self._tiles.source.shape
        if row not in range(n_rows) or col not in range(n_cols):
            raise not_a_valid_pixel(row, col)
        return int(row), int(col)

    def _sampled(self, position: Position) -> int | None:
        """The pixel's index in the sample, if it is there."""
        (row, off_row), (col, off_col) = (divmod(at, self._step) for at in position)
        return None if off_row or off_col or self._index[row, col] < 0 else int(self._index[row, col])

    def _describe(self, position: Position) -> Description:
        """From the pixel's own surroundings in the scene."""
        row, col = position
        tile = self._tiles.read(range(row, row + 1), range(col, col + 1), self._clustering.margin)
        if tile is None:
            raise not_a_valid_pixel(row, col)
        return self._clustering.describe_tile(tile)
