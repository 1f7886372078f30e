"""Which pixel to ask about next."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from hsigraph.models import Classifier, DescribedScene, best_and_margin
from hsigraph.runtime import make_generator
from hsigraph.solvers import GaussianProcess
from hsigraph.solvers.codebook import Codebook
from hsigraph.solvers.kmeans import cluster_means
from hsigraph.teaching.lessons import Integers
from hsigraph.teaching.settings import TeachingSettings

Place = tuple[int, int, int]  # a scene, a row and a column


@dataclass(frozen=True, kw_only=True)
class Queries:
    """A pixel is worth asking about if its cell is far from every answer, or between two classes.

    The n-th most typical pixel of a cell counts for ``sqrt(size of the cell / n)``. So rare classes are found, and
    a skip soon leads elsewhere.
    """

    places: NDArray[np.int64]  # of the pixels to choose from, in rising order
    codes: NDArray[np.int64]  # one number for each place
    cells: Tensor
    typicality: Tensor
    centroids: Tensor
    n_clustered: int
    importance: Tensor
    answer_noise: float

    @classmethod
    def among(cls, scenes: Sequence[DescribedScene], settings: TeachingSettings) -> Self:
        found = {number: pixels for number, scene in enumerate(scenes) if (pixels := scene.valid_pixels())}
        places = np.concatenate(
            [np.insert(positions, 0, number, 1) for number, (positions, _) in found.items()]
        )
        points = torch.cat([points for _, points in found.values()])
        n_clustered = scenes[0].model.n_clustered
        codebook = Codebook.learn(points[None, :, :n_clustered], settings.n_cells, make_generator(0))
        return cls(
            places=places,
            codes=_codes(places),
            cells=codebook.cells[0].cpu(),
            typicality=(1 + codebook.ranks().cpu()) ** -0.5,
            centroids=cluster_means(points, codebook.cells[0], codebook.sizes.shape[1])[0],
            n_clustered=n_clustered,
            importance=codebook.sizes[0] ** 0.5,
            answer_noise=settings.answer_noise,
        )

    def best(
        self, count: int, classifier: Classifier | None, *, closed: Integers, pending: Integers
    ) -> list[Place]:
        """The best pixels that are not ``closed``, as if the ``pending`` ones were answered too."""
        pending_pixels = self._indices(pending)
        worth = (
            self._worth_of_cells(classifier, self.cells[pending_pixels]).cpu()[self.cells] * self.typicality
        )
        worth[pending_pixels] = -1
        worth[self._indices(closed)] = -1
        best = worth.topk(min(count, len(worth)))
        return list(map(tuple, self.places[best.indices[best.values >= 0].numpy()].tolist()))

    def _indices(self, places: Integers) -> Tensor:
        """Of those places that are among the pixels to choose from."""
        codes = _codes(places)
        indices = np.searchsorted(self.codes, codes).clip(max=len(self.codes) - 1)
        return torch.from_numpy(indices[self.codes[indices] == codes])

    def _worth_of_cells(self, classifier: Classifier | None, pending_cells: Tensor) -> Tensor:
        centroids = self.centroids[:, : self.n_clustered]
        known = centroids[pending_cells.to(centroids.device)]
        worth = self.importance
        if classifier is not None:
            known = torch.cat([classifier.examples[:, : self.n_clustered], known])
            worth = worth * (1 - best_and_margin(classifier.evidence(self.centroids))[1].clamp(0, 1))
        if len(known):
            worth = worth * GaussianProcess(known, self.answer_noise).variance(centroids).sqrt().float()
        return worth


def _codes(places: NDArray[np.int64]) -> NDArray[np.int64]:
    return places @ np.array([2**52, 2**22, 1])
