"""k-means on the spectra, and on their directions."""

import torch
from torch import Tensor

from hsigraph.errors import check_integer
from hsigraph.features.pixels import Pixels
from hsigraph.features.scaling import unit_norm
from hsigraph.methods.base import Clusterer
from hsigraph.progress import counting, stage
from hsigraph.runtime import Device, RandomState
from hsigraph.solvers import kmeans
from hsigraph.solvers.kmeans import cluster_means


class KMeans(Clusterer):
    """The best of ``n_init`` runs from k-means++ starts, by inertia."""

    def __init__(
        self,
        n_clusters: int = 8,
        *,
        n_init: int = 10,
        max_iter: int = 300,
        device: Device = "auto",
        random_state: RandomState = None,
    ) -> None:
        self.n_clusters = n_clusters
        self.n_init = n_init
        self.max_iter = max_iter
        self.device = device
        self.random_state = random_state

    def _cluster(self, pixels: Pixels, generator: torch.Generator) -> Tensor:
        return self._kmeans(pixels.spectra, generator)

    def _kmeans(self, points: Tensor, generator: torch.Generator) -> Tensor:
        with stage("k-means") as advance:
            return kmeans(
                points,
                int(self.n_clusters),
                n_init=self.n_init,
                max_iter=self.max_iter,
                random_state=generator,
                callback=counting(advance),
            ).labels


class SphericalKMeans(KMeans):
    """k-means by cosine: pixels and centroids both have unit norm."""

    def _cluster(self, pixels: Pixels, generator: torch.Generator) -> Tensor:
        directions = unit_norm(pixels.spectra, 1)
        labels = self._kmeans(directions, generator)
        for _ in range(check_integer("max_iter", self.max_iter)):
            centroids = unit_norm(cluster_means(directions, labels, int(self.n_clusters))[0], 1)
            previous, labels = labels, (directions @ centroids.T).argmax(1)
            if torch.equal(previous, labels):
                break
        return labels
