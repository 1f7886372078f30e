"""The map under one legend: its model, its overviews and its figures, each worked out when first needed."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import torch
from numpy.typing import NDArray

from hsigraph.methods.auto.model import Model
from hsigraph.methods.auto.recipe import Recipe
from hsigraph.methods.auto.tiles import Maps
from hsigraph.rasters.resampling import interpolation_matrix
from hsigraph.view.legend import Legend
from hsigraph.view.sheet import Patch, Sheet

_MOST_EXAMPLES = 1500  # the classifier's cost grows with their cube


class Edition:
    def __init__(self, legend: Legend, sheets: list[Sheet], base: Model | None) -> None:
        self.legend, self.sheets, self._base = legend, sheets, base
        self.names, self.groups = list(map(legend.name, legend.keys)), legend.groups()
        self.colors = np.array([list(bytes.fromhex(legend.colors[key][1:])) for key in legend.keys], np.uint8)

    @cached_property
    def model(self) -> Model | None:
        if self._base is None:
            return None
        legend, label = self.legend, {key: label for label, key in enumerate(self.legend.keys)}
        examples = [(*example, label[lesson.key]) for lesson in legend.lessons for example in lesson.examples]
        model = self._base.taught(
            self.groups, legend.priors(), examples[:: 1 + len(examples) // _MOST_EXAMPLES], Recipe()
        )
        identities = [sheet.tiles.identity if sheet.tiles else 0 for sheet in self.sheets]
        pins = {
            (identities[one.sheet], *pixel): label[one.key] for one in legend.lessons for pixel in one.pixels
        }
        rows = torch.tensor([(*place, pinned) for place, pinned in pins.items()]) if pins else None
        return replace(model, colors=torch.from_numpy(self.colors), pins=rows)

    def maps(self, sheet: Sheet, patch: Patch) -> Maps:
        return sheet.maps(patch, self.groups, self.model)

    @cached_property
    def overviews(self) -> list[Maps]:
        return [self.maps(sheet, sheet.overview) for sheet in self.sheets]

    @cached_property
    def sizes(self) -> NDArray[np.int64]:
        """``(sheets, classes)`` pixels, estimated where an overview leaves some out."""
        counts = [
            np.bincount(maps.labels.ravel() + 1, minlength=len(self.names) + 1)[1:] for maps in self.overviews
        ]
        return np.array(
            [
                np.round(c * s.run.record["n_valid"] / max(c.sum(), 1))
                for c, s in zip(counts, self.sheets, strict=True)
            ],
            np.int64,
        )

    def spectra_of(self, label: int, like: Sheet) -> NDArray[Any]:
        """A class's sampled spectra from all the sheets, in the bands of one."""
        parts, x = [], like.sample.band_positions
        for sheet, maps in zip(self.sheets, self.overviews, strict=True):
            spectra = sheet.sample.cube[
                (maps.labels[:: sheet.thinning, :: sheet.thinning] == label) & sheet.sample.valid
            ]
            own = sheet.sample.band_positions
            parts.append(spectra if np.array_equal(own, x) else spectra @ interpolation_matrix(own, x))
        return np.concatenate(parts)
