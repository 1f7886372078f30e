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
from hsigraph.models import DescribedScene, StoredModel, Tiles, bounds_of, on_device
from hsigraph.rasters.areas import PixelAreas
from hsigraph.rasters.raster import as_slice
from hsigraph.report import Unmixing, contrast_limits, stretched
from hsigraph.runs import Run, library_of, pixel_areas
from hsigraph.scene import Scene
from hsigraph.view.regions import not_in_the_scene

TILE = 256
_MOST_READ_VALUES = 10_000_000
_SAMPLED_VALUES_PER_PIXEL = 16  # of the overview: what the spectra behind the legend's means may take


@dataclass(frozen=True, eq=False)
class ViewedFile:
    """The overview has every ``step``-th row and column. ``described`` is None unless the run can be taught."""

    run: Run
    step: int
    thinning: int
    described: DescribedScene | None
    mixture: Unmixing | None = None

    @classmethod
    def open(cls, run: Run, stored: StoredModel | None, device: torch.device, most_pixels: int) -> Self:
        rows, cols, bands = run.source.shape
        step = 1
        while (n_pixels := math.ceil(rows / step) * math.ceil(cols / step)) > most_pixels:
            step *= 2
        thinning = math.ceil(math.sqrt(n_pixels * bands / _SAMPLED_VALUES_PER_PIXEL / most_pixels))
        if stored is None:
            return cls(run, step, thinning, None, run.mixture(device))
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

    def tile_window(self, level: int, row: int, col: int) -> tuple[range, range]:
        """The rows and columns that a tile shows: every ``2 ** level``-th."""
        step = 2 ** min(max(level, 0), 32)
        side = TILE * step
        top, left = self.checked(row * side, col * side)
        n_rows, n_cols, _ = self.source.shape
        return range(top, min(top + side, n_rows), step), range(left, min(left + side, n_cols), step)

    def image(self, rows: range, cols: range, bands: Sequence[int], clip: float) -> NDArray[np.uint8]:
        """``bands`` are three places among those of ``sample``. ``clip`` per cent are black, and as many white."""
        if len(bands) != 3 or not all(band in range(len(self.sample.bands)) for band in bands):
            raise InputError(f"Choose three bands, from 0 to {len(self.sample.bands) - 1}.")
        if not 0 <= clip < 50:
            raise InputError(f"clip is a percentage from 0 to below 50, not {clip!r}.")
        wanted, order = np.unique(self.sample.bands[list(bands)], return_inverse=True)
        scene = replace(self.source, bands=wanted).window(as_slice(rows), as_slice(cols))
        limits = contrast_limits(self.sample.cube[..., list(bands)], self.sample.valid, clip)
        return stretched(scene.cube[..., order], scene.valid, limits)

    def spectra_at(self, pixels: NDArray[np.int64]) -> NDArray[np.float32]:
        """Of those that are valid, in the bands of ``sample``. Pixels that span a large window are thinned."""
        rows, cols = bounds_of(pixels)
        step = 1
        while len(rows[::step]) * len(cols[::step]) * self.source.shape[2] > _MOST_READ_VALUES:
            step += 1
        corner = pixels.min(0) + (pixels[0] - pixels.min(0)) % step  # so that the first pixel is read
        window = self.source.window(slice(corner[0], rows.stop, step), slice(corner[1], cols.stop, step))
        places, offsets = np.divmod(pixels - corner, step)
        spectra = window.cube[*places[~offsets.any(1)].T][:, np.isin(window.bands, self.sample.bands)]
        return spectra[np.isfinite(spectra).all(1)]

    def checked(self, row: Any, col: Any) -> tuple[int, int]:
        rows, cols, _ = self.source.shape
        are_whole = all(isinstance(at, int | np.integer) for at in (row, col))
        if not (are_whole and 0 <= row < rows and 0 <= col < cols):
            raise not_in_the_scene(row, col, self.source.shape)
        return int(row), int(col)
