"""Spectral clustering with any affinity and either solver (Zhao, Yuan and Wang)."""

import warnings
from dataclasses import is_dataclass, replace
from typing import Any, NamedTuple, Protocol, Self

import torch
from numpy.typing import NDArray
from sklearn.utils.validation import check_is_fitted
from torch import Tensor, nn
from torch.nn.functional import one_hot

from hsigraph.errors import DataWarning, InputError, check_choice, check_number
from hsigraph.features.pixels import Pixels, as_pixels
from hsigraph.features.scaling import dim_brightness, unit_norm
from hsigraph.graphs import Anchors, ExactKernel, NearestNeighbors, Nystrom
from hsigraph.graphs.given import Given
from hsigraph.graphs.pieces import count_pieces, warn_of_pieces
from hsigraph.methods.base import Clusterer
from hsigraph.operators import Graph, LinearOperator
from hsigraph.operators.factored import FactoredAffinity, NormalizedAffinity, NystromAffinity
from hsigraph.operators.graph import GraphOperator, safe_power
from hsigraph.progress import counting, stage
from hsigraph.runtime import Device, RandomState, allocate, choose, numerical
from hsigraph.solvers import kmeans, multiplicative_updates
from hsigraph.solvers.kmeans import cluster_means, nearest_centroid
from hsigraph.solvers.spectrum import low_rank_part, top_eigenpairs

_KMEANS_SAMPLE = 4000
_SOFTNESS = 0.2
_LEAST_DEGREE = 0.02  # an outlier costs nothing to cut off, so the converged update would give it a cluster
_COSTLY_FROM = 50_000  # pixels
_EXACT_PASSES = 10  # products with the exact kernel in a typical fit
_OPERATIONS_PER_SECOND = 5e10  # of one CPU core


class AffinityRecipe(Protocol):
    def build(self, pixels: Pixels, generator: torch.Generator) -> tuple[LinearOperator, nn.Module | None]:
        """A symmetric operator, and if it is a ``FactoredAffinity``, a module that gives new pixels' rows."""


_BY_NAME: dict[str, AffinityRecipe] = {
    "exact": ExactKernel(),
    "nystrom": Nystrom(),
    "anchors": Anchors(),
    "knn": NearestNeighbors(),
}


class _Cut(NamedTuple):
    """At either solver's optimum ``embedding = W embedding unmixing``, which extends to any pixel."""

    labels: Tensor
    embedding: Tensor
    unmixing: Tensor
    centroids: Tensor
    label_of_centroid: Tensor


def _warn_of_exact_cost(n_pixels: int, n_bands: int, alternative: str) -> None:
    n_pairs = n_pixels**2 / 2
    operations_per_pair = 2 * n_bands + 100  # the distance; then the exponential and the products
    minutes = _EXACT_PASSES * n_pairs * operations_per_pair / _OPERATIONS_PER_SECOND / 60
    message = (
        f"The exact kernel of {n_pixels:,} pixels has {n_pairs / 1e9:,.1f} billion pairs, and every iteration "
        f"computes them again: expect roughly {minutes:,.0f} minutes on one CPU core. method={alternative} "
        "(affinity='nystrom' in Python) approximates the same kernel in linear time."
    )
    warnings.warn(message, DataWarning, stacklevel=5)


