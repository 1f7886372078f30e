"""The map under one legend: its model, its overviews and its figures, each worked out when first needed."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import torch
from numpy.typing import NDArray

from hsigraph.models import DescribedScene, Maps, Model, Patch
from hsigraph.rasters.raster import as_slice
from hsigraph.rasters.resampling import interpolation_matrix
from hsigraph.records import FractionsRecord
from hsigraph.report import Scale, residual_scale
from hsigraph.teaching import Learner
from hsigraph.view.answers import AnswerTable
from hsigraph.view.files import ViewedFile
from hsigraph.view.legend import Legend, rgb


@dataclass(frozen=True, eq=False)
class CurrentMap:
    """``learner`` knows this ``legend``, if the run can be taught. ``read_patch`` may remember what it has read."""

    legend: Legend
    files: list[ViewedFile]
    learner: Learner | None
    read_patch: Callable[[DescribedScene, range, range], Patch]

    @cached_property
    def names(self) -> list[str]:
        return list(map(self.legend.name, self.legend.keys))

    @cached_property
    def colors(self) -> NDArray[np.uint8]:
        return np.array([rgb(self.legend.colors[key]) for key in self.legend.keys])

    @cached_property
    def codes(self) -> list[int | None]:
        """By label, those that a person chose."""
        return list(map(self.legend.codes.get, self.legend.keys))

    @cached_property
    def answers(self) -> AnswerTable:
        return AnswerTable.of(self.legend)

    @cached_property
    def contradicted(self) -> NDArray[np.int64]:
        """Rows of (sheet, row, col): the examples that the other answers put firmly in another class."""
        return self.learner.review().contradicted if self.learner else np.zeros((0, 3), np.int64)

    @cached_property
    def model(self) -> Model | None:
        if self.learner is None:
            return None
        return replace(self.learner.model(), colors=torch.from_numpy(self.colors))

    @cached_property
    def overviews(self) -> list[Maps]:
        return [self._overview(file) for file in self.files]

    @cached_property
    def overview_keys(self) -> list[NDArray[np.int64]]:
        """Each pixel's class by its key, which unlike its label lasts from one legend to the next."""
        return [np.array([*self.legend.keys, -1])[maps.labels] for maps in self.overviews]

    def maps(self, number: int, rows: range, cols: range) -> Maps:
        """Of a window of one file. With a step of its overview's or more, the labels come from that."""
        file = self.files[number]
        if file.described is None or self.model is None:
            return self._stored_maps(file, as_slice(rows), as_slice(cols))
        if rows.step % file.step == 0:
            window = (
                slice(s.start // file.step, s[-1] // file.step + 1, s.step // file.step) for s in (rows, cols)
            )
            return self.overviews[number].window(*window)
        read = self.read_patch if len(rows) * len(cols) > 1 else DescribedScene.patch
        return file.described.maps(self.model, rows, cols, read)

    def exact_maps(self, number: int, rows: range, cols: range) -> Maps:
        """Of every pixel of a window of any size."""
        file = self.files[number]
        if file.described is None or self.model is None or file.step == 1:
            return self.maps(number, rows, cols)
        return file.described.exact_maps(self.model, rows, cols)

    @cached_property
    def sizes(self) -> NDArray[np.int64]:
        """``(files, classes)`` pixels, estimated where an overview leaves some out."""
        if totals := self._fraction_totals:
            return np.round(self.by_class(np.array([own["pixels"] for own in totals]))).astype(np.int64)
        sizes = []
        for file, maps in zip(self.files, self.overviews, strict=True):
            counts = np.bincount(maps.labels.ravel() + 1, minlength=len(self.names) + 1)[1:]
            sizes.append(np.round(counts * file.run.record["n_valid"] / max(counts.sum(), 1)))
        return np.array(sizes, np.int64)

    @cached_property
    def areas(self) -> NDArray[np.float64] | None:
        """``(files, classes)`` square metres, estimated like ``sizes``. None unless all files are georeferenced."""
        if totals := self._fraction_totals:
            stored = [own["areas"] for own in totals]
            return self.by_class(np.array(stored)).astype(np.float64) if all(stored) else None
        areas = []
        for file, maps in zip(self.files, self.overviews, strict=True):
            if file.pixel_areas is None:
                return None
            scale = file.run.record["n_valid"] / max(int(np.count_nonzero(maps.labels >= 0)), 1)
            areas.append(scale * file.pixel_areas.of_labels(maps.labels, len(self.names), file.step))
        return np.array(areas)

    def by_class(self, values: NDArray[Any]) -> NDArray[np.float32]:
        """From ``(..., K)`` values for an unmixing's stored materials. Those that were merged are added."""
        return values @ np.eye(len(self.names), dtype=np.float32)[self.legend.leaf_labels()]

    @cached_property
    def residual_scale(self) -> Scale:
        """One for all the files of an unmixing."""
        parts = [file.mixture.residual[:: file.step, :: file.step] for file in self.files if file.mixture]
        return residual_scale(np.concatenate(parts, None))

    def spectra_of(self, label: int, like: ViewedFile) -> NDArray[Any]:
        """A class's sampled spectra from all the files, in the bands of one."""
        wanted = like.sample.band_positions
        parts = []
        for file, maps in zip(self.files, self.overviews, strict=True):
            is_in_class = (maps.labels[:: file.thinning, :: file.thinning] == label) & file.sample.valid
            spectra = file.sample.cube[is_in_class]
            own = file.sample.band_positions
            parts.append(
                spectra if np.array_equal(own, wanted) else spectra @ interpolation_matrix(own, wanted)
            )
        return np.concatenate(parts)

    @property
    def _fraction_totals(self) -> list[FractionsRecord]:
        """An unmixing's sizes and areas are sums of fractions."""
        return [totals for file in self.files if (totals := file.run.record.get("fractions"))]

    def _overview(self, file: ViewedFile) -> Maps:
        if file.described is None or self.model is None:
            every = slice(None, None, file.step)
            return self._stored_maps(file, every, every)
        return file.described.overview_maps(self.model)

    def _stored_maps(self, file: ViewedFile, rows: slice, cols: slice) -> Maps:
        """A run with no model has only its own labels to rearrange."""
        labels = np.array([*self.legend.leaf_labels(), -1])[file.run.labels[rows, cols]]
        if file.mixture and len(self.names) < len(file.mixture.method.names_):  # a sum may now be the largest
            labels = np.where(labels >= 0, self.by_class(file.mixture.window(rows, cols)).argmax(2), -1)
        layers: Any = {"confidence": None} | {
            name: values[rows, cols] for name, values in file.run.layers.items()
        }
        return Maps(labels, **layers)
