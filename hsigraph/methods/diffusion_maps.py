"""Diffusion maps (Coifman and Lafon, 2006), as equations 1 to 4 of Murphy and Maggioni use them."""

from collections.abc import Sequence
from typing import Any, Self

import torch
from numpy.typing import NDArray
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils.validation import check_is_fitted
from torch import Tensor

from hsigraph.cache import cached
from hsigraph.errors import InputError, check_integer, check_number
from hsigraph.features.pixels import as_pixels, require_variation
from hsigraph.features.scaling import with_fixed_signs
from hsigraph.graphs.compact import CompactLaplacian
from hsigraph.graphs.gaussian import gaussian_weights, mean_radius
from hsigraph.graphs.neighbors import Neighbors, cached_knn, knn
from hsigraph.progress import counting, stage
from hsigraph.runtime import Device, RandomState, numerical
from hsigraph.solvers import lobpcg


def markov_eigenpairs(neighbors: Neighbors, bandwidth: float | None, n_pairs: int) -> Sequence[Tensor]:
    """The top eigenvalues of ``P = D^-1 W``, its eigenvectors at unit norm under its stationary law, and that law."""

    def solve() -> tuple[Tensor, ...]:
        with stage("graph"):
            laplacian = CompactLaplacian(neighbors.indices, gaussian_weights(neighbors, bandwidth))
        with stage("eigenvectors") as advance:
            found = lobpcg(laplacian, n_pairs, callback=counting(advance))
        stationary = laplacian.degree[:, 0] / laplacian.degree.sum()
        vectors = with_fixed_signs(found.eigenvectors * stationary.rsqrt()[:, None])
        return (1 - found.eigenvalues).clamp(-1, 1), vectors, stationary

    return cached("eigenvectors", solve, neighbors, "markov", bandwidth, n_pairs)


def diffusion_weights(eigenvalues: Tensor, diffusion_time: float) -> Tensor:
    """``|eigenvalue|^t``: distances do not see the sign, and without it ``t`` need not be whole."""
    return eigenvalues.abs() ** check_number("diffusion_time", diffusion_time)


class DiffusionMaps(TransformerMixin, BaseEstimator, auto_wrap_output_keys=None):  # type: ignore[call-arg]
    """Coordinates in which Euclidean distance is diffusion distance on the neighbour graph.

    Parameters
    ----------
    n_components : int
        Coordinates kept, after the constant eigenvector.
    n_neighbors : int
        ``k``; lowered if there are fewer pixels.
    diffusion_time : float
        ``t``, the steps of the random walk.
    bandwidth : float or None
        ``sigma``, in the data's units; by default the mean distance to the k-th neighbour.
    device : str or torch.device
        "auto", "cpu", "cuda" or "cuda:N".
    random_state : int, optional
        The seed.

    Attributes
    ----------
    embedding_ : array, (rows, cols, n_components) or (n, n_components)
        NaN for pixels that are not valid.
    eigenvalues_ : array, (n_components,)

    Examples
    --------
    >>> from hsigraph.datasets import synthetic_scene
    >>> scene = synthetic_scene(24, 24, n_bands=30, n_materials=3)
    >>> DiffusionMaps(2).fit_transform(scene).shape
    (24, 24, 2)
    """

    def __init__(
        self,
        n_components: int = 10,
        *,
        n_neighbors: int = 100,
        diffusion_time: float = 30,
        bandwidth: float | None = None,
        device: Device = "auto",
        random_state: RandomState = None,
    ) -> None:
        self.n_components = n_components
        self.n_neighbors = n_neighbors
        self.diffusion_time = diffusion_time
        self.bandwidth = bandwidth
        self.device = device
        self.random_state = random_state

    @numerical
    def fit(self, X: Any, y: None = None) -> Self:
        """Embed a Scene, a cube or a table. ``y`` is ignored."""
        pixels = as_pixels(X, self.device)
        require_variation(pixels.spectra)
        if check_integer("n_components", self.n_components) >= len(pixels):
            raise InputError(f"n_components must be below the number of valid pixels, {len(pixels)}.")
        spectra = pixels.spectra * pixels.unit
        neighbors = cached_knn(spectra, self.n_neighbors)
        self.bandwidth_ = mean_radius(neighbors) if self.bandwidth is None else self.bandwidth
        values, vectors, stationary = markov_eigenpairs(neighbors, self.bandwidth_, self.n_components + 1)
        values, vectors = _without_constant(values, vectors, stationary)
        coordinates = vectors * diffusion_weights(values, self.diffusion_time)
        self.n_features_in_ = pixels.spectra.shape[1]
        self.eigenvalues_ = values.cpu().numpy()
        self.embedding_ = pixels.to_map(coordinates)
        self._spectra = spectra.cpu()
        self._coordinates = coordinates.cpu()
        return self

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        tags.transformer_tags.preserves_dtype = ["float32"]
        return tags

    def fit_transform(self, X: Any, y: None = None) -> NDArray[Any]:
        """Fit, and return ``embedding_``."""
        return self.fit(X).embedding_

    @numerical
    def transform(self, X: Any) -> NDArray[Any]:
        """Place new pixels by one step of the walk onto the fitted ones (the Nystrom extension).

        A pixel that was fitted keeps its place.
        """
        check_is_fitted(self)
        pixels = as_pixels(X, self.device, fitted=self)
        spectra = self._spectra.to(pixels.spectra)
        coordinates = self._coordinates.to(pixels.spectra)
        distances, indices = knn(
            spectra, min(self.n_neighbors, len(spectra)), queries=pixels.spectra * pixels.unit
        )
        step = torch.softmax(-(distances / self.bandwidth_).square(), 1)
        placed = torch.nn.functional.embedding_bag(indices, coordinates, mode="sum", per_sample_weights=step)
        values = torch.from_numpy(self.eigenvalues_).to(placed)
        placed = placed / torch.where(values.abs() > 1e-3, values, torch.inf)
        return pixels.to_map(torch.where(distances[:, :1] == 0, coordinates[indices[:, 0]], placed))


def _without_constant(values: Tensor, vectors: Tensor, stationary: Tensor) -> tuple[Tensor, Tensor]:
    """Drop the constant vector.

    On a disconnected graph it is a mix of the first few, so a Householder reflection first makes it the first.
    """
    constant = stationary @ vectors
    mirror = constant.clone()
    mirror[0] += torch.ones_like(constant[0]).copysign(constant[0]) * constant.norm()
    mirror = mirror / mirror.norm()
    return values[1:], (vectors - 2 * torch.outer(vectors @ mirror, mirror))[:, 1:]
