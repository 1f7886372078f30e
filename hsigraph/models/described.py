"""A scene as a model describes it, so that a change of labels needs no second look at the spectra."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from hsigraph.features.pixels import Pixels
from hsigraph.kernels.dispatch import large_work
from hsigraph.models.model import Description, Model
from hsigraph.models.tiles import Maps, Tiles, blank_maps, fill_maps


class Patch(NamedTuple):
    """A window, perhaps of every n-th row and column. ``described`` covers all its pixels, unless none is valid."""

    rows: range
    cols: range
    valid: Tensor
    described: Description | None


class Example(NamedTuple):
    """A pixel as the classifier sees it, and its leaf in the hierarchy."""

    point: Tensor
    leaf: int


@dataclass(frozen=True, eq=False)
class DescribedScene:
    """The ``overview`` is held in memory. Where it leaves pixels out, they are read from ``tiles`` when needed."""

    tiles: Tiles
    model: Model
    overview: Patch

    @classmethod
    def read(cls, tiles: Tiles, model: Model, step: int) -> Self:
        """With an overview of every ``step``-th row and column."""
        rows, cols, _ = tiles.source.shape
        return cls(tiles, model, _read_patch(tiles, model, range(0, rows, step), range(0, cols, step)))

    @classmethod
    def of_sample(cls, tiles: Tiles, model: Model, step: int, pixels: Pixels, described: Description) -> Self:
        """The same, where the valid ``pixels`` among those are ``described`` already."""
        if len(pixels) < pixels.valid.numel():
            numbers = torch.arange(len(pixels), device=pixels.valid.device)
            described = described[pixels.to_image(numbers, 0).flatten()]
        rows, cols, _ = tiles.source.shape
        return cls(tiles, model, Patch(range(0, rows, step), range(0, cols, step), pixels.valid, described))

    @property
    def step(self) -> int:
        return self.overview.rows.step

    def patch(self, rows: range, cols: range) -> Patch:
        return _read_patch(self.tiles, self.model, rows, cols)

    def maps(self, model: Model, patch: Patch) -> Maps:
        """``(rows, cols)`` arrays. ``model`` is this scene's, with any answers."""
        maps = blank_maps(model.outputs, patch.valid.shape)
        if patch.described is not None:
            with large_work(self.tiles.is_large):
                fill_maps(maps, (), model.maps(patch.described), patch.valid)
        self.tiles.name_pixels(maps, model.named_pixels, patch.rows, patch.cols)
        return maps

    def exact_maps(self, model: Model, rows: range, cols: range) -> Maps:
        """The maps of every pixel of a window of any size."""
        if self.step > 1:
            return self.tiles.label(model, rows, cols)
        return self.maps(model, self.overview).window(
            slice(rows.start, rows.stop), slice(cols.start, cols.stop)
        )

    def example(self, row: int, col: int) -> Example | None:
        """None if the pixel is not valid."""
        patch = self.overview if self.step == 1 else self.patch(range(row, row + 1), range(col, col + 1))
        index = (row - patch.rows.start) * len(patch.cols) + col - patch.cols.start
        if patch.described is None or not patch.valid.flatten()[index]:
            return None
        described = patch.described[index : index + 1]
        return Example(self.model.points(described)[0], int(described.leaves))

    def valid_pixels(self) -> tuple[NDArray[np.int64], Tensor] | None:
        """The positions and the classifier's points of the overview's valid pixels; None if there are none."""
        valid, described = self.overview[2:]
        if described is None:
            return None
        positions = self.step * valid.nonzero().cpu().numpy()
        return positions, self.model.points(described)[valid.flatten()]


def _read_patch(tiles: Tiles, model: Model, rows: range, cols: range) -> Patch:
    if (tile := tiles.read(rows, cols, model.margin)) is None:
        return Patch(rows, cols, torch.zeros(len(rows), len(cols), dtype=torch.bool), None)
    with large_work(tiles.is_large):
        return Patch(rows, cols, tile.valid[tile.inner], model.describe_tile(tile))
