"""The estimator: fit on a sample of the scene, then label it tile by tile."""

import warnings
from collections.abc import Sequence
from os import PathLike
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from sklearn.utils.validation import check_is_fitted

from hsigraph.errors import DataWarning, InputError, check_integer
from hsigraph.features.pixels import Pixels, as_pixels, require_variation
from hsigraph.features.preprocessing import Steps, checked_steps
from hsigraph.methods.asking import Answers, Oracle, check_help
from hsigraph.methods.auto import storage
from hsigraph.methods.auto.fitting import Fit, fit
from hsigraph.methods.auto.learner import Learner
from hsigraph.methods.auto.model import Model
from hsigraph.methods.auto.pooling import is_many, pooled
from hsigraph.methods.auto.recipe import Recipe
from hsigraph.methods.auto.sensor import Sensor
from hsigraph.methods.auto.tiles import Maps, Tiles, window_ranges
from hsigraph.methods.auto.version1 import Version1Model
from hsigraph.methods.auto.windows import Windowed, coarse_view, sampled, windowed
from hsigraph.methods.base import Clusterer
from hsigraph.progress import stage
from hsigraph.runtime import Device, RandomState, make_generator, numerical, resolve_device

_MOST_CLUSTERS = 500  # its dense matrices grow with the count
_MAPS = ("labels_", "confidence_", "novelty_", "_leaves")
_MUCH_IS_NOVEL = 0.2  # of the pixels; in the fitted scene it is 0.02 at most