class SpectralClustering(Clusterer):
    """A relaxed normalised cut.

    Parameters
    ----------
    n_clusters : int
        How many clusters to find.
    affinity : str, recipe, Graph, LinearOperator, tensor or SciPy matrix
        "anchors", "nystrom", "exact" or "knn", or one of those recipes from ``hsigraph.graphs``, whose settings
        are nested ones, as in ``affinity__n_anchors``. Or your own similarities between the valid pixels.
    solver : {"eigen", "multiplicative"}
        k-means on the top eigenvectors, or nonnegative indicators by multiplicative updates.
    init : {"eigen", "random"}
        Where the multiplicative solver starts: at the other solver's result, or at random, as in the paper.
    standardize, brightness : bool, float
        Divide each band by its standard deviation; then keep this much of each pixel's brightness, from all (1)
        to only its direction (0). Data with up to three bands is taken as it is.
    orthogonality, tol, max_iter
        For the multiplicative solver; ``orthogonality`` is lambda.
    device : str or torch.device
        "auto", "cpu", "cuda" or "cuda:N".
    random_state : int, optional
        The seed.

    Attributes
    ----------
    eigenvalues_ : array
        The largest of the normalised affinity, unless ``init`` is random.
    energies_ : array
        With the multiplicative solver, the objective at each step.

    Examples
    --------
    >>> from hsigraph.datasets import synthetic_scene
    >>> scene = synthetic_scene(24, 24, n_bands=30, n_materials=3)
    >>> SpectralClustering(3, random_state=0).fit_predict(scene).shape
    (24, 24)
    """

    def __init__(
        self,
        n_clusters: int = 8,
        *,
        affinity: Any = "anchors",
        solver: str = "eigen",
        init: str = "eigen",
        standardize: bool = True,
        brightness: float = 0.6,
        orthogonality: float = 0.5,
        tol: float = 1e-4,
        max_iter: int = 2000,
        device: Device = "auto",
        random_state: RandomState = None,
    ) -> None:
        self.n_clusters = n_clusters
        self.affinity = affinity
        self.solver = solver
        self.init = init
        self.standardize = standardize
        self.brightness = brightness
        self.orthogonality = orthogonality
        self.tol = tol
        self.max_iter = max_iter
        self.device = device
        self.random_state = random_state

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        """The settings; if ``deep``, also the recipe's, as ``affinity__NAME``."""
        own = super().get_params(deep)
        recipe = _BY_NAME.get(self.affinity) if isinstance(self.affinity, str) else self.affinity
        if not (deep and is_dataclass(recipe)):
            return own
        return own | {f"affinity__{name}": value for name, value in vars(recipe).items()}

    def set_params(self, **params: Any) -> Self:
        """Change settings. Recipes are frozen, so a nested setting replaces the recipe."""
        nested = {
            key.removeprefix("affinity__"): v for key, v in params.items() if key.startswith("affinity__")
        }
        super().set_params(**{key: v for key, v in params.items() if not key.startswith("affinity__")})
        if nested:
            recipe: Any = self._recipe()
            if unknown := [key for key in nested if f"affinity__{key}" not in self.get_params()]:
                raise InputError(f"The affinity {type(recipe).__name__} has no setting {unknown[0]!r}.")
            self.affinity = replace(recipe, **nested)
        return self

    def _cluster(self, pixels: Pixels, generator: torch.Generator) -> Tensor:
        by_updates = check_choice("solver", self.solver, ("eigen", "multiplicative")) == "multiplicative"
        check_choice("init", self.init, ("eigen", "random"))
        if isinstance(self._recipe(), ExactKernel) and len(pixels) >= _COSTLY_FROM:
            _warn_of_exact_cost(len(pixels), pixels.spectra.shape[1], "nec_i" if by_updates else "nec")
        self._band_scale = self._choose_band_scale(pixels)
        with stage("affinity"):
            affinity, extension = self._recipe().build(self._features(pixels), generator)
            normalized = NormalizedAffinity(affinity, least_degree=_LEAST_DEGREE if by_updates else 0)
            rough = low_rank_part(normalized, int(self.n_clusters))
        if isinstance(affinity, GraphOperator):
            warn_of_pieces(count_pieces(affinity.graph), int(self.n_clusters))
        if by_updates and self.init == "random":
            start = torch.rand(len(pixels), int(self.n_clusters), generator=generator)
            cut = self._by_updates(normalized, rough, start)
        else:
            cut = self._by_eigenvectors(normalized, rough, pixels, generator)
            if by_updates:  # from a start soft enough that every pixel can still change sides
                soft = one_hot(cut.labels, int(self.n_clusters)) + _SOFTNESS / int(self.n_clusters)
                cut = self._by_updates(normalized, rough, soft / normalized.scale)
        self._extension = None
        if extension is not None and isinstance(affinity, FactoredAffinity):
            self._extension = extension.cpu()
            self._coefficients = (affinity.lower(normalized.scale * cut.embedding) @ cut.unmixing).cpu()
            self._centroids = cut.centroids.cpu()
            self._merged = cut.label_of_centroid.cpu()
        return cut.labels

    def _by_eigenvectors(
        self,
        affinity: NormalizedAffinity,
        rough: NystromAffinity | None,
        pixels: Pixels,
        generator: torch.Generator,
    ) -> _Cut:
        n_clusters = int(self.n_clusters)
        with stage("eigenvectors") as advance:
            values, embedding = top_eigenpairs(affinity, n_clusters, counting(advance), rough)
        self.eigenvalues_ = values.cpu().numpy()
        with stage("k-means"):
            directions = unit_norm(embedding, 1)
            sample = choose(len(pixels), max(_KMEANS_SAMPLE, 20 * n_clusters), generator, values.device)
            found = kmeans(directions[sample], max(n_clusters, len(values)), n_init=6, random_state=generator)
            labels = nearest_centroid(directions, found.centroids)[0]
            merged = torch.arange(len(found.centroids), device=labels.device)
            if len(merged) > n_clusters:  # the graph cannot say which of its pieces belong together
                means, sizes = cluster_means(pixels.spectra, labels, len(merged))
                merged = kmeans(means, n_clusters, weights=sizes, random_state=generator).labels
        self.n_iter_ = found.iterations
        unmixing = torch.diag(torch.where(values > 1e-6, 1 / values, 0))
        return _Cut(merged[labels], embedding, unmixing, found.centroids, merged)

    def _by_updates(self, affinity: NormalizedAffinity, rough: NystromAffinity | None, start: Tensor) -> _Cut:
        with stage("multiplicative updates") as advance:
            found = multiplicative_updates(
                affinity,
                unit_norm(start.to(affinity.scale), 0),
                approximation=rough,
                orthogonality=self.orthogonality,
                tol=self.tol,
                max_iter=self.max_iter,
                callback=counting(advance),
            )
        self.energies_ = torch.tensor(found.objectives).numpy()
        self.n_iter_ = found.iterations
        y = found.indicators
        count = start.shape[1]
        return _Cut(y.argmax(1), y, torch.linalg.pinv(y.T @ y), torch.eye(count), torch.arange(count))

    def _choose_band_scale(self, pixels: Pixels) -> Tensor:
        spread = pixels.spectra.std(0, correction=0).cpu().double()
        if self.standardize and len(spread) > 3:
            return safe_power(spread * (spread > 1e-4 * spread.max()) * pixels.unit, -1)
        return torch.full_like(spread, 1 / pixels.unit)

    def _bytes_per_pixel(self, n_bands: int, n_clusters: int) -> float:
        return 12 * n_bands + 50 * n_clusters + getattr(self._recipe(), "bytes_per_pixel", 0)

    def _recipe(self) -> AffinityRecipe:
        if hasattr(self.affinity, "build"):
            return self.affinity
        if isinstance(self.affinity, Graph) or hasattr(self.affinity, "shape"):
            return Given(self.affinity)
        return _BY_NAME[check_choice("affinity", self.affinity, _BY_NAME)]

    def _features(self, pixels: Pixels) -> Pixels:
        brightness = check_number("brightness", self.brightness, maximum=1)
        scale = (self._band_scale * pixels.unit).to(pixels.spectra)
        spectra = torch.mul(pixels.spectra, scale, out=allocate(pixels.spectra.shape, pixels.spectra))
        if spectra.shape[1] > 3:
            spectra = dim_brightness(spectra, brightness)
        return replace(pixels, spectra=spectra)

    @numerical
    def predict(self, X: Any) -> NDArray[Any]:
        """Label new pixels from the same sensor, in the same units. Needs the anchor or Nystrom affinity."""
        check_is_fitted(self)
        if self._extension is None:
            raise InputError(
                "Only the anchors and nystrom affinities can label new pixels. Fit with one of them."
            )
        pixels = as_pixels(X, self.device, fitted=self)
        device = pixels.spectra.device
        affinity = self._extension.to(device)(self._features(pixels))
        embedding = affinity.lift(self._coefficients.to(device))
        self._extension.cpu()
        pieces = nearest_centroid(unit_norm(embedding, 1), self._centroids.to(device))[0]
        return pixels.to_map(self._merged.to(device)[pieces], -1)
