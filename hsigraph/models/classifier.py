"""The part of a model that answers have taught it."""

from dataclasses import dataclass

from torch import Tensor

from hsigraph.kernels.labelling import classify
from hsigraph.solvers.gaussian_process import exponential_kernel


@dataclass(frozen=True, kw_only=True)
class Classifier:
    """A pixel at ``x`` takes the label ``c`` of the highest score ::

        evidence[c] = sum over examples e of coefficients[e, c] * exp(-|x - e|)
        score[c] = balance[c] * evidence[c] + (priors[c] if the pixel's cluster has the label c else 0)

    A prior of infinity keeps a cluster as it is. The examples' ``labels`` and ``leaves`` let teaching go on later.
    """

    examples: Tensor
    labels: Tensor
    leaves: Tensor
    coefficients: Tensor
    balance: Tensor
    priors: Tensor

    def evidence(self, points: Tensor) -> Tensor:
        """``(n, labels)``: what the answers alone say."""
        return (exponential_kernel(points, self.examples) @ self.coefficients).float()

    def relabel(self, points: Tensor, labels: Tensor, confidence: Tensor) -> tuple[Tensor, Tensor]:
        """New labels and confidences for ``(n, d)`` points whose clusters gave them these."""
        labels = labels.clone()
        confidence = confidence.clone()
        weights = (self.coefficients * self.balance).T.float().contiguous()
        classify(labels, confidence, points.T.contiguous(), self.examples.contiguous(), weights, self.priors)
        return labels, confidence