class Auto(Clusterer):
    """The default method, with nothing to tune. docs/auto.md explains it.

    It also takes a file from ``hsigraph.io.open_scene``, of any size, and reads it in windows. Given a
    list of scenes, it fits one model to a sample of all, and ``labels_`` and the other maps are lists.

    Parameters
    ----------
    n_clusters : int or "auto"
    use_location : bool
        Make a map of regions, not of materials: a pixel's position counts beside its spectrum.
    preprocess : str or list, optional
        As for ``hsigraph.methods.preprocess``. The model keeps it, and applies it to every scene.
    match_illumination : bool
        Correct each scene by a smooth gain, so that its materials look as they do in the first one fitted.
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
    colors_ : (n_clusters_, 3) array or None
        The labels' colours, in a model that the viewer exported.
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
        preprocess: Steps = None,
        match_illumination: bool = False,
        answers: Answers | None = None,
        oracle: Oracle | None = None,
        n_queries: int = 0,
        device: Device = "auto",
        random_state: RandomState = None,
    ) -> None:
        self.n_clusters = n_clusters
        self.use_location = use_location
        self.preprocess = preprocess
        self.match_illumination = match_illumination
        self.answers = answers
        self.oracle = oracle
        self.n_queries = n_queries
        self.device = device
        self.random_state = random_state

    @numerical
    def fit(self, X: Any, y: None = None) -> Self:
        """Cluster a Scene, a SceneFile, a cube or a table, or a list of scenes. ``y`` is ignored."""
        if is_many(X):
            each = zip(*map(self.fit_model(X).predict_maps, X), strict=True)
            self.__dict__ |= zip(_MAPS, map(list, each), strict=True)
            return self
        source = windowed(X)
        fitted, pixels, step = self._fit([source])
        tiles = Tiles(source, self._sensor, self.device)
        learner = Learner(fitted.model, tiles, pixels, step, fitted.described, self._recipe)
        self._teach(learner)
        model, classes = learner._current()
        self._adopt(model, tiles.sensor, classes)
        self.__dict__ |= zip(_MAPS, learner.predict(), strict=True)
        return self

    @numerical
    def fit_model(self, scenes: Sequence[Any]) -> Self:
        """Fit one model to a list of scenes, and label none. They share its bands, and its sample equally."""
        if self.answers or self.oracle or self.n_queries or self.use_location:
            raise InputError(
                "Answers, queries and use_location are for one scene. Leave them out, and name the classes of "
                "several in the viewer."
            )
        if not isinstance(scenes, list | tuple) or not scenes:
            raise InputError("fit_model takes a list of scenes, with at least one.")
        for name in _MAPS:
            self.__dict__.pop(name, None)
        self._fit([windowed(scene) for scene in scenes])
        return self

    def _fit(self, sources: list[Windowed]) -> tuple[Fit, Pixels, int]:
        check_integer("n_queries", self.n_queries, 0)
        check_help(self.answers, self.oracle)
        with stage("read"):
            sensor, pixels, sizes, step = self._sample(sources)
        count = self._count(len(pixels))
        require_variation(pixels.spectra)
        positions = step * pixels.positions() if self.use_location and not pixels.is_table else None
        recipe = self._recipe.for_scenes(len(sources)) if positions is None else self._recipe.for_regions()
        fitted = fit(pixels, sizes, count, positions, recipe, make_generator(self.random_state))
        self.likely_counts_ = fitted.likely_counts[:3]
        self.eigenvalues_ = fitted.eigenvalues[: max(21, fitted.model.n_clusters + 5)].cpu().numpy()
        self.overlap_ = float(self.eigenvalues_[fitted.model.n_clusters - 1])
        self._adopt(fitted.model, sensor, [None] * fitted.model.n_clusters)
        return fitted, pixels, step

    def _sample(self, sources: list[Windowed]) -> tuple[Sensor, Pixels, list[int], int]:
        samples, steps = map(list, zip(*(sampled(source, len(sources)) for source in sources), strict=True))
        sensor = Sensor.shared(sources[0], samples, checked_steps(self.preprocess), self.match_illumination)
        for place, source in enumerate(sources):  # in place, so that one copy of the sample is held
            samples[place] = sensor.preparation(coarse_view(source))(samples[place])
        return sensor, pooled(samples, self.device), [int(sample.valid.sum()) for sample in samples], steps[0]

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
            self.colors_ = None if self._model.colors is None else self._model.colors.numpy()
            hierarchy = self._model.hierarchy
            self.tree_ = np.column_stack([hierarchy.parents.numpy(), hierarchy.gains.numpy()])

    def labels_at(self, n_clusters: int, X: Any = None) -> Any:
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
        labels = np.append(hierarchy.cut(n_clusters), -1)
        return [labels[part] for part in leaves] if isinstance(leaves, list) else labels[leaves]

    @numerical
    def learner(self, X: Any) -> Learner:
        """Start naming a scene's materials, with no answers yet. ``X`` is the fitted scene or another like it."""
        model = storage.moved(self._current_model("learner"), resolve_device(self.device))
        tiles = self._tiles(X)
        sample, step = sampled(tiles.source)
        pixels = as_pixels(tiles.prepare(sample), self.device)
        described = model.describe(pixels, step * pixels.positions() if tiles.is_fitted_scene else None)
        return Learner(model, tiles, pixels, step, described, self._recipe)

    def predict(self, X: Any) -> NDArray[np.int64]:
        """Label another scene from the same sensor, in the same units."""
        return self.predict_maps(X).labels

    def predict_with_confidence(self, X: Any) -> tuple[NDArray[np.int64], NDArray[np.float32]]:
        """The labels and the confidence of ``predict_maps``."""
        return self.predict_maps(X)[:2]

    @numerical
    def predict_maps(self, X: Any, *, rows: slice = slice(None)) -> Maps:
        """The ``labels``, ``confidence`` and ``novelty`` of a scene or some of its rows. It warns if much is novel."""
        tiles = self._tiles(X)
        window = window_ranges(tiles.source, rows, slice(None))
        maps = tiles.label(storage.moved(self._model, resolve_device(self.device)), *window)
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
        self = cls(
            len(classes),
            preprocess=sensor.preprocess or None,
            match_illumination=sensor.match_illumination,
            device=device,
        )
        self._adopt(model, sensor, classes)
        return self

    def _tiles(self, X: Any) -> Tiles:
        check_is_fitted(self)
        tiles = Tiles(windowed(X), self._sensor, self.device)
        if tiles.prepare.notes:
            notes = " ".join(tiles.prepare.notes)
            warnings.warn(f"This scene differs from the model's. {notes}", DataWarning, stacklevel=4)
        return tiles

    def _current_model(self, purpose: str) -> Model:
        check_is_fitted(self)
        if not isinstance(self._model, Model):
            raise InputError(f"A model of format 1 can only predict. Fit it again to use {purpose}.")
        return self._model
