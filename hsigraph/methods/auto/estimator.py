"""The estimator: fit on a sample of the scene, then label it tile by tile."""

import math
import warnings
from dataclasses import replace
from itertools import product
from os import PathLike
from typing import Any, Self

import numpy as np
import torch
from numpy.typing import NDArray
from sklearn.utils.validation import check_is_fitted

from hsigraph.errors import DataWarning, InputError, check_integer
from hsigraph.features.pixels import as_pixels, require_variation
from hsigraph.methods.asking import Answers, Interview, Oracle
from hsigraph.methods.auto.fitting import Fit, Recipe
from hsigraph.methods.auto.guidance import choose_queries, guided_votes
from hsigraph.methods.auto.model import Model
from hsigraph.methods.auto.sampling import (
    Windowed,
    coarse_view,
    fingerprint,
    nearest_sampled,
    sampled,
    typical_value,
    windowed,
)
from hsigraph.methods.base import Clusterer
from hsigraph.progress import stage
from hsigraph.runtime import Device, RandomState, make_generator, numerical
from hsigraph.scene import Scene, ranges

_MOST_CLUSTERS = 500  # its dense matrices grow with the count
_TILE_SIDE = 512


class Auto(Clusterer):
    """The default method, with nothing to tune. docs/auto.md explains it.

    It also takes a file from ``hsigraph.io.open_scene``, of any size, and reads it in windows.

    Parameters
    ----------
    n_clusters : int or "auto"
    use_location : bool
        Where spectra alone cannot separate the clusters, let location help. Off, a material has one label
        wherever it lies.
    answers : dict, optional
        Known classes, by ``(row, col)``.
    oracle : callable, optional
        ``oracle(row, col)`` gives a pixel's class, or None if it cannot tell.
    n_queries : int
        The answers to collect from the oracle; without one, the pixels to propose.

    Attributes
    ----------
    confidence_ : array in the layout of ``labels_``
        The winning label's share of the vote. It ranks pixels, and is not a calibrated probability.
    overlap_ : float
        The cost of cutting this many clusters by spectra alone, from 0 to about 1.
    classes_, queries_, proposed_, n_unanswered_
        As for ``ActiveDLSS``.
    """

    _estimates_count = True
    _recipe = Recipe()

    def __init__(
        self,
        n_clusters: int | str = "auto",
        *,
        use_location: bool = True,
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
        source = windowed(X)
        with stage("read"):
            sample, step = sampled(source)
        pixels = as_pixels(sample, self.device)
        self._check_count(len(pixels))
        require_variation(pixels.spectra)
        count = None if self.n_clusters == "auto" else int(self.n_clusters)
        if count and count > _MOST_CLUSTERS:
            raise InputError(
                f"Auto makes at most {_MOST_CLUSTERS} clusters. For more, use kmeans or power_rcut."
            )
        oracle = self.oracle
        answers = {
            nearest_sampled(source, sample, step, *at): name for at, name in (self.answers or {}).items()
        }
        interview = Interview(pixels, answers, oracle and (lambda row, col: oracle(row * step, col * step)))

        fit = Fit(
            pixels,
            count,
            self._recipe if self.use_location else replace(self._recipe, location=0),
            make_generator(self.random_state),
        )
        interview.report_to(self, choose_queries(fit, interview, self.n_queries), step)
        self.classes_: list[Any]
        votes, self.classes_ = (
            guided_votes(fit, interview.known)
            if interview.known
            else (fit.votes, [None] * fit.votes.shape[1])
        )
        with stage("model"):
            model = fit.model(votes, step)
        self._model = replace(
            model, view=replace(model.view, band_scale=model.view.band_scale.double() / pixels.unit)
        )
        self._about = {
            "bands": sample.bands.tolist(),
            "n_file_bands": sample.n_file_bands,
            "wavelengths": None if sample.wavelengths is None else sample.wavelengths.tolist(),
            "typical_value": typical_value(sample),
            "fingerprint": fingerprint(source, sample.bands),
        }
        self.n_features_in_, self.n_clusters_ = len(sample.bands), len(self.classes_)
        self.overlap_ = fit.overlap
        self.eigenvalues_ = fit.eigenvalues[: max(21, fit.n_clusters + 5)].cpu().numpy()
        self.labels_, self.confidence_ = self._label(source)
        asked = zip(map(tuple, self.queries_), map(interview.known.get, interview.asked), strict=True)
        self._keep_answers(dict(asked) | dict(self.answers or {}))
        return self

    def _keep_answers(self, answers: dict[Any, Any]) -> None:
        """An answered pixel has its class, whatever its neighbours vote."""
        for position, name in answers.items():
            if name not in self.classes_:  # it shared a sampled pixel with another answer
                self.classes_.append(name)
                self.n_clusters_ += 1
            at = position[: self.labels_.ndim]
            self.labels_[at], self.confidence_[at] = self.classes_.index(name), 1

    def predict(self, X: Any) -> NDArray[np.int64]:
        """Label another scene from the same sensor, in the same units."""
        return self.predict_with_confidence(X)[0]

    @numerical
    def predict_with_confidence(self, X: Any) -> tuple[NDArray[np.int64], NDArray[np.float32]]:
        check_is_fitted(self)
        source = windowed(X)
        probe = self._with_fitted_bands(coarse_view(source))
        ratio = typical_value(probe) / (self._about["typical_value"] or 1)
        if probe.valid.any() and not 0.1 < ratio < 10:
            message = f"This scene's values are {ratio:.2g} times those that the model was fitted on. Check its units."
            warnings.warn(message, DataWarning, stacklevel=3)
        return self._label(source)

    def save(self, path: str | PathLike[str]) -> None:
        """Write the fitted model, without pickle. Classes are kept if they are text or whole numbers."""
        check_is_fitted(self)
        classes = [
            c if c is None else int(c) if isinstance(c, int | np.integer) else str(c) for c in self.classes_
        ]
        self._model.save(path, self._about | {"classes": classes})

    @classmethod
    def load(cls, path: str | PathLike[str], *, device: Device = "auto") -> Self:
        """A saved model, ready to ``predict``."""
        model, about = Model.load(path)
        self = cls(len(about["classes"]), device=device)
        self._model, self._about, self.classes_ = model, about, about.pop("classes")
        self.n_features_in_, self.n_clusters_ = len(about["bands"]), len(self.classes_)
        return self

    def _label(self, source: Windowed) -> tuple[NDArray[np.int64], NDArray[np.float32]]:
        """Each tile is read with a margin as wide as the smoothing reaches, so tiles leave no seams."""
        (rows, cols, _), margin, coarse = (
            source.shape,
            self._model.n_steps,
            self._with_fitted_bands(coarse_view(source)),
        )
        same_scene = fingerprint(source, coarse.bands) == self._about["fingerprint"]
        labels, confidence = np.full((rows, cols), -1), np.full((rows, cols), np.nan, np.float32)
        height = max(_TILE_SIDE, _TILE_SIDE**2 // cols)
        corners = list(product(range(0, rows, height), range(0, cols, _TILE_SIDE)))
        with stage("labelling") as advance:
            for done, (top, left) in enumerate(corners):
                advance(done, len(corners))
                first_row, first_col = max(top - margin, 0), max(left - margin, 0)
                tile = source.window(
                    slice(first_row, top + height + margin), slice(first_col, left + _TILE_SIDE + margin)
                )
                if not (tile := self._with_fitted_bands(tile)).valid.any():
                    continue
                pixels = as_pixels(tile, self.device)
                model = replace(
                    self._model,
                    view=replace(self._model.view, band_scale=self._model.view.band_scale * pixels.unit),
                )
                positions = pixels.positions() + torch.tensor([first_row, first_col]).to(pixels.valid.device)
                share, label = model.probabilities(pixels, positions if same_scene else None).max(1)
                inner = np.s_[top - first_row :, left - first_col :], np.s_[:height, :_TILE_SIDE]
                for whole, values, fill in ((labels, label, -1), (confidence, share.clamp_max(1), math.nan)):
                    whole[top : top + height, left : left + _TILE_SIDE] = (
                        pixels.to_image(values, fill).cpu().numpy()[inner[0]][inner[1]]
                    )
        return (labels[:, 0], confidence[:, 0]) if coarse.is_table else (labels, confidence)

    def _with_fitted_bands(self, scene: Scene) -> Scene:
        bands, wavelengths = np.array(self._about["bands"]), self._about["wavelengths"]
        same_sensor = scene.n_file_bands == self._about["n_file_bands"]
        if not np.array_equal(scene.bands, bands) and (same_sensor or len(scene.bands) != len(bands)):
            if not same_sensor or not np.isin(bands, scene.bands).all():
                raise InputError(
                    f"The model was fitted on {len(bands)} bands ({ranges(bands)}), but this has "
                    f"{ranges(scene.bands)}. Fit a model on the bands that both scenes have, with bands=."
                )
            scene = scene.with_bands(np.isin(scene.bands, bands))
        if (
            wavelengths
            and scene.wavelengths is not None
            and not np.allclose(scene.wavelengths, wavelengths, rtol=0.02)
        ):
            raise InputError("This scene's wavelengths differ from the model's. Fit a model for this sensor.")
        return scene
