"""The pixel that is most worth asking about, in any of the sheets."""

import numpy as np
import torch

from hsigraph.methods.auto.model import Model
from hsigraph.methods.auto.queries import Queries
from hsigraph.methods.auto.recipe import Recipe
from hsigraph.runtime import make_generator
from hsigraph.view.legend import Legend
from hsigraph.view.sheet import Sheet


class Questions:
    def __init__(self, sheets: list[Sheet], model: Model) -> None:
        points, places = [], []
        for number, sheet in enumerate(sheets):
            if (described := sheet.overview.described) is not None:
                valid = torch.from_numpy(np.flatnonzero(sheet.overview.valid)).to(described.leaves.device)
                points.append(model.points(described[valid]))
                places.append(np.insert(np.argwhere(sheet.overview.valid) * sheet.step, 0, number, 1))
        self._queries, self._places = (
            Queries(torch.cat(points), Recipe(), make_generator(0)),
            np.concatenate(places),
        )
        self._codes = _codes(self._places)

    def next(self, legend: Legend, model: Model) -> tuple[int, int, int] | None:
        """The sheet, row and column; None if no pixel is left."""
        answered = self._among(
            [(lesson.sheet, *pixel) for lesson in legend.lessons for pixel in lesson.pixels]
        )
        skipped = self._among(legend.skipped)
        best = self._queries.ranked(model.classifier, skipped, answered, 1)
        return tuple(self._places[best[0]].tolist()) if best else None

    def _among(self, places: object) -> list[int]:
        return np.flatnonzero(np.isin(self._codes, _codes(places))).tolist()


def _codes(places: object) -> np.ndarray:
    return np.array(places, np.int64).reshape(-1, 3) @ [2**52, 2**22, 1]
