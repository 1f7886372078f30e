"""The neighbour graph with Gaussian weights."""

from dataclasses import dataclass
from typing import Any

import torch

from hsigraph.errors import check_integer, check_number
from hsigraph.features.pixels import Pixels
from hsigraph.graphs.neighbors import Neighbors, cached_knn, knn
from hsigraph.operators import Affinity, Graph


def knn_graph(points: Any, n_neighbors: int, *, bandwidth: float | None = None, **search: Any) -> Graph:
    """The undirected neighbour graph with weights ``exp(-d^2 / bandwidth^2)``.

    ``bandwidth`` defaults to the mean distance to the last neighbour. Other options go to ``knn``.
    """
    return gaussian_graph(knn(points, n_neighbors, **search), bandwidth)


def mean_radius(neighbors: Neighbors) -> float:
    return float(neighbors.distances[:, -1].mean()) or 1.0


def gaussian_graph(neighbors: Neighbors, bandwidth: float | None = None) -> Graph:
    distances, indices = neighbors
    bandwidth = mean_radius(neighbors) if bandwidth is None else bandwidth
    scaled = distances / check_number("bandwidth", bandwidth, positive=True)
    # The floor keeps an outlier attached; cut off, it would claim an eigenvector of its own.
    weight = torch.exp(-scaled.square()).clamp_min(1e-12)
    return Graph.from_knn(indices, weight).symmetrized()


@dataclass(frozen=True, kw_only=True)
class NearestNeighbors:
    """``knn_graph`` as an affinity for spectral clustering."""

    n_neighbors: int = 20

    @property
    def bytes_per_pixel(self) -> int:
        return 200 * check_integer("n_neighbors", self.n_neighbors)

    def build(self, pixels: Pixels, generator: torch.Generator) -> tuple[Affinity, None]:
        k = min(check_integer("n_neighbors", self.n_neighbors), len(pixels) - 1)
        return Affinity(gaussian_graph(cached_knn(pixels.spectra, k))), None
