"""The neighbour graph with Gaussian weights."""

from dataclasses import dataclass
from typing import Any

import torch
from torch import Tensor
from torch.nn.functional import normalize

from hsigraph.errors import InputError, check_integer, check_number
from hsigraph.features.pixels import Pixels
from hsigraph.graphs.neighbors import Neighbors, cached_knn, knn
from hsigraph.operators import Affinity, Graph
from hsigraph.operators.graph import safe_power
from hsigraph.runtime import as_float

_WEAKEST = 1e-12  # so that no weight underflows and cuts an outlier off


def knn_graph(
    points: Any, n_neighbors: int, *, bandwidth: Any = None, differentiable: bool = False, **search: Any
) -> Graph:
    """The undirected neighbour graph with weights ``exp(-distance^2 / bandwidth^2)``.

    Parameters
    ----------
    points : (n, d) tensor or array
        One point in each row.
    n_neighbors : int
        How many of its nearest neighbours each point is linked to.
    bandwidth : float or tensor, optional
        By default each point takes the distance to its own last neighbour. Under one bandwidth for all, outliers
        are nearly cut off, and take the lowest eigenvectors.
    differentiable : bool
        Keep the weights' gradient in ``points`` and ``bandwidth``. The choice of neighbours has none.
    **search
        Options for ``knn``. With ``batch``, no edge joins two examples.

    Returns
    -------
    Graph

    Examples
    --------
    >>> import torch
    >>> points = torch.rand(50, 3, requires_grad=True)
    >>> knn_graph(points, 5, differentiable=True).weight.requires_grad
    True
    """
    if "queries" in search:
        raise InputError("knn_graph links the points among themselves. For queries, use knn.")
    distances, indices = knn(points, n_neighbors, **search)
    if differentiable:
        distances = _distances(as_float(points), indices, search.get("metric") == "cosine")
    if bandwidth is None:
        bandwidth = torch.where(distances[:, -1:] > 0, distances[:, -1:], 1)
    elif isinstance(bandwidth, Tensor):
        check_number("bandwidth", float(bandwidth.detach()), positive=True)
        bandwidth = bandwidth if differentiable else bandwidth.detach()
    else:
        check_number("bandwidth", bandwidth, positive=True)
    weight = torch.exp(-(distances / bandwidth).square()).clamp_min(_WEAKEST)
    return Graph.from_knn(indices, weight).symmetrized()


def _distances(points: Tensor, indices: Tensor, cosine: bool) -> Tensor:
    points = normalize(points, dim=1) if cosine else points
    squares = (points[indices] - points[:, None]).square().sum(2)
    return squares / 2 if cosine else safe_power(squares, 0.5)


def mean_radius(neighbors: Neighbors) -> float:
    return float(neighbors.distances[:, -1].mean()) or 1.0


def gaussian_graph(neighbors: Neighbors, bandwidth: float | None = None) -> Graph:
    return Graph.from_knn(neighbors.indices, gaussian_weights(neighbors, bandwidth)).symmetrized()


def gaussian_weights(neighbors: Neighbors, bandwidth: float | None = None) -> Tensor:
    """``(n, k)``: the weight of each neighbour, with no gradient."""
    bandwidth = mean_radius(neighbors) if bandwidth is None else bandwidth
    scaled = neighbors.distances / check_number("bandwidth", bandwidth, positive=True)
    return scaled.square_().neg_().exp_().clamp_min_(_WEAKEST)


@dataclass(frozen=True, kw_only=True)
class NearestNeighbors:
    """The neighbour graph, with Gaussian weights of one bandwidth, as an affinity for spectral clustering.

    Parameters
    ----------
    n_neighbors : int
        How many of its nearest neighbours each point is linked to.

    Examples
    --------
    >>> from hsigraph.methods import SpectralClustering
    >>> from hsigraph.datasets import synthetic_scene
    >>> scene = synthetic_scene(24, 24, n_bands=30, n_materials=3)
    >>> SpectralClustering(3, affinity=NearestNeighbors(n_neighbors=10)).fit_predict(scene).shape
    (24, 24)
    """

    n_neighbors: int = 20

    @property
    def bytes_per_pixel(self) -> int:
        return 200 * check_integer("n_neighbors", self.n_neighbors)

    def build(self, pixels: Pixels, generator: torch.Generator) -> tuple[Affinity, None]:
        return Affinity(gaussian_graph(cached_knn(pixels.spectra, self.n_neighbors))), None
