"""Which pixel to ask about next."""

import torch
from torch import Tensor

from hsigraph.methods.auto.classifier import Classifier, kernel, margin
from hsigraph.methods.auto.recipe import Recipe
from hsigraph.methods.auto.sampling import Cells


class Queries:
    """A pixel is worth asking about if its cell is far from every answer or between two classes.

    A cell's size counts for little, so rare classes are found. Its most typical pixel comes first, and the next
    is worth less, so that a skip soon leads elsewhere.
    """

    def __init__(self, points: Tensor, recipe: Recipe, generator: torch.Generator) -> None:
        cells = Cells.of(points, recipe.n_query_cells, generator)
        self.centroids, self.noise = cells.centroids, recipe.answer_noise
        self.importance = cells.sizes**recipe.query_size_power
        self.cell_of_pixel = cells.of_pixel.cpu()
        self.discount = (1 + cells.ranks().cpu()) ** -recipe.query_rank_power

    def ranked(
        self, classifier: Classifier | None, pending: list[int], closed: list[int], count: int
    ) -> list[int]:
        """The best ``count`` pixels that are not ``closed``, given that the ``pending`` ones will be answered."""
        worth = self._worth(classifier, self.cell_of_pixel[pending]).cpu()[self.cell_of_pixel] * self.discount
        worth[closed + pending] = -1
        best = worth.topk(min(count, len(worth)))
        return best.indices[best.values >= 0].tolist()

    def _worth(self, classifier: Classifier | None, pending_cells: Tensor) -> Tensor:
        known = self.centroids[pending_cells.to(self.centroids.device)]
        doubt = torch.ones_like(self.importance)
        if classifier is not None:
            known = torch.cat([classifier.examples, known])
            doubt = 1 - margin(classifier.evidence(self.centroids))
        if len(known):
            similarity, across = kernel(known, known), kernel(known, self.centroids)
            similarity.diagonal().add_(self.noise)
            variance = 1 - (across * torch.linalg.solve(similarity, across)).sum(0)
            doubt = doubt * variance.clamp_min(0).sqrt().float()
        return doubt * self.importance
