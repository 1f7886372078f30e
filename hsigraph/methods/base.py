"""The life cycle that every clustering method shares."""

import warnings
from typing import Any, ClassVar, Self

import numpy as np
import torch
from sklearn.base import BaseEstimator, ClusterMixin
from sklearn.utils import Tags
from torch import Tensor

from hsigraph.errors import DataWarning, InputError, check_integer
from hsigraph.features.pixels import Pixels, as_pixels, require_variation
from hsigraph.memory import SMALLER, require_memory
from hsigraph.runtime import Device, RandomState, make_generator, numerical


class Clusterer(ClusterMixin, BaseEstimator):
    """A method stores its settings and writes ``_cluster``; ``fit`` does the rest.

    Attributes
    ----------
    labels_ : int array, (rows, cols) or (n,)
        Clusters from 0, and -1 for pixels that are not valid.
    n_clusters_ : int
        How many clusters there are.

    Examples
    --------
    >>> class Brightest(Clusterer):
    ...     def __init__(self, n_clusters=2, *, device="auto", random_state=None):
    ...         self.n_clusters, self.device, self.random_state = n_clusters, device, random_state
    ...
    ...     def _cluster(self, pixels, generator):
    ...         return pixels.spectra[:, : self.n_clusters].argmax(1)
    >>> Brightest().fit_predict([[1, 2], [4, 3]]).tolist()
    [1, 0]
    """

    n_clusters: int | str
    device: Device
    random_state: RandomState

    _needs_layout: ClassVar[bool] = False
    _estimates_count: ClassVar[bool] = False

    @numerical
    def fit(self, X: Any, y: None = None) -> Self:
        """Cluster a Scene, a ``(rows, cols, bands)`` cube or an ``(n, bands)`` table. ``y`` is ignored."""
        pixels = self._pixels(X)
        self._check_count(len(pixels))
        require_variation(pixels.spectra)
        self._require_memory(pixels)
        labels = self._cluster(pixels, make_generator(self.random_state))
        self.n_features_in_ = pixels.spectra.shape[1]
        self.n_clusters_ = int(labels.max()) + 1
        self.labels_ = pixels.to_map(labels, -1)
        self._warn_if_too_few(len(labels.unique()))
        return self

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = tags.input_tags.three_d_array = True
        return tags

    def _warn_if_too_few(self, made: int) -> None:
        asked = getattr(self, "n_clusters", None)
        answers_decide = any(getattr(self, "classes_", ()))
        if isinstance(asked, int | np.integer) and made < asked and not answers_decide:
            message = f"{type(self).__name__} made {made} clusters, not the {asked} asked for."
            warnings.warn(f"{message} The pixels may be too alike for more.", DataWarning, stacklevel=4)

    def _pixels(self, X: Any) -> Pixels:
        return as_pixels(X, self.device, layout_for=type(self).__name__ if self._needs_layout else None)

    def _cluster(self, pixels: Pixels, generator: torch.Generator) -> Tensor:
        """One label for each pixel."""
        raise NotImplementedError

    def _bytes_per_pixel(self, n_bands: int, n_clusters: int) -> float:
        """About what a fit needs beyond the spectra themselves."""
        return 4 * (3 * n_bands + 6 * n_clusters)

    def _require_memory(self, pixels: Pixels) -> None:
        count = 20 if self.n_clusters == "auto" else int(self.n_clusters)
        needed = len(pixels) * self._bytes_per_pixel(pixels.spectra.shape[1], count)
        require_memory(
            f"{type(self).__name__} on {len(pixels):,} pixels", needed, SMALLER, pixels.spectra.device
        )

    def _check_count(self, n_pixels: int) -> None:
        if self.n_clusters == "auto":
            if not self._estimates_count:
                raise InputError(
                    f"{type(self).__name__} cannot estimate the number of clusters. Give n_clusters a number."
                )
        elif check_integer("n_clusters (unless auto)", self.n_clusters) > n_pixels:
            raise InputError(
                f"n_clusters={self.n_clusters} is more than the {n_pixels} valid pixels. Ask for fewer."
            )
