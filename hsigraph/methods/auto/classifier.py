"""Classes from a few answers: Gaussian-process regression on their indicators."""

from dataclasses import dataclass
from typing import Self

import torch
from torch import Tensor

from hsigraph.kernels.segments import indicators
from hsigraph.methods.auto.recipe import Recipe
from hsigraph.solvers.batched_kmeans import pairwise_squares


def kernel(first: Tensor, second: Tensor) -> Tensor:
    """``exp(-distance)``. Its cusp lets one answer correct its surroundings without a ripple farther off."""
    return pairwise_squares(first.double(), second.double()).sqrt_().neg_().exp_()


@dataclass(frozen=True, kw_only=True)
class Classifier:
    """A class's score is ``kernel(points, examples) @ coefficients``.

    ``unnamed`` lists clusters that keep a label of their own, after the classes.
    """

    examples: Tensor
    coefficients: Tensor
    unnamed: Tensor

    @classmethod
    def fit(cls, examples: Tensor, classes: Tensor, n_classes: int, unnamed: Tensor, recipe: Recipe) -> Self:
        """An answer that the others contradict is taken to be noisy."""
        similarity = kernel(examples, examples)
        noise = torch.full_like(similarity[0], recipe.answer_noise)
        targets = indicators(classes, n_classes, torch.ones_like(noise)).T
        inverse = torch.linalg.inv(similarity + noise.diag())
        # Each answer's scores from all the others (Rasmussen and Williams, equation 5.12).
        left_out = targets - inverse @ targets / inverse.diagonal()[:, None]
        contradiction = left_out.amax(1) - (left_out * targets).sum(1)
        noise = noise + recipe.distrust * contradiction**4
        counts = targets.sum(0)
        coefficients = torch.linalg.solve(similarity + noise.diag(), targets)
        coefficients = coefficients * (counts / counts.mean()) ** -recipe.balance
        return cls(examples=examples, coefficients=coefficients, unnamed=unnamed)

    def scores(self, points: Tensor) -> Tensor:
        """``(n, classes)``."""
        return (kernel(points, self.examples) @ self.coefficients).float()


def winner_and_margin(scores: Tensor) -> tuple[Tensor, Tensor]:
    """The best column of each row, and its lead over the next, or over 0 if that is more."""
    best, winner = scores.max(1)
    return winner, (best - scores.scatter(1, winner[:, None], 0).amax(1)).clamp(0, 1)
