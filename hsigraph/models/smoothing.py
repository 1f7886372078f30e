"""Spreading class scores along the image's graph."""

import math
from dataclasses import dataclass

import torch
from torch import Tensor

from hsigraph.graphs import image_graph
from hsigraph.models.site import Site
from hsigraph.operators import Affinity, Graph, GraphFilter

_DEGREE = 4.4  # times the root of the strength. The polynomial is then within 3% of the inverse.
_MOST_NEIGHBORS = 4


@dataclass(frozen=True, kw_only=True)
class Smoothing:
    """Solve ``(C + strength L) u = C s``: ``s`` are the scores, and ``L`` is the Laplacian of the image's graph.

    ``C`` is ``anchoring`` at an answer and 1 elsewhere. A polynomial in the operator stands for its inverse. Each
    degree reaches one pixel, so tiles with a margin of ``reach`` have no seams.
    """

    strength: float
    anchoring: float
    bandwidth: float

    @property
    def reach(self) -> int:
        return _degree(self.strength)

    def __call__(self, scores: Tensor, answered: Tensor, features: Tensor, site: Site) -> Tensor:
        """For ``(n, classes)`` scores, the numbers of the ``answered`` pixels, and ``(d, n)`` features."""
        strength = self.strength / site.rows.step**2  # so that an overview smooths over the same ground
        graph = pixel_graph(features, site.valid, self.bandwidth)
        fidelity = scores.new_ones(len(scores)).index_fill_(0, answered, self.anchoring)

        # With S = (C + strength D)^(-1/2), the operator is S^-1 (I - N) S^-1, where N = strength S W S.
        scale = (fidelity + strength * graph.degree()).rsqrt()
        scaled = graph.with_weight(strength * scale[graph.source] * graph.weight * scale[graph.target])
        radius = 1 - 1 / (1 + _MOST_NEIGHBORS * strength)
        inverse = GraphFilter(
            Affinity(scaled),
            lambda value: 1 / (1 - value),
            degree=_degree(strength),
            bounds=(-radius, radius),
        )
        return scale[:, None] * inverse((scale * fidelity)[:, None] * scores)


def pixel_graph(features: Tensor, valid: Tensor, bandwidth: float) -> Graph:
    """The image's graph, from the ``(d, n)`` features of all the pixels of a window."""
    return image_graph(torch.unflatten(features.T, 0, valid.shape), valid=valid, bandwidth=bandwidth)


def _degree(strength: float) -> int:
    return math.ceil(_DEGREE * math.sqrt(strength))
