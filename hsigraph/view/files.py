"""One file of a run or a campaign, as the viewer reads it: a small overview in memory, and the rest by windows."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import torch
from numpy.typing import NDArray

from hsigraph.errors import InputError
from hsigraph.io import Library, SceneFile
from hsigraph.models import DescribedScene, StoredModel, Tiles, on_device
from hsigraph.rasters.areas import PixelAreas
from hsigraph.rasters.raster import as_slice
from hsigraph.report import contrast_limits, stretched
from hsigraph.runs import Run, library_of, pixel_areas
from hsigraph.scene import Scene

_MOST_PIXELS = 2_000_000  # of one answer
_SAMPLED_VALUES_PER_PIXEL = 16  # of the overview: what the spectra behind the legend's means may take


@dataclass(frozen=True, eq=False)
class ViewedFile:
    """The overview has every ``step``-th row and column. ``described`` is None unless the run can be taught."""

    run: Run
    step: int
    thinning: int
    described: DescribedScene | None

    @classmethod
    def open(cls, run: Run, stored: StoredModel | None, device: torch.device, most_pixels: int) -> Self:
        rows, cols, bands = run.source.shape
        step = 1
        while (n_pixels := math.ceil(rows / step) * math.ceil(cols / step)) > most_pixels:
            step *= 2
        thinning = math.ceil(math.sqrt(n_pixels * bands / _SAMPLED_VALUES_PER_PIXEL / most_pixels))
        if stored is None:
            return cls(run, step, thinning, None)
        tiles = Tiles(run.source, stored.sensor, device)
        return cls(
            run, step, thinning, DescribedScene.read(tiles, on_device(stored.model, device).untaught(), step)
        )

    @property
    def source(self) -> SceneFile:
        return self.run.source

    @cached_property
    def pixel_areas(self) -> PixelAreas | None:
        return pixel_areas(self.source)

    @cached_property
    def sample(self) -> Scene:
        """The spectra of every ``thinning``-th row and column of the overview."""
        every = slice(None, None, self.step * self.thinning)
        scene = self.source.window(every, every)
        return scene if scene.valid.any() else scene.without_dead_bands()

    @cached_property
    def library(self) -> Library | None:
        return library_of(self.run.settings, self.source, self.sample)

    def image(self, rows: range, cols: range, bands: Sequence[int]) -> NDArray[np.uint8]:
        """``bands`` are three places among those of ``sample``."""
        if len(bands) != 3 or not all(band in range(len(self.sample.bands)) for band in bands):
            raise InputError(f"Choose three bands, from 0 to {len(self.sample.bands) - 1}.")
        wanted, order = np.unique(self.sample.bands[list(bands)], return_inverse=True)
        scene = replace(self.source, bands=wanted).window(as_slice(rows), as_slice(cols))
        limits = contrast_limits(self.sample.cube[..., list(bands)], self.sample.valid)
        return stretched(scene.cube[..., order], scene.valid, limits)

    def checked_pixels(self, pixels: Any) -> NDArray[np.int64]:
        """As ``(n, 2)`` rows and columns, each once."""
        try:
            array = np.asarray(pixels)
        except ValueError:
            array = np.zeros(0)
        if array.ndim != 2 or array.shape[1] != 2 or not 0 < len(array) <= _MOST_PIXELS:
            raise InputError(f"Give 1 to {_MOST_PIXELS:,} pixels, each as (row, col).")
        if array.dtype.kind not in "iu":
            raise InputError("Give each pixel's row and column as whole numbers.")
        for extreme in {*array.argmin(0), *array.argmax(0)}:
            self.checked(*array[extreme])
        width = self.source.shape[1]
        return np.column_stack(np.divmod(np.unique(array.astype(np.int64) @ [width, 1]), width))

    def checked(self, row: Any, col: Any) -> tuple[int, int]:
        rows, cols, _ = self.source.shape
        are_whole = all(isinstance(at, int | np.integer) for at in (row, col))
        if not (are_whole and 0 <= row < rows and 0 <= col < cols):
            raise InputError(
                f"Row {row}, column {col} is not among the {rows} x {cols} pixels of this scene."
            )
        return int(row), int(col)
