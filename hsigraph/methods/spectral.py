"""Spectral clustering with any affinity and either solver (Zhao, Yuan and Wang)."""

from dataclasses import replace
from typing import Any, Protocol

import torch
from numpy.typing import NDArray
from sklearn.utils.validation import check_is_fitted
from torch import Tensor, nn
from torch.nn.functional import one_hot

from hsigraph.errors import InputError, check_choice, check_number
from hsigraph.features.pixels import Pixels, as_pixels
from hsigraph.features.scaling import dim_brightness, unit_norm
from hsigraph.graphs import Anchors, ExactKernel, NearestNeighbors, Nystrom
from hsigraph.graphs.pieces import count_pieces, warn_of_pieces
from hsigraph.methods.base import Clusterer
from hsigraph.operators import LinearOperator
from hsigraph.operators.factored import FactoredAffinity, NormalizedAffinity
from hsigraph.operators.graph import GraphOperator, safe_power
from hsigraph.progress import counting, stage
from hsigraph.runtime import Device, RandomState, allocate, choose, numerical
from hsigraph.solvers import kmeans, multiplicative_updates
from hsigraph.solvers.kmeans import cluster_means, nearest_centroid
from hsigraph.solvers.spectrum import top_eigenpairs

_KMEANS_SAMPLE = 4000


class AffinityRecipe(Protocol):
    def build(self, pixels: Pixels, generator: torch.Generator) -> tuple[LinearOperator, nn.Module | None]:
        """A symmetric operator, and if it is a ``FactoredAffinity``, a module that gives new pixels' rows."""


_BY_NAME: dict[str, AffinityRecipe] = {
    "exact": ExactKernel(),
    "nystrom": Nystrom(),
    "anchors": Anchors(),
    "knn": NearestNeighbors(),
}


