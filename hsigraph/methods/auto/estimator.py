"""The estimator: fit on a sample of the scene, then label it tile by tile."""

import warnings
from os import PathLike
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from sklearn.utils.validation import check_is_fitted

from hsigraph.errors import DataWarning, InputError, check_integer
from hsigraph.features.pixels import as_pixels, require_variation
from hsigraph.methods.asking import Answers, Oracle, check_help
from hsigraph.methods.auto import storage
from hsigraph.methods.auto.fitting import fit
from hsigraph.methods.auto.learner import Learner
from hsigraph.methods.auto.model import Model
from hsigraph.methods.auto.recipe import Recipe
from hsigraph.methods.auto.sensor import Sensor
from hsigraph.methods.auto.tiles import Maps, Tiles
from hsigraph.methods.auto.version1 import Version1Model
from hsigraph.methods.auto.windows import sampled, windowed
from hsigraph.methods.base import Clusterer
from hsigraph.progress import stage
from hsigraph.runtime import Device, RandomState, make_generator, numerical, resolve_device

_MOST_CLUSTERS = 500  # its dense matrices grow with the count
_MUCH_IS_NOVEL = 0.2  # of the pixels; in the fitted scene it is 0.02 at most


class Auto(Clusterer):
    """The default method, with nothing to tune. docs/auto.md explains it.

    It also takes a file from ``hsigraph.io.open_scene``, of any size, and reads it in windows.

    Parameters
    ----------
    n_clusters : int or "auto"
    use_location : bool
        Make a map of regions, not of materials: a pixel's position counts beside its spectrum.
    answers : dict, optional
        Known classes, by ``(row, col)``.
    oracle : callable, optional
        ``oracle(row, col)`` gives a pixel's class, or None if it cannot tell.
    n_queries : int
        The answers to collect from the oracle; without one, the pixels to propose.
    device : str or torch.device
        "auto", "cpu", "cuda" or "cuda:N".
    random_state : int, optional
        The seed.

    Attributes
    ----------
    confidence_ : array in the layout of ``labels_``
        The winning label's lead over the next, from 0 to 1. It ranks errors, and is not a probability.
    novelty_ : array in the layout of ``labels_``
        How unlike every cluster a pixel is. At most 2% of the fitted pixels are above 1.
    tree_ : (n_leaves, 2) array
        For each cluster ``j`` of ``labels_at(j + 1)``, the one it split from and the variance that removed.
    likely_counts_ : list of int
        The three numbers of clusters with the widest eigengaps; ``"auto"`` takes the first.
    eigenvalues_ : array
        The lowest of the views' normalised Laplacians, averaged.
    overlap_ : float
        The eigenvalue at this many clusters: the cost of cutting them, from 0 to about 1.
    classes_, queries_, proposed_, n_unanswered_
        As for ``ActiveDLSS``.

    Examples
    --------
    >>> from hsigraph.datasets import synthetic_scene
    >>> method = Auto(5, random_state=0).fit(synthetic_scene(40, 40))
    >>> method.labels_.shape, int(method.labels_at(12).max())
    ((40, 40), 11)
    """

    _estimates_count = True
    _recipe = Recipe()

    def __init__(
        self,
        n_clusters: int | str = "auto",
        *,
        use_location: bool = False,
        answers: Answers | None = None,
        oracle: Oracle | None = None,
        n_queries: int = 0,
        device: Device = "auto",
        random_state: RandomState = None,
    ) -> None:
        self.n_clusters = n_clusters
        self.use_location = use_location
        self.answers = answers
        self.oracle = oracle
        self.n_queries = n_queries
        self.device = device
        self.random_state = random_state

    @numerical
    def fit(self, X: Any, y: None = None) -> Self:
        """Cluster a Scene, a SceneFile, a cube or a table. ``y`` is ignored."""
        check_integer("n_queries", self.n_queries, 0)
        check_help(self.answers, self.oracle)
        source = windowed(X)
        with stage("read"):
            sample, step = sampled(source)
        pixels = as_pixels(sample, self.device)
        count = self._count(len(pixels))
        require_variation(pixels.spectra)
        positions = step * pixels.positions() if self.use_location and not pixels.is_table else None
        recipe = self._recipe if positions is None else self._recipe.for_regions()
        fitted = fit(pixels, count, positions, recipe, make_generator(self.random_state))

        self.likely_counts_ = fitted.likely_counts[:3]
        self.eigenvalues_ = fitted.eigenvalues[: max(21, fitted.model.n_clusters + 5)].cpu().numpy()
        self.overlap_ = float(self.eigenvalues_[fitted.model.n_clusters - 1])
        tiles = Tiles(source, Sensor.of(source, sample), self.device)
        learner = Learner(fitted.model, tiles, pixels, step, fitted.described, self._recipe)
        self._teach(learner)
        model, classes = learner._current()
        self._adopt(model, tiles.sensor, classes)
        self.labels_, self.confidence_, self.novelty_, self._leaves = learner.predict()
        return self

    def _count(self, n_pixels: int) -> int | None:
        self._check_count(n_pixels)
        if self.n_clusters == "auto":
            return None
        if int(self.n_clusters) > _MOST_CLUSTERS:
            raise InputError(
                f"Auto makes at most {_MOST_CLUSTERS} clusters. For more, use kmeans or power_rcut."
            )
        return int(self.n_clusters)

    def _teach(self, learner: Learner) -> None:
        for (row, col), name in (self.answers or {}).items():
            learner.answer(row, col, name)
        asked, self.n_unanswered_ = learner.consult(self.oracle, self.n_queries) if self.oracle else ([], 0)
        proposed = [] if self.oracle else learner.ask(self.n_queries)
        self.queries_, self.proposed_ = (np.array(p, np.int64).reshape(-1, 2) for p in (asked, proposed))

    def _adopt(self, model: Model | Version1Model, sensor: Sensor, classes: list[Any]) -> None:
        self._model, self._sensor, self.classes_ = storage.moved(model, "cpu"), sensor, classes
        self.n_features_in_, self.n_clusters_ = len(sensor.bands), len(classes)
        if isinstance(self._model, Model):
            hierarchy = self._model.hierarchy
            self.tree_ = np.column_stack([hierarchy.parents.numpy(), hierarchy.gains.numpy()])

    def labels_at(self, n_clusters: int, X: Any = None) -> NDArray[np.int64]:
        """The map with another number of clusters, up to ``len(tree_)``, with no refit.

        The maps are nested: one more cluster splits one in two, and its larger part keeps its label. They
        ignore any answers. ``X`` is a scene to label in place of the fitted one.
        """
        hierarchy = self._current_model("labels_at").hierarchy
        if check_integer("n_clusters", n_clusters) > len(hierarchy):
            raise InputError(
                f"This hierarchy goes down to {len(hierarchy)} clusters. For {n_clusters}, fit that many."
            )
        if X is None and not hasattr(self, "_leaves"):
            raise InputError("A loaded model holds no map. Give the scene too: labels_at(n_clusters, scene).")
        leaves = self._leaves if X is None else self.predict_maps(X).leaves
        return np.append(hierarchy.cut(n_clusters), -1)[leaves]

    @numerical
    def learner(self, X: Any) -> Learner:
        """Start naming a scene's materials, with no answers yet. ``X`` is the fitted scene or another like it."""
        model = storage.moved(self._current_model("learner"), resolve_device(self.device))
        tiles = self._tiles(X)
        sample, step = sampled(tiles.source)
        pixels = as_pixels(self._sensor.with_fitted_bands(sample), self.device)
        described = model.describe(pixels, step * pixels.positions() if tiles.is_fitted_scene else None)
        return Learner(model, tiles, pixels, step, described, self._recipe)

    def predict(self, X: Any) -> NDArray[np.int64]:
        """Label another scene from the same sensor, in the same units."""
        return self.predict_maps(X).labels

    def predict_with_confidence(self, X: Any) -> tuple[NDArray[np.int64], NDArray[np.float32]]:
        """The labels and the confidence of ``predict_maps``."""
        return self.predict_maps(X)[:2]

    @numerical
    def predict_maps(self, X: Any) -> Maps:
        """Another scene's ``labels``, ``confidence`` and ``novelty``. It warns if much of that scene is novel."""
        tiles = self._tiles(X)
        maps = tiles.label(storage.moved(self._model, resolve_device(self.device)))
        novel = 0 if maps.novelty is None else (maps.novelty > 1).sum() / max((maps.labels >= 0).sum(), 1)
        if novel > _MUCH_IS_NOVEL:
            message = (
                f"{novel:.0%} of this scene is unlike every cluster of the model, so those labels are guesses. "
                "See the novelty map, or fit a model on this scene."
            )
            warnings.warn(message, DataWarning, stacklevel=3)
        return maps

    def save(self, path: str | PathLike[str]) -> None:
        """Write the fitted model, without pickle. Classes are kept if they are text or whole numbers."""
        check_is_fitted(self)
        storage.save(path, self._model, self._sensor, self.classes_)

    @classmethod
    def load(cls, path: str | PathLike[str], *, device: Device = "auto") -> Self:
        """A saved model, ready to ``predict``."""
        model, sensor, classes = storage.load(path)
        self = cls(len(classes), device=device)
        self._adopt(model, sensor, classes)
        return self

    def _tiles(self, X: Any) -> Tiles:
        check_is_fitted(self)
        source = windowed(X)
        self._sensor.warn_of_other_units(source)
        return Tiles(source, self._sensor, self.device)

    def _current_model(self, purpose: str) -> Model:
        check_is_fitted(self)
        if not isinstance(self._model, Model):
            raise InputError(f"A model of format 1 can only predict. Fit it again to use {purpose}.")
        return self._model
