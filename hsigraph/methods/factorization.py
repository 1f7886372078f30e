"""Clustering by nonnegative matrix factorisation. Negative values in the cube count as zero."""

import torch
from torch import Tensor

from hsigraph.features.pixels import Pixels
from hsigraph.methods.base import Clusterer
from hsigraph.progress import counting, stage
from hsigraph.runtime import Device, RandomState
from hsigraph.solvers.kmeans import kmeans_plus_plus
from hsigraph.solvers.nmf import hierarchical_nmf, nmf


class NMF(Clusterer):
    """Factor the spectra into ``n_clusters`` endmembers, and label each pixel by its largest part.

    Parameters
    ----------
    n_clusters : int
        How many clusters to find.
    tol, max_iter
        When to stop.
    device : str or torch.device
        "auto", "cpu", "cuda" or "cuda:N".
    random_state : int, optional
        The seed.

    Examples
    --------
    >>> from hsigraph.datasets import synthetic_scene
    >>> scene = synthetic_scene(24, 24, n_bands=30, n_materials=3)
    >>> NMF(3, random_state=0).fit_predict(scene).shape
    (24, 24)
    """

    def __init__(
        self,
        n_clusters: int = 8,
        *,
        tol: float = 1e-2,
        max_iter: int = 300,
        device: Device = "auto",
        random_state: RandomState = None,
    ) -> None:
        self.n_clusters = n_clusters
        self.tol = tol
        self.max_iter = max_iter
        self.device = device
        self.random_state = random_state

    def _cluster(self, pixels: Pixels, generator: torch.Generator) -> Tensor:
        spectra = pixels.spectra.clamp_min(0)
        start = kmeans_plus_plus(spectra, int(self.n_clusters), generator).clamp_min(0)
        with stage("factorisation") as advance:
            found = nmf(spectra, start, tol=self.tol, max_iter=self.max_iter, callback=counting(advance))
        self.n_iter_ = found.iterations
        return (found.abundances * found.endmembers.norm(dim=1)).argmax(1)


class H2NMF(Clusterer):
    """Split clusters in two by rank-two NMF, until there are ``n_clusters``. It draws no random numbers.

    Parameters
    ----------
    n_clusters : int
        How many clusters to find.
    device : str or torch.device
        "auto", "cpu", "cuda" or "cuda:N".
    random_state : int, optional
        The seed.

    Examples
    --------
    >>> from hsigraph.datasets import synthetic_scene
    >>> scene = synthetic_scene(24, 24, n_bands=30, n_materials=3)
    >>> H2NMF(3, random_state=0).fit_predict(scene).shape
    (24, 24)
    """

    def __init__(
        self, n_clusters: int = 8, *, device: Device = "auto", random_state: RandomState = None
    ) -> None:
        self.n_clusters = n_clusters
        self.device = device
        self.random_state = random_state

    def _cluster(self, pixels: Pixels, generator: torch.Generator) -> Tensor:
        with stage("factorisation"):
            return hierarchical_nmf(pixels.spectra.clamp_min(0), int(self.n_clusters))
