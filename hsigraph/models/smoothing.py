"""Spreading class scores along the image's graph."""

import math
from dataclasses import dataclass

import torch
from torch import Tensor

from hsigraph.graphs import image_graph
from hsigraph.models.site import Site
from hsigraph.operators import Affinity, Graph, GraphFilter, Laplacian

_STEPS = 5.0  # times the root of the strength. The polynomial is then within 6% of the inverse.
_MOST_NEIGHBORS = 4


@dataclass(frozen=True, kw_only=True)
class Smoothing:
    """Solve ``(C + strength L) u = C s``: ``s`` are the scores, and ``L`` is the Laplacian of the image's graph.

    ``C`` is ``anchoring`` at an answer and 1 elsewhere. An edge is weak where the features differ by more than
    ``bandwidth`` or the evidence by more than ``contrast``, so a thin road that is plainly a road is not smoothed away.

    A polynomial in the operator stands for its inverse. Each step reaches one pixel, so tiles with a margin of
    ``reach`` have no seams.
    """

    strength: float
    anchoring: float
    bandwidth: float
    contrast: float

    @property
    def reach(self) -> int:
        return _steps(self.strength)

    def __call__(
        self, evidence: Tensor, answered: Tensor, answers: Tensor, features: Tensor, site: Site
    ) -> Tensor:
        """The scores are the ``(n, classes)`` evidence, but ``answers`` at the pixels with the numbers ``answered``."""
        strength = self.strength / site.rows.step**2  # so that an overview smooths over the same ground
        graph = pixel_graph(
            torch.cat([features / self.bandwidth, evidence.T / self.contrast]), site.valid, 1.0
        )
        scores = evidence.index_copy(0, answered, answers)
        fidelity = scores.new_ones(len(scores)).index_fill_(0, answered, self.anchoring)

        # Start from u = s. With S = (C + strength D)^(-1/2) and N = strength S W S, the inverse is S (I - N)^-1 S.
        residual = -strength * Laplacian(graph)(scores)
        scale = (fidelity + strength * graph.degree()).rsqrt()
        scaled = graph.with_weight(strength * scale[graph.source] * graph.weight * scale[graph.target])
        inverse = _approximate_inverse(
            Affinity(scaled), 1 - 1 / (1 + _MOST_NEIGHBORS * strength), _steps(strength)
        )
        return scores + scale[:, None] * inverse(scale[:, None] * residual)


def _approximate_inverse(operator: Affinity, radius: float, steps: int) -> GraphFilter:
    """``(I - operator)^-1`` as these steps of Chebyshev's iteration give it, which has the least relative error."""

    def polynomial(value: Tensor) -> Tensor:
        error = (steps * (value / radius).clamp(-1, 1).acos()).cos() / math.cosh(
            steps * math.acosh(1 / radius)
        )
        return (1 - error) / (1 - value)

    return GraphFilter(operator, polynomial, degree=steps - 1, bounds=(-radius, radius))


def pixel_graph(features: Tensor, valid: Tensor, bandwidth: float) -> Graph:
    """The image's graph, from the ``(d, n)`` features of all the pixels of a window."""
    return image_graph(torch.unflatten(features.T, 0, valid.shape), valid=valid, bandwidth=bandwidth)


def _steps(strength: float) -> int:
    return max(math.ceil(_STEPS * math.sqrt(strength)), 2)
