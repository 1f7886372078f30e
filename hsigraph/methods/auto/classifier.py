"""Classes from a few answers: Gaussian-process regression on their indicators."""

from dataclasses import dataclass
from typing import Self

import torch
from torch import Tensor

from hsigraph.kernels.labelling import classify
from hsigraph.kernels.segments import indicators
from hsigraph.methods.auto.recipe import Recipe
from hsigraph.solvers.batched_kmeans import pairwise_squares


def kernel(first: Tensor, second: Tensor) -> Tensor:
    """``exp(-distance)``. Its cusp lets one answer correct its surroundings without a ripple farther off."""
    return pairwise_squares(first.double(), second.double()).sqrt_().neg_().exp_()


@dataclass(frozen=True, kw_only=True)
class Classifier:
    """A label's score is its ``evidence`` times its ``balance``, and its prior where a pixel bore it before.

    A prior of infinity keeps a cluster as it is. The examples' ``labels`` and ``leaves`` let teaching go on later.
    """

    examples: Tensor
    labels: Tensor
    leaves: Tensor
    coefficients: Tensor
    balance: Tensor
    priors: Tensor

    @classmethod
    def fit(
        cls, examples: Tensor, labels: Tensor, leaves: Tensor, before: Tensor, priors: Tensor, recipe: Recipe
    ) -> Self:
        """``before`` is each example's earlier label, or -1. An answer that others contradict counts for less."""
        similarity = kernel(examples, examples)
        noise = torch.full_like(similarity[0], recipe.answer_noise)
        targets = indicators(labels, len(priors), torch.ones_like(noise)).T
        inverse = torch.linalg.inv(similarity + noise.diag())
        # Each answer's scores from all the others (Rasmussen and Williams, equation 5.12).
        left_out, counts = targets - inverse @ targets / inverse.diagonal()[:, None], targets.sum(0)
        contradiction = left_out.masked_fill(counts == 0, -torch.inf).amax(1) - (left_out * targets).sum(1)
        noise = noise + recipe.distrust * contradiction**4
        coefficients = torch.linalg.solve(similarity + noise.diag(), targets - _prior_scores(priors, before))
        balance = (counts * counts.count_nonzero() / counts.sum()).where(counts > 0, 1) ** -recipe.balance
        return cls(
            examples=examples,
            labels=labels,
            leaves=leaves,
            coefficients=coefficients,
            balance=balance,
            priors=priors,
        )

    def evidence(self, points: Tensor) -> Tensor:
        """``(n, labels)``: what the answers alone say."""
        return (kernel(points, self.examples) @ self.coefficients).float()

    def relabel(self, points: Tensor, labels: Tensor, leads: Tensor) -> tuple[Tensor, Tensor]:
        """New labels and leads for ``(n, d)`` points that have these."""
        labels, leads, weights = labels.clone(), leads.clone(), (self.coefficients * self.balance).T.float()
        classify(
            labels,
            leads,
            points.T.contiguous(),
            self.examples.contiguous(),
            weights.contiguous(),
            self.priors,
        )
        return labels, leads


def _prior_scores(priors: Tensor, before: Tensor) -> Tensor:
    own = priors.nan_to_num(posinf=0)[before] * (before >= 0)
    return own.new_zeros(len(before), len(priors)).scatter_(1, before.clamp_min(0)[:, None], own[:, None])


def margin(scores: Tensor) -> Tensor:
    """The lead of each row's best score over the next, or over 0 if that is more."""
    best, winner = scores.max(1)
    return (best - scores.scatter(1, winner[:, None], 0).amax(1)).clamp(0, 1)
