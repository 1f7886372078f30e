"""The estimator: fit on a sample of the scene, then label it tile by tile."""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from os import PathLike
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from sklearn.utils.validation import check_is_fitted

from hsigraph.errors import DataWarning, InputError, check_integer
from hsigraph.features.pixels import Pixels, as_pixels, require_variation
from hsigraph.features.preprocessing import Steps, checked_steps
from hsigraph.methods.asking import Answers, check_help
from hsigraph.methods.auto.answers import for_each_scene, teach, training_classes
from hsigraph.methods.auto.fitting import Fit, fit
from hsigraph.methods.auto.recipe import Recipe
from hsigraph.methods.base import Clusterer
from hsigraph.methods.pooling import is_many, pooled
from hsigraph.models import (
    DescribedScene,
    Maps,
    Model,
    SceneSample,
    Sensor,
    StoredModel,
    Tiles,
    on_device,
    sample_scene,
    window_ranges,
    windowed,
)
from hsigraph.progress import stage
from hsigraph.runtime import Device, RandomState, make_generator, numerical
from hsigraph.teaching import Learner, Oracle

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
        The number of materials. "auto" estimates it, roughly.
    use_location : bool
        Make a map of regions, not of materials: a pixel's position counts beside its spectrum.
    preprocess : str or list, optional
        As for ``hsigraph.methods.preprocess``. The model keeps it, and applies it to every scene.
    match_illumination : bool
        Correct each scene by a smooth gain, so that its materials look as they do in the first one fitted.
    answers : dict or LabelledPixels, optional
        Known classes, by ``(row, col)``; for a list of scenes, a list of those. With ``LabelledPixels``, as
        ``hsigraph.io.read_answers`` gives for polygons or a raster, "auto" maps their classes and no others.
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
        The winning label's margin over the next, from 0 to 1. It ranks errors, and is not a probability.
    novelty_ : array in the layout of ``labels_``
        How unlike every cluster a pixel is. At most 2% of the fitted pixels are above 1.
    firmness_ : (n_clusters,) array
        For each cluster before any answers, how far the ensemble's members agree on it, from 0 to 1. Below about
        0.5, another seed may well divide its pixels differently.
    tree_ : (n_leaves, 2) array
        For each cluster ``j`` of ``labels_at(j + 1)``, the one it split from and the variance that removed.
    likely_counts_ : list of int
        The three numbers of clusters with the widest eigengaps; ``"auto"`` takes the first.
    eigenvalues_ : array
        The lowest of the views' normalised Laplacians, averaged.
    overlap_ : float
        The eigenvalue at this many clusters: the cost of cutting them, from 0 to about 1.
    faults_ : list of str
        A sentence on each of the sensor's faults that the fit found, and what was done. See docs/faults.md.
    colors_ : (n_clusters_, 3) array or None
        The labels' colours, in a model that the viewer exported.
    class_codes_ : list
        For each label, the whole number that the answers gave its class, or None.
    contradicted_ : (m, 3) array
        The scene, row and column of each answer that the others put firmly in another class.
    held_out_ : (n_clusters_, n_clusters_) array or None
        With polygons: their pixels by true and predicted label, when whole polygons are left out in turn.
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
        answers: Answers | Sequence[Answers | None] | None = None,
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
            maps = [self._label(self._noting_differences(tiles)) for tiles in self._fit_many(X)]
            self._keep_maps([list(each) for each in zip(*maps, strict=True)])
            return self
        answers = for_each_scene(self.answers, 1)
        fitted, pixels, [sample], [tiles] = self._fit([X], answers)
        learner = Learner(
            [DescribedScene.of_sample(tiles, fitted.model, sample.step, pixels, fitted.described)]
        )
        self._teach(learner, answers)
        self._keep_maps(learner.predict())
        return self

    @numerical
    def fit_model(self, scenes: Sequence[Any]) -> Self:
        """Fit one model to a list of scenes, and label none. They share its bands, and its sample equally."""
        self._fit_many(scenes)
        return self

    def _fit_many(self, scenes: Sequence[Any]) -> list[Tiles]:
        if self.oracle or self.n_queries or self.use_location:
            raise InputError(
                "Queries and use_location are for one scene. Leave them out; the viewer asks about several."
            )
        if not isinstance(scenes, list | tuple) or not scenes:
            raise InputError("fit_model takes a list of scenes, with at least one.")
        answers = for_each_scene(self.answers, len(scenes))
        for name in _MAPS:
            self.__dict__.pop(name, None)
        fitted, _, samples, tiles = self._fit(scenes, answers)
        if any(answers):
            described = [
                DescribedScene.read(own, fitted.model, s.step) for own, s in zip(tiles, samples, strict=True)
            ]
            self._teach(Learner(described), answers)
        return tiles

    def _fit(
        self, scenes: Sequence[Any], answers: list[Answers]
    ) -> tuple[Fit, Pixels, list[SceneSample], list[Tiles]]:
        check_integer("n_queries", self.n_queries, 0)
        check_help(None, self.oracle)
        with stage("read"):
            samples = [_sample_of(scene, len(scenes)) for scene in scenes]
            sensor = Sensor.shared(samples, checked_steps(self.preprocess), self.match_illumination)
            tiles = [Tiles(sample.source, sensor, self.device, sample.coarse) for sample in samples]
            pixels, sizes = pooled(
                [own.prepared(s) for own, s in zip(tiles, samples, strict=True)], self.device
            )
        count = self._count(len(pixels), len(training_classes(answers)))
        require_variation(pixels.spectra)
        positions = (
            samples[0].step * pixels.positions() if self.use_location and not pixels.is_table else None
        )
        recipe = self._recipe.for_scenes(len(scenes)) if positions is None else self._recipe.for_regions()
        fitted = fit(pixels, sizes, count, positions, recipe, make_generator(self.random_state))

        n_clusters = fitted.model.n_clusters
        self.faults_ = _faults_of(tiles)
        self.firmness_ = fitted.firmness.cpu().numpy()
        self.likely_counts_ = fitted.likely_counts[:3]
        self.eigenvalues_ = fitted.eigenvalues[: max(21, n_clusters + 5)].cpu().numpy()
        self.overlap_ = float(self.eigenvalues_[n_clusters - 1])
        self._adopt(StoredModel(fitted.model, sensor, [None] * n_clusters))
        return fitted, pixels, samples, tiles

    def _count(self, n_pixels: int, n_classes: int) -> int | None:
        self._check_count(n_pixels)
        if self.n_clusters == "auto":
            return min(n_classes, _MOST_CLUSTERS, n_pixels) if n_classes > 1 else None
        if int(self.n_clusters) > _MOST_CLUSTERS:
            raise InputError(
                f"Auto makes at most {_MOST_CLUSTERS} clusters. For more, use kmeans or power_rcut."
            )
        return int(self.n_clusters)

    def _teach(self, learner: Learner, answers: list[Answers]) -> None:
        teach(
            learner, answers, has_every_class=self.n_clusters == "auto" and len(training_classes(answers)) > 1
        )
        asked, self.n_unanswered_ = learner.consult(self.oracle, self.n_queries) if self.oracle else ([], 0)
        proposed = [] if self.oracle else learner.ask(self.n_queries)
        self.queries_ = np.array(asked, np.int64).reshape(-1, 2)
        self.proposed_ = np.array(proposed, np.int64).reshape(-1, 2)
        review = learner.review()
        has_polygons = any(getattr(own, "groups", None) is not None for own in answers)
        self.contradicted_ = review.contradicted
        self.held_out_ = review.held_out if has_polygons else None
        self._adopt(learner.stored())

    def _adopt(self, stored: StoredModel) -> None:
        self._model = on_device(stored.model, "cpu")
        self._sensor = stored.sensor
        self.classes_ = stored.classes
        self.class_codes_ = list(stored.codes) or [None] * len(stored.classes)
        self.n_features_in_ = len(stored.sensor.bands)
        self.n_clusters_ = len(stored.classes)
        if isinstance(self._model, Model):
            hierarchy = self._model.hierarchy
            self.colors_ = None if self._model.colors is None else self._model.colors.numpy()
            self.tree_ = np.column_stack([hierarchy.parents.numpy(), hierarchy.gains.numpy()])

    def _keep_maps(self, maps: Sequence[Any]) -> None:
        self.__dict__ |= zip(_MAPS, maps, strict=True)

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
        model = self._current_model("learner").untaught()
        sample = sample_scene(windowed(X))
        tiles = self._noting_differences(Tiles(sample.source, self._sensor, self.device, sample.coarse))
        model = on_device(model, tiles.device)
        pixels = as_pixels(tiles.prepared(sample), self.device)
        copies, residuals = model.denoiser(pixels)
        positions = sample.step * pixels.positions() if tiles.is_fitted_scene else None
        described = model.describe(copies, model.views.summed(copies), residuals, positions)
        return Learner([DescribedScene.of_sample(tiles, model, sample.step, pixels, described)])

    def answered_pixels(self, X: Any) -> NDArray[np.int64]:
        """The ``(n, 2)`` rows and columns of this scene that taught the model. A score should leave them out."""
        check_is_fitted(self)
        if (named := self._model.named_pixels) is None:
            return np.zeros((0, 2), np.int64)
        identity = Tiles(windowed(X), replace(self._sensor, mends_faults=False), "cpu").identity
        return named[named[:, 0] == identity, 1:3].numpy()

    def predict(self, X: Any) -> NDArray[np.int64]:
        """Label another scene from the same sensor, in the same units."""
        return self.predict_maps(X).labels

    def predict_with_confidence(self, X: Any) -> tuple[NDArray[np.int64], NDArray[np.float32]]:
        """The labels and the confidence of ``predict_maps``."""
        return self.predict_maps(X)[:2]

    @numerical
    def predict_maps(self, X: Any, *, rows: slice = slice(None)) -> Maps:
        """The ``labels``, ``confidence`` and ``novelty`` of a scene or some of its rows. It warns if much is novel."""
        check_is_fitted(self)
        tiles = self._noting_differences(Tiles(windowed(X), self._sensor, self.device))
        if tiles.faults and tiles.faults != getattr(self, "faults_", None):
            warnings.warn(
                f"This scene has sensor faults. {' '.join(tiles.faults)}", DataWarning, stacklevel=3
            )
        return self._label(tiles, rows)

    def _label(self, tiles: Tiles, rows: slice = slice(None)) -> Maps:
        maps = tiles.label(on_device(self._model, tiles.device), *window_ranges(tiles.source, rows))
        novel = 0 if maps.novelty is None else (maps.novelty > 1).sum() / max((maps.labels >= 0).sum(), 1)
        if novel > _MUCH_IS_NOVEL:
            message = (
                f"{novel:.0%} of this scene is unlike every cluster of the model, so those labels are guesses. "
                "See the novelty map, or fit a model on this scene."
            )
            warnings.warn(message, DataWarning, stacklevel=4)
        return tiles.in_layout(maps)

    def save(self, path: str | PathLike[str]) -> None:
        """Write the fitted model, without pickle. Classes are kept if they are text or whole numbers."""
        check_is_fitted(self)
        StoredModel(self._model, self._sensor, self.classes_, self.class_codes_).save(path)

    @classmethod
    def load(cls, path: str | PathLike[str], *, device: Device = "auto") -> Self:
        """A saved model, ready to ``predict``."""
        stored = StoredModel.load(path)
        self = cls(
            len(stored.classes),
            preprocess=stored.sensor.preprocess or None,
            match_illumination=stored.sensor.match_illumination,
            device=device,
        )
        self._adopt(stored)
        return self

    def _noting_differences(self, tiles: Tiles) -> Tiles:
        if tiles.prepare.notes:
            notes = " ".join(tiles.prepare.notes)
            warnings.warn(f"This scene differs from the model's. {notes}", DataWarning, stacklevel=4)
        return tiles

    def _current_model(self, purpose: str) -> Model:
        check_is_fitted(self)
        if not isinstance(self._model, Model):
            raise InputError(f"A model of format 1 can only predict. Fit it again to use {purpose}.")
        return self._model


def _faults_of(scenes: list[Tiles]) -> list[str]:
    if len(scenes) == 1:
        return scenes[0].faults
    return [f"Scene {number}: {fault}" for number, tiles in enumerate(scenes, 1) for fault in tiles.faults]


def _sample_of(scene: Any, n_scenes: int) -> SceneSample:
    """A campaign has read its files' samples already, to check them."""
    return scene if isinstance(scene, SceneSample) else sample_scene(windowed(scene), n_scenes)
