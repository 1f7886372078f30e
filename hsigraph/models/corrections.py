"""The part of a model that mends the patches which a person marked as wrong."""

from dataclasses import dataclass

import torch
from torch import Tensor

from hsigraph.models.classifier import best_and_margin, kernel_sums
from hsigraph.models.site import Site


@dataclass(frozen=True, kw_only=True)
class Corrections:
    """A pixel's label has the score ``(1 + confidence) / 2``. Corrections add two things to their classes' scores.

    In the scene where they were made, they add the strongest of their ``pulls`` at the pixels of their
    ``footprints``, which are rows of (the scene's identity, row, col, label). In any scene, they add to pixels whose
    features ``x`` are very like their ``examples`` ::

        sum over examples e of coefficients[e, c] * exp(-|x - e| / radius)
    """

    examples: Tensor
    labels: Tensor
    coefficients: Tensor
    radius: float
    footprints: Tensor
    pulls: Tensor

    def __call__(
        self, labels: Tensor, confidence: Tensor, features: Tensor, site: Site
    ) -> tuple[Tensor, Tensor]:
        """New labels and confidences, for pixels with these ``(d, n)`` features."""
        scores = kernel_sums(features.T / self.radius, self.examples / self.radius, self.coefficients)
        found, pixels = site.locate(self.footprints)
        entries = pixels * scores.shape[1] + self.footprints[found, 3]
        scores += (
            torch.zeros_like(scores)
            .view(-1)
            .scatter_reduce_(0, entries, self.pulls[found], "amax")
            .view_as(scores)
        )
        own = labels[:, None]
        scores.scatter_add_(1, own, (1 + confidence[:, None]) / 2)
        winners, margins = best_and_margin(scores)
        # The map's own runner-up keeps its score, (1 - confidence) / 2.
        margins = margins.minimum(scores.amax(1) - (1 - confidence) / 2)
        return winners, margins.clamp(0, 1)
