"""Clustering by nonlocal total variation (Zhu et al., Algorithms 1 and 2)."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import one_hot

from hsigraph.cache import cached
from hsigraph.errors import check_integer, check_number
from hsigraph.features.damage import noise_pixels
from hsigraph.features.pixels import Pixels
from hsigraph.features.scaling import unit_norm
from hsigraph.graphs.patches import patch_neighbors
from hsigraph.kernels.distances import as_left, as_right
from hsigraph.methods.base import Clusterer
from hsigraph.methods.starts import starting_centroids, updated_centroids
from hsigraph.progress import stage
from hsigraph.runtime import Device, RandomState
from hsigraph.solvers import NLTVSolver
from hsigraph.solvers.stable_simplex import stable_simplex

_GAP = 1e-2  # enough for thresholding, and each solve goes on from the last
_MOST_STEPS = 200
_STRAYS = 1e-3  # up to this share of noise pixels is left to the model, as in the paper


def distance_to(spectra: Tensor, euclidean_weight: float) -> Callable[[Tensor], Tensor]:
    """The function from centroids to each pixel's cosine distance plus mu times its Euclidean distance."""
    directions = unit_norm(spectra, 1)
    norms = spectra.norm(dim=1)
    origin = directions.mean(0)
    directions = as_left(directions.sub_(origin))

    def distance(centroids: Tensor) -> Tensor:
        # Both follow from the chord between the directions, which keeps its digits at small angles.
        chords = (as_right(unit_norm(centroids, 1) - origin) @ directions.T).clamp_min_(0)
        lengths = centroids.norm(dim=1, keepdim=True)
        euclidean = torch.addcmul((norms - lengths).square_(), norms * lengths, chords).sqrt_()
        return (chords / 2 + euclidean_weight * euclidean).T.contiguous()

    return distance


def balanced_euclidean_weight(centroids: Tensor, ratio: float) -> float:
    """The mu at which the centroids' Euclidean distances are ``ratio`` times their cosine distances."""
    directions = unit_norm(centroids, 1)
    cosine = float((directions - directions[:, None]).square().sum(2).mean()) / 2
    euclidean = float((centroids - centroids[:, None]).norm(dim=2).mean())
    return ratio * max(cosine, 1e-5) / (euclidean or float(centroids.norm()) or 1)


class NLTVLinear(Clusterer):
    """Alternate minimising ``|grad u|_1 + <u, f>`` over memberships ``u`` with updating the centroids.

    ``f = lambda / 2 * (cosine distance + mu * Euclidean distance)^2``, from each pixel to each centroid.

    Parameters
    ----------
    n_clusters : int
        How many clusters to find.
    init : {"kmeans", "k-means++", "random", "h2nmf"} or array
        An array gives all or some of the starting centroids, one a row.
    fidelity : float or None
        ``lambda``. By default the fidelity term starts at ``fidelity_ratio`` times the total variation.
    euclidean_weight : float or None
        ``mu``, per unit of the data. By default the Euclidean distances between the starting centroids count
        ``euclidean_ratio`` times as much as their cosine distances.
    n_neighbors, patch_size : int
        The graph links each pixel to the ``n_neighbors`` whose patches, of this odd side, are most like its own.
    tol, max_iter
        Stop when no more than a share ``tol`` of the labels changes, or after ``max_iter`` updates.
    fidelity_ratio, euclidean_ratio : float
        The two balances above.
    device : str or torch.device
        "auto", "cpu", "cuda" or "cuda:N".
    random_state : int, optional
        The seed.

    Attributes
    ----------
    memberships_ : array, (rows, cols, n_clusters)
        ``u``; NaN for pixels that are not valid.
    cluster_centers_ : array, (n_clusters, bands)
    fidelity_, euclidean_weight_ : float
    energies_ : array
        The energy after each solve.

    Examples
    --------
    >>> from hsigraph.datasets import synthetic_scene
    >>> scene = synthetic_scene(24, 24, n_bands=30, n_materials=3)
    >>> NLTVLinear(3, random_state=0).fit_predict(scene).shape
    (24, 24)
    """

    _needs_layout = True
    _quadratic: ClassVar[bool] = False

    def __init__(
        self,
        n_clusters: int = 8,
        *,
        init: Any = "kmeans",
        fidelity: float | None = None,
        fidelity_ratio: float = 10,
        euclidean_weight: float | None = None,
        euclidean_ratio: float = 0.3,
        n_neighbors: int = 20,
        patch_size: int = 3,
        tol: float = 1e-3,
        max_iter: int = 30,
        device: Device = "auto",
        random_state: RandomState = None,
    ) -> None:
        self.n_clusters = n_clusters
        self.init = init
        self.fidelity = fidelity
        self.fidelity_ratio = fidelity_ratio
        self.euclidean_weight = euclidean_weight
        self.euclidean_ratio = euclidean_ratio
        self.n_neighbors = n_neighbors
        self.patch_size = patch_size
        self.tol = tol
        self.max_iter = max_iter
        self.device = device
        self.random_state = random_state

    def _cluster(self, pixels: Pixels, generator: torch.Generator) -> Tensor:
        check_integer("max_iter", self.max_iter)
        check_number("tol", self.tol)
        noise = noise_pixels(pixels.spectra)
        is_fitted = ~noise | (noise.float().mean() <= _STRAYS)  # more would take a centroid
        spectra = pixels.spectra if is_fitted.all() else pixels.spectra[is_fitted]
        centroids = starting_centroids(
            replace(pixels, spectra=spectra), int(self.n_clusters), self.init, generator
        )
        with stage("patch graph"):
            graph = (self.n_neighbors, self.patch_size)
            (neighbors,) = cached(
                "patches", lambda: [patch_neighbors(pixels, *graph)], [pixels.spectra, pixels.valid], graph
            )
        with stage("total variation") as advance:
            distance = distance_to(pixels.spectra, self._choose_euclidean_weight(centroids, pixels.unit))
            error = distance(centroids).square() / 2
            labels = error.argmin(1)
            error = error * is_fitted[:, None]
            solver = NLTVSolver(neighbors, one_hot(labels, len(centroids)), quadratic=self._quadratic)
            # The misfit of a single pixel of noise can outweigh that of all the others.
            self.fidelity_ = self._choose_fidelity(error * ~noise[:, None], solver.total_variation())
            energies = []
            for iteration in range(self.max_iter):
                solved = solver.solve(self.fidelity_ * error, tol=_GAP, max_iter=_MOST_STEPS)
                energies.append(solved.energy)
                previous = labels
                labels = self._threshold(solved.memberships)
                centroids = updated_centroids(spectra, labels[is_fitted], error[is_fitted])
                error = distance(centroids).square() / 2 * is_fitted[:, None]
                advance(iteration + 1, self.max_iter)
                changed = float((labels != previous).float().mean())
                if iteration and solved.converged and self._is_settled(changed, energies):
                    break
        self.memberships_ = pixels.to_map(solved.memberships)
        self.energies_ = np.array(energies)
        self.cluster_centers_ = (centroids * pixels.unit).cpu().numpy()
        self.n_iter_ = len(energies)
        return labels

    def _bytes_per_pixel(self, n_bands: int, n_clusters: int) -> float:
        n_neighbors = check_integer("n_neighbors", self.n_neighbors)
        return 12 * n_bands + 2500 + 4 * (n_clusters + 15) * (n_neighbors + 12)

    def _choose_euclidean_weight(self, centroids: Tensor, unit: float) -> float:
        if self.euclidean_weight is None:
            ratio = check_number("euclidean_ratio", self.euclidean_ratio)
            weight = balanced_euclidean_weight(centroids, ratio)
        else:
            weight = check_number("euclidean_weight", self.euclidean_weight) * unit
        self.euclidean_weight_ = weight / unit
        return weight

    def _choose_fidelity(self, error: Tensor, variation: float) -> float:
        if self.fidelity is not None:
            return check_number("fidelity", self.fidelity, positive=True)
        # The floors serve starts that cut no edge, or that fit every pixel exactly.
        misfit = max(float(error.amin(1).sum()), 1e-9 * float(error.sum()), 1e-30)
        ratio = check_number("fidelity_ratio", self.fidelity_ratio, positive=True)
        return ratio * max(variation, 0.01 * len(error)) / misfit

    def _threshold(self, memberships: Tensor) -> Tensor:
        return memberships.argmax(1)

    def _is_settled(self, changed: float, energies: list[float]) -> bool:
        return changed <= self.tol


