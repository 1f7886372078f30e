"""Other libraries' clusterers, on a scene's valid pixels."""

from typing import Any

import numpy as np
import torch
from sklearn.base import clone
from torch import Tensor

from hsigraph.errors import InputError
from hsigraph.features.pixels import Pixels
from hsigraph.methods.base import Clusterer
from hsigraph.progress import stage
from hsigraph.runtime import Device, RandomState, as_tensor


class External(Clusterer):
    """Run any object with ``fit_predict(table)``. What it calls noise (-1) becomes one more cluster.

    Parameters
    ----------
    estimator : object
        It is copied, not changed.
    n_clusters : int or "auto"
        Unless ``auto``, it sets the estimator's ``n_clusters`` (a mixture's ``n_components``), and in a pipeline
        any ``n_components`` that is None.
    normalize : bool
        Centre the spectra and scale them to unit root-mean-square norm, so that settings have no units.
    device : str or torch.device
        "auto", "cpu", "cuda" or "cuda:N".
    random_state : int, optional
        The seed.

    Attributes
    ----------
    estimator_ : the fitted copy

    Examples
    --------
    >>> from hsigraph.datasets import synthetic_scene
    >>> scene = synthetic_scene(24, 24, n_bands=30, n_materials=3)
    >>> from sklearn.cluster import BisectingKMeans
    >>> External(3, estimator=BisectingKMeans()).fit_predict(scene).shape
    (24, 24)
    """

    _estimates_count = True

    def __init__(
        self,
        n_clusters: int | str = "auto",
        *,
        estimator: Any = None,
        normalize: bool = False,
        device: Device = "auto",
        random_state: RandomState = None,
    ) -> None:
        self.n_clusters = n_clusters
        self.estimator = estimator
        self.normalize = normalize
        self.device = device
        self.random_state = random_state

    def _cluster(self, pixels: Pixels, generator: torch.Generator) -> Tensor:
        name = type(self.estimator).__name__
        if not hasattr(self.estimator, "fit_predict"):
            raise InputError(f"{name} has no fit_predict. Give a clusterer that takes an (n, bands) table.")
        table = pixels.spectra.cpu().double().numpy() * pixels.unit
        if self.normalize:
            table -= table.mean(0)
            table /= np.linalg.norm(table) / np.sqrt(len(table))
        seed = int(torch.randint(2**31 - 1, (), generator=generator))
        self.estimator_ = self._configured(table.shape, seed)
        with stage(name):
            try:
                labels = np.asarray(self.estimator_.fit_predict(table)).reshape(len(table))
            except ValueError as error:
                raise InputError(f"{name} refused its settings or the data: {error}") from error
        ranked = np.unique(np.where(labels == -1, np.inf, labels), return_inverse=True)[1]
        return as_tensor(ranked).to(pixels.spectra.device)

    def _configured(self, shape: tuple[int, ...], seed: int) -> Any:
        estimator = clone(self.estimator, safe=False)
        settings = estimator.get_params() if hasattr(estimator, "get_params") else vars(estimator)
        changes: dict[str, Any] = {}
        for key, value in settings.items():
            owner, _, setting = key.rpartition("__")
            is_mixture = hasattr(settings.get(owner, estimator), "predict_proba")
            if setting == "random_state" and value is None:
                changes[key] = seed
            elif self.n_clusters == "auto":
                if setting == "n_components" and value is None and is_mixture:
                    raise InputError(
                        "A mixture cannot estimate the number of clusters. Give n_clusters a number."
                    )
            elif setting == "n_clusters" or (setting == "n_components" and is_mixture):
                changes[key] = self.n_clusters
            elif setting == "n_components" and value is None and owner:
                changes[key] = min(int(self.n_clusters), *shape)
        if hasattr(estimator, "set_params"):
            return estimator.set_params(**changes)
        vars(estimator).update(changes)
        return estimator
