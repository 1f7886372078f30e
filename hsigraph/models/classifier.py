"""The part of a model that examples have taught it."""

from dataclasses import dataclass

import torch
from torch import Tensor

from hsigraph.kernels.labelling import sum_kernels


@dataclass(frozen=True, kw_only=True)
class Classifier:
    """A pixel at ``x`` takes the label ``c`` of the highest score ::

        evidence[c] = sum over examples e of coefficients[e, c] * exp(-|(x - e) @ axes|)
        score[c] = balance[c] * evidence[c] + (priors[c] * fading[leaf] if its leaf has the label c else 0)

    A prior of infinity keeps a cluster as it is. The examples' ``labels`` and ``leaves`` let teaching go on later.
    A model of format 2 has no ``axes`` and no ``fading``, and its examples have only a point's first coordinates.
    """

    examples: Tensor
    labels: Tensor
    leaves: Tensor
    coefficients: Tensor
    balance: Tensor
    priors: Tensor
    axes: Tensor | None = None
    fading: Tensor | None = None

    def project(self, points: Tensor) -> Tensor:
        """``(n, d)`` points, where the kernel measures their distances."""
        points = points[:, : self.examples.shape[1]]
        return points if self.axes is None else points @ self.axes

    def evidence(self, points: Tensor, labels: Tensor | slice = slice(None)) -> Tensor:
        """``(n, labels)``: what the examples alone say."""
        return kernel_sums(self.project(points), self.project(self.examples), self.coefficients[:, labels])

    def prior(self, leaves: Tensor, labels: Tensor) -> Tensor:
        """The score that pixels of these ``leaves`` start with for their leaf's label. A label of -1 has none."""
        prior = self.priors[labels].where(labels >= 0, 0)
        return prior if self.fading is None else prior * self.fading[leaves]

    def decide(
        self, scores: Tensor, prior: Tensor, labels: Tensor, confidence: Tensor
    ) -> tuple[Tensor, Tensor]:
        """New labels and confidences, from ``(n, labels)`` scores and from what the clusters said."""
        is_kept = prior.isinf()
        prior = prior.where(~is_kept, 0)
        winners, margins = best_and_margin(
            scores.scatter_add(1, labels.clamp_min(0)[:, None], prior[:, None])
        )
        if self.fading is not None:
            # A name makes a cluster no more certain of its pixels than it was.
            doubt = torch.where(winners == labels, prior * (1 - confidence), 0)
            margins = (margins - doubt) / prior.clamp_min(1)
        return labels.where(is_kept, winners), confidence.where(is_kept, margins.clamp(0, 1))


def kernel_sums(points: Tensor, examples: Tensor, coefficients: Tensor) -> Tensor:
    """``exp(-distances from the points to the examples) @ coefficients``, in float32 and in bounded memory."""
    sums = points.new_empty(coefficients.shape[1], len(points))
    centre = examples.mean(0)
    weights = coefficients.T.float().contiguous()
    sum_kernels(sums, (points - centre).T.contiguous(), (examples - centre).contiguous(), weights)
    return sums.T.contiguous()


def best_and_margin(scores: Tensor) -> tuple[Tensor, Tensor]:
    """Each row's best column, and by how much its score is above the next, or above 0 if that is more."""
    best, winners = scores.max(1)
    return winners, best - scores.scatter(1, winners[:, None], 0).amax(1)