class NLTVQuadratic(NLTVLinear):
    """``NLTVLinear`` with the fidelity ``<u^2, f>``, which forgives a poor start.

    Pixels that no centroid fits gather in the middle of the simplex, and stable simplex clustering hands them
    all to one cluster.

    Parameters
    ----------
    stability : float
        ``eta`` per cluster: how much a cut through few pixels counts against clusters of even size.
    simplex_search : {"auto", "grid", "coordinate"}
        The paper's grid is exponential in ``n_clusters``; ``auto`` takes it for up to three.
    n_clusters, init, n_neighbors, patch_size, tol, max_iter
        As for ``NLTVLinear``. It also stops when the energy changes by no more than a share ``tol``.
    fidelity, fidelity_ratio, euclidean_weight, euclidean_ratio
        As for ``NLTVLinear``.
    device : str or torch.device
        "auto", "cpu", "cuda" or "cuda:N".
    random_state : int, optional
        The seed.

    Examples
    --------
    >>> from hsigraph.datasets import synthetic_scene
    >>> scene = synthetic_scene(24, 24, n_bands=30, n_materials=3)
    >>> NLTVQuadratic(3, random_state=0).fit_predict(scene).shape
    (24, 24)
    """

    _quadratic = True

    def __init__(
        self,
        n_clusters: int = 8,
        *,
        init: Any = "kmeans",
        stability: float = 10,
        simplex_search: str = "auto",
        fidelity: float | None = None,
        fidelity_ratio: float = 10,
        euclidean_weight: float | None = None,
        euclidean_ratio: float = 0.1,
        n_neighbors: int = 10,
        patch_size: int = 3,
        tol: float = 1e-3,
        max_iter: int = 30,
        device: Device = "auto",
        random_state: RandomState = None,
    ) -> None:
        super().__init__(
            n_clusters,
            init=init,
            fidelity=fidelity,
            fidelity_ratio=fidelity_ratio,
            euclidean_weight=euclidean_weight,
            euclidean_ratio=euclidean_ratio,
            n_neighbors=n_neighbors,
            patch_size=patch_size,
            tol=tol,
            max_iter=max_iter,
            device=device,
            random_state=random_state,
        )
        self.stability = stability
        self.simplex_search = simplex_search

    def _threshold(self, memberships: Tensor) -> Tensor:
        return stable_simplex(memberships, stability=self.stability, search=self.simplex_search)

    def _is_settled(self, changed: float, energies: list[float]) -> bool:
        """The cut of the simplex can hop between two shifts for ever, so also stop once the energy has levelled."""
        return changed <= self.tol or abs(energies[-1] - energies[-2]) <= self.tol * energies[-1]