class SpectralClustering(Clusterer):
    """A relaxed normalised cut.

    Parameters
    ----------
    affinity : {"anchors", "nystrom", "exact", "knn"}, or one of those recipes from ``hsigraph.graphs``
    solver : {"eigen", "multiplicative"}
        k-means on the top eigenvectors; or, from there, nonnegative indicators by multiplicative updates.
    standardize, brightness : bool, float
        Divide each band by its standard deviation; then keep this much of each pixel's brightness, from all (1)
        to only its direction (0). Data with up to three bands is taken as it is.
    orthogonality, tol, max_iter
        For the multiplicative solver; ``orthogonality`` is lambda.

    Attributes
    ----------
    eigenvalues_ : array
        The largest of the normalised affinity.
    energies_ : array
        With the multiplicative solver, the objective at each step.
    """

    def __init__(
        self,
        n_clusters: int = 8,
        *,
        affinity: str | AffinityRecipe = "anchors",
        solver: str = "eigen",
        standardize: bool = True,
        brightness: float = 0.6,
        orthogonality: float = 0.5,
        tol: float = 1e-4,
        max_iter: int = 500,
        device: Device = "auto",
        random_state: RandomState = None,
    ) -> None:
        self.n_clusters = n_clusters
        self.affinity = affinity
        self.solver = solver
        self.standardize = standardize
        self.brightness = brightness
        self.orthogonality = orthogonality
        self.tol = tol
        self.max_iter = max_iter
        self.device = device
        self.random_state = random_state

    def _cluster(self, pixels: Pixels, generator: torch.Generator) -> Tensor:
        check_choice("solver", self.solver, ("eigen", "multiplicative"))
        n_clusters, spread = int(self.n_clusters), pixels.spectra.std(0, correction=0).cpu().double()
        spread = (
            spread * (spread > 1e-4 * spread.max())
            if self.standardize and len(spread) > 3
            else torch.ones_like(spread)
        )
        self._band_scale = safe_power(spread * pixels.unit, -1)
        with stage("affinity"):
            affinity, extension = self._recipe().build(self._features(pixels), generator)
            normalized = NormalizedAffinity(affinity)
        with stage("eigenvectors") as advance:
            values, embedding = top_eigenpairs(normalized, n_clusters, counting(advance))
        warn_of_pieces(
            count_pieces(affinity.graph) if isinstance(affinity, GraphOperator) else len(values), n_clusters
        )
        self.eigenvalues_ = values.cpu().numpy()
        with stage("k-means"):
            directions = unit_norm(embedding, 1)
            sample = directions[
                choose(len(pixels), max(_KMEANS_SAMPLE, 20 * n_clusters), generator, values.device)
            ]
            centroids = kmeans(
                sample, max(n_clusters, len(values)), n_init=6, random_state=generator
            ).centroids
            labels = nearest_centroid(directions, centroids)[0]
            merged = torch.arange(len(centroids), device=labels.device)
            if len(centroids) > n_clusters:  # the graph cannot say which of its pieces belong together
                means, sizes = cluster_means(pixels.spectra, labels, len(centroids))
                merged = kmeans(means, n_clusters, weights=sizes, random_state=generator).labels
                labels = merged[labels]
        unmixing = torch.diag(torch.where(values > 1e-6, 1 / values, 0))
        if self.solver == "multiplicative":
            embedding, centroids = self._indicators(normalized, labels), torch.eye(n_clusters).to(values)
            merged = torch.arange(n_clusters)
            labels, unmixing = embedding.argmax(1), torch.linalg.pinv(embedding.T @ embedding)

        # At either solver's optimum, embedding = W embedding unmixing, which extends to any pixel.
        self._extension = None
        if extension is not None and isinstance(affinity, FactoredAffinity):
            self._extension = extension.cpu()
            self._coefficients = (affinity.lower(normalized.scale * embedding) @ unmixing).cpu()
            self._centroids, self._merged = centroids.cpu(), merged.cpu()
        return labels

    def _bytes_per_pixel(self, n_bands: int, n_clusters: int) -> float:
        return 12 * n_bands + 50 * n_clusters + getattr(self._recipe(), "bytes_per_pixel", 0)

    def _recipe(self) -> AffinityRecipe:
        if isinstance(self.affinity, str) or not hasattr(self.affinity, "build"):
            return _BY_NAME[check_choice("affinity", self.affinity, _BY_NAME)]
        return self.affinity

    def _features(self, pixels: Pixels) -> Pixels:
        brightness = check_number("brightness", self.brightness, maximum=1)
        spectra = torch.mul(
            pixels.spectra,
            (self._band_scale * pixels.unit).to(pixels.spectra),
            out=allocate(pixels.spectra.shape, pixels.spectra),
        )
        return replace(
            pixels, spectra=dim_brightness(spectra, brightness) if spectra.shape[1] > 3 else spectra
        )

    def _indicators(self, affinity: NormalizedAffinity, labels: Tensor) -> Tensor:
        # Soft enough that every pixel can still change sides.
        start = unit_norm(
            (one_hot(labels, int(self.n_clusters)) + 0.2 / int(self.n_clusters)) / affinity.scale, 0
        )
        with stage("multiplicative updates") as advance:
            found = multiplicative_updates(
                affinity,
                start,
                orthogonality=self.orthogonality,
                tol=self.tol,
                max_iter=self.max_iter,
                callback=counting(advance),
            )
        self.energies_ = torch.tensor(found.objectives).numpy()
        return found.indicators

    @numerical
    def predict(self, X: Any) -> NDArray[Any]:
        """Label new pixels from the same sensor, in the same units. Needs the anchor or Nystrom affinity."""
        check_is_fitted(self)
        if self._extension is None:
            raise InputError(
                "Only the anchors and nystrom affinities can label new pixels. Fit with one of them."
            )
        pixels = as_pixels(X, self.device, n_bands=self.n_features_in_)
        device = pixels.spectra.device
        embedding = self._extension.to(device)(self._features(pixels)).lift(self._coefficients.to(device))
        self._extension.cpu()
        pieces = nearest_centroid(unit_norm(embedding, 1), self._centroids.to(device))[0]
        return pixels.to_map(self._merged.to(device)[pieces], -1)
