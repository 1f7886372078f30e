"""The Mumford-Shah model on a graph, by threshold dynamics (Hu, Sunu and Bertozzi; Meng et al.)."""

from typing import Any

import torch
from torch import Tensor
from torch.nn.functional import one_hot

from hsigraph.errors import check_integer, check_number
from hsigraph.features.pixels import Pixels
from hsigraph.graphs.gaussian import gaussian_graph
from hsigraph.graphs.neighbors import cached_knn
from hsigraph.kernels.distances import pairwise_squares
from hsigraph.methods.base import Clusterer
from hsigraph.methods.starts import starting_centroids, updated_centroids
from hsigraph.operators import MarkovTransition
from hsigraph.progress import stage
from hsigraph.runtime import Device, RandomState


class GraphMBO(Clusterer):
    """Alternate diffusing the labels against the fidelity, thresholding them, and updating the centroids.

    Parameters
    ----------
    n_clusters : int
        How many clusters to find.
    n_neighbors : int
        How many of its nearest neighbours each pixel is linked to in the graph.
    n_steps : int
        Steps of the random walk between thresholdings.
    fidelity : float
        The weight of the squared distance to a centroid, in units of its mean at the start.
    init : str or array
        As for ``NLTVLinear``.
    tol : float
        Stop when no more than this share of the labels changes.
    max_iter : int
        The most rounds of diffusing and thresholding.
    device : str or torch.device
        "auto", "cpu", "cuda" or "cuda:N".
    random_state : int, optional
        The seed.

    Examples
    --------
    >>> from hsigraph.datasets import synthetic_scene
    >>> scene = synthetic_scene(24, 24, n_bands=30, n_materials=3)
    >>> GraphMBO(3, random_state=0).fit_predict(scene).shape
    (24, 24)
    """

    def __init__(
        self,
        n_clusters: int = 8,
        *,
        n_neighbors: int = 10,
        n_steps: int = 3,
        fidelity: float = 1.0,
        init: Any = "k-means++",
        tol: float = 1e-3,
        max_iter: int = 100,
        device: Device = "auto",
        random_state: RandomState = None,
    ) -> None:
        self.n_clusters = n_clusters
        self.n_neighbors = n_neighbors
        self.n_steps = n_steps
        self.fidelity = fidelity
        self.init = init
        self.tol = tol
        self.max_iter = max_iter
        self.device = device
        self.random_state = random_state

    def _cluster(self, pixels: Pixels, generator: torch.Generator) -> Tensor:
        n_clusters = int(self.n_clusters)
        mean = pixels.spectra.mean(0)
        spectra = pixels.spectra - mean
        walk = MarkovTransition(gaussian_graph(cached_knn(spectra, self.n_neighbors)))
        cost = pairwise_squares(spectra, starting_centroids(pixels, n_clusters, self.init, generator) - mean)
        least, labels = cost.min(1)
        weight = check_number("fidelity", self.fidelity) / least.mean().clamp_min(1e-6 * cost.mean())
        with stage("threshold dynamics") as advance:
            for iteration in range(check_integer("max_iter", self.max_iter)):
                cost = pairwise_squares(spectra, updated_centroids(spectra, labels, cost))
                u = one_hot(labels, n_clusters) - weight * cost
                for _ in range(check_integer("n_steps", self.n_steps, 0)):
                    u = walk(u)
                previous = labels
                labels = u.argmax(1)
                advance(iteration, None)
                if (labels != previous).float().mean() <= check_number("tol", self.tol):
                    break
        self.n_iter_ = iteration + 1
        return labels
