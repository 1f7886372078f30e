"""One file of a run or a campaign, as the viewer reads it: a small overview in memory, and the rest by windows."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import torch
from numpy.typing import NDArray

from hsigraph.devices import Device
from hsigraph.errors import InputError
from hsigraph.io import Library
from hsigraph.kernels.dispatch import large_work
from hsigraph.methods.auto.model import Description, Model
from hsigraph.methods.auto.sensor import Sensor
from hsigraph.methods.auto.tiles import Maps, Tiles
from hsigraph.rasters.raster import as_slice
from hsigraph.report.pictures import contrast_limits, stretched
from hsigraph.runs.inputs import library_of
from hsigraph.runs.opening import Run
from hsigraph.scene import Scene

_SAMPLED_VALUES_PER_PIXEL = 16  # of the overview: what the spectra behind the legend's means may take


class Patch(NamedTuple):
    """A window, perhaps of every n-th row and column, with what the model says of it if there is one."""

    rows: range
    cols: range
    valid: NDArray[np.bool_]
    described: Description | None


class Sheet:
    def __init__(
        self, run: Run, model: Model | None, sensor: Sensor | None, device: Device, most_pixels: int
    ) -> None:
        self.run, self.source, self.model = run, run.source, model
        self.tiles = None if model is None or sensor is None else Tiles(run.source, sensor, device)
        rows, cols, bands = run.source.shape
        self.step, self.pixel_area = 1, run.source.georeference and run.source.georeference.pixel_area()
        while math.ceil(rows / self.step) * math.ceil(cols / self.step) > most_pixels:
            self.step *= 2
        self.overview = self.patch(range(0, rows, self.step), range(0, cols, self.step))
        self.thinning = math.ceil(
            math.sqrt(self.overview.valid.size * bands / _SAMPLED_VALUES_PER_PIXEL / most_pixels)
        )

    @cached_property
    def sample(self) -> Scene:
        """The spectra of every ``thinning``-th row and column of the overview."""
        scene = self.source.window(*[slice(None, None, self.step * self.thinning)] * 2)
        return scene if scene.valid.any() else scene.without_dead_bands()

    @cached_property
    def library(self) -> Library | None:
        return library_of(self.run.settings, self.source, self.sample)

    def patch(self, rows: range, cols: range) -> Patch:
        if self.tiles is None or self.model is None:
            return Patch(rows, cols, self.run.labels[as_slice(rows), as_slice(cols)] >= 0, None)
        if (tile := self.tiles.read(rows, cols, self.model.margin)) is None:
            return Patch(rows, cols, np.zeros((len(rows), len(cols)), bool), None)
        with large_work(self.tiles.is_large):
            return Patch(rows, cols, tile.valid[tile.inner].cpu().numpy(), self.model.describe_tile(tile))

    def maps(self, patch: Patch, groups: list[int], model: Model | None) -> Maps:
        """``(rows, cols)`` arrays under a legend's ``groups``, and its ``model`` if the run has one."""
        if self.tiles is None or model is None:
            window = as_slice(patch.rows), as_slice(patch.cols)
            layers: Any = {"confidence": None} | {
                name: values[window] for name, values in self.run.layers.items()
            }
            return Maps(np.array([*groups, -1])[self.run.labels[window]], **layers)
        blank = np.full(patch.valid.shape, np.nan, np.float32)
        if patch.described is None:
            return Maps(np.full(blank.shape, -1), blank, blank)
        with large_work(self.tiles.is_large):
            found = {
                name: rows.cpu().numpy().reshape(blank.shape)
                for name, rows in model.maps(patch.described).items()
            }
        maps = Maps(
            np.where(patch.valid, found["labels"], -1),
            *(np.where(patch.valid, found[n], blank) for n in ("confidence", "novelty")),
        )
        return self.tiles.pinned(maps, model.pins, patch.rows, patch.cols)

    def example(self, row: int, col: int) -> tuple[torch.Tensor, int] | None:
        """A pixel's point and leaf; None if it is not valid."""
        patch = self.overview if self.step == 1 else self.patch(range(row, row + 1), range(col, col + 1))
        at = row - patch.rows.start, col - patch.cols.start
        if self.model is None or patch.described is None or not patch.valid[at]:
            return None
        described = patch.described[slice(index := at[0] * len(patch.cols) + at[1], index + 1)]
        return self.model.points(described)[0], int(described.leaves)

    def image(self, rows: range, cols: range, bands: Sequence[int]) -> NDArray[np.uint8]:
        """``bands`` are three places among those of ``sample``."""
        if len(bands) != 3 or not all(band in range(len(self.sample.bands)) for band in bands):
            raise InputError(f"Choose three bands, from 0 to {len(self.sample.bands) - 1}.")
        wanted, order = np.unique(self.sample.bands[list(bands)], return_inverse=True)
        scene = replace(self.source, bands=wanted).window(as_slice(rows), as_slice(cols))
        limits = contrast_limits(self.sample.cube[..., list(bands)], self.sample.valid)
        return stretched(scene.cube[..., order], scene.valid, limits)

    def checked(self, row: Any, col: Any) -> tuple[int, int]:
        rows, cols, _ = self.source.shape
        if not all(isinstance(at, int | np.integer) for at in (row, col)) or not (
            0 <= row < rows and 0 <= col < cols
        ):
            raise InputError(
                f"Row {row}, column {col} is not among the {rows} x {cols} pixels of this scene."
            )
        return int(row), int(col)
