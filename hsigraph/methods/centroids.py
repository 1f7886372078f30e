"""k-means on the spectra, and on their directions."""

from typing import Any

import numpy as np
import torch
from numpy.typing import NDArray
from sklearn.utils.validation import check_is_fitted
from torch import Tensor

from hsigraph.errors import check_integer
from hsigraph.features.pixels import Pixels, as_pixels
from hsigraph.features.scaling import unit_norm
from hsigraph.methods.base import Clusterer
from hsigraph.progress import counting, stage
from hsigraph.runtime import Device, RandomState, numerical
from hsigraph.solvers import KMeansResult, kmeans
from hsigraph.solvers.kmeans import cluster_means, nearest_centroid


class KMeans(Clusterer):
    """The best of ``n_init`` runs from k-means++ starts, by inertia.

    Parameters
    ----------
    n_clusters : int
        How many clusters to find.
    n_init, max_iter : int
        The starts, and the most iterations of each.
    device : str or torch.device
        "auto", "cpu", "cuda" or "cuda:N".
    random_state : int, optional
        The seed.

    Attributes
    ----------
    cluster_centers_ : array, (n_clusters, bands)
    inertia_ : float
        The sum of squared distances from the pixels to their centroids.

    Examples
    --------
    >>> from hsigraph.datasets import synthetic_scene
    >>> scene = synthetic_scene(24, 24, n_bands=30, n_materials=3)
    >>> KMeans(3, random_state=0).fit_predict(scene).shape
    (24, 24)
    """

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
        found = self._kmeans(pixels.spectra, generator)
        self.cluster_centers_ = (found.centroids * pixels.unit).cpu().numpy()
        self.inertia_ = found.inertia * pixels.unit**2
        return found.labels

    def _kmeans(self, points: Tensor, generator: torch.Generator) -> KMeansResult:
        with stage("k-means") as advance:
            found = kmeans(
                points,
                int(self.n_clusters),
                n_init=self.n_init,
                max_iter=self.max_iter,
                random_state=generator,
                callback=counting(advance),
            )
        self.n_iter_ = found.iterations
        return found

    @numerical
    def predict(self, X: Any) -> NDArray[np.int64]:
        """Each pixel's nearest centroid, in the layout of ``X``; -1 where it is not valid."""
        check_is_fitted(self)
        pixels = as_pixels(X, self.device, fitted=self)
        centroids = torch.tensor(self.cluster_centers_).to(pixels.spectra)
        return pixels.to_map(self._nearest(pixels, centroids), -1)

    def _nearest(self, pixels: Pixels, centroids: Tensor) -> Tensor:
        return nearest_centroid(pixels.spectra, centroids / pixels.unit)[0]


class SphericalKMeans(KMeans):
    """k-means by cosine: pixels and centroids both have unit norm.

    Parameters
    ----------
    n_clusters, n_init, max_iter
        As for ``KMeans``.
    device : str or torch.device
        "auto", "cpu", "cuda" or "cuda:N".
    random_state : int, optional
        The seed.

    Examples
    --------
    >>> from hsigraph.datasets import synthetic_scene
    >>> scene = synthetic_scene(24, 24, n_bands=30, n_materials=3)
    >>> SphericalKMeans(3, random_state=0).fit_predict(scene).shape
    (24, 24)
    """

    def _cluster(self, pixels: Pixels, generator: torch.Generator) -> Tensor:
        directions = unit_norm(pixels.spectra, 1)
        labels = self._kmeans(directions, generator).labels
        for _ in range(check_integer("max_iter", self.max_iter)):
            centroids = unit_norm(cluster_means(directions, labels, int(self.n_clusters))[0], 1)
            previous = labels
            labels = (directions @ centroids.T).argmax(1)
            if torch.equal(previous, labels):
                break
        self.cluster_centers_ = centroids.cpu().numpy()
        return labels

    def _nearest(self, pixels: Pixels, centroids: Tensor) -> Tensor:
        return (unit_norm(pixels.spectra, 1) @ centroids.T).argmax(1)
