"""A scene as a model describes it, so that a change of labels needs no second look at the spectra."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Self

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from hsigraph.features.pixels import Pixels
from hsigraph.kernels.dispatch import large_work
from hsigraph.models.model import Description, Model
from hsigraph.models.site import Site, widened
from hsigraph.models.tiles import Maps, Tiles, blank_maps, fill_maps
from hsigraph.rasters.raster import as_slice

_BLOCK = 256  # the side of the windows in which the pixels of a large scene are looked up


@dataclass(frozen=True, eq=False)
class Patch:
    """A window, perhaps of every n-th row and column. ``described`` covers all its pixels, unless none is valid."""

    rows: range
    cols: range
    valid: Tensor
    described: Description | None
    memory: dict[str, Any] = field(default_factory=dict)

    def numbers(self, pixels: NDArray[np.int64]) -> Tensor:
        """Where ``described`` has these rows and columns of the scene, in a patch with no step."""
        numbers = (pixels - [self.rows.start, self.cols.start]) @ np.array([len(self.cols), 1])
        return torch.from_numpy(numbers).to(self.valid.device)


Reader = Callable[["DescribedScene", range, range], Patch]


class Examples(NamedTuple):
    """Pixels as the classifier sees them, and their leaves in the hierarchy."""

    points: Tensor
    leaves: Tensor

    @classmethod
    def joined(cls, parts: Sequence["Examples"]) -> "Examples":
        """Those of a model of format 2 lack the last coordinates, and then all do."""
        width = min(part.points.shape[1] for part in parts)
        return cls(torch.cat([p.points[:, :width] for p in parts]), torch.cat([p.leaves for p in parts]))

    def select(self, chosen: Tensor | NDArray[Any]) -> "Examples":
        chosen = torch.as_tensor(chosen).to(self.leaves.device)
        return Examples(self.points[chosen], self.leaves[chosen])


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

    def window(self, rows: range, cols: range) -> Patch:
        """Every pixel of a window, from the overview if that has them."""
        if self.step > 1 or self.overview.described is None:
            return self.patch(rows, cols)
        window = as_slice(rows), as_slice(cols)
        described = self.overview.described.window(self.overview.valid.shape, window)
        return Patch(rows, cols, self.overview.valid[window], described)

    def maps(self, model: Model, rows: range, cols: range, read: Reader = patch) -> Maps:
        """``(rows, cols)`` arrays of a small window. ``model`` is this scene's, with any answers."""
        rows, down = widened(rows, model.reach, self.tiles.source.shape[0])
        cols, across = widened(cols, model.reach, self.tiles.source.shape[1])
        return self._maps(model, read(self, rows, cols)).window(down, across)

    def overview_maps(self, model: Model) -> Maps:
        return self._maps(model, self.overview)

    def exact_maps(self, model: Model, rows: range, cols: range) -> Maps:
        """The maps of every pixel of a window of any size."""
        if self.step > 1:
            return self.tiles.label(model, rows, cols)
        return self.overview_maps(model).window(as_slice(rows), as_slice(cols))

    def examples(
        self, pixels: NDArray[np.int64], wanted: NDArray[np.bool_]
    ) -> tuple[NDArray[np.bool_], Examples]:
        """Whether each of ``(n, 2)`` rows and columns is valid, and as examples those that are and are ``wanted``."""
        is_valid = np.zeros(len(pixels), bool)
        found = [np.zeros(0, np.int64)]
        parts = [self._no_examples()]
        for members in blocks_of(pixels, _BLOCK) if self.step > 1 else [np.arange(len(pixels))]:
            patch = self.patch(*bounds_of(pixels[members])) if self.step > 1 else self.overview
            if patch.described is not None:
                is_valid[members] = patch.valid.flatten()[patch.numbers(pixels[members])].cpu().numpy()
                found.append(members[is_valid[members] & wanted[members]])
                described = patch.described[patch.numbers(pixels[found[-1]])]
                parts.append(Examples(self.model.points(described), described.leaves))
        return is_valid, Examples.joined(parts).select(np.concatenate(found).argsort())

    def valid_pixels(self) -> tuple[NDArray[np.int64], Tensor] | None:
        """The positions and the classifier's points of the overview's valid pixels; None if there are none."""
        valid = self.overview.valid
        if (described := self.overview.described) is None:
            return None
        positions = self.step * valid.nonzero().cpu().numpy()
        return positions, self.model.points(described)[valid.flatten()]

    def _no_examples(self) -> Examples:
        denoiser = self.model.denoiser
        points = denoiser.basis.new_zeros(
            0, self.model.n_clustered + len(denoiser.steps) * len(denoiser.basis.T)
        )
        return Examples(points, points[:, 0].long())

    def _maps(self, model: Model, patch: Patch) -> Maps:
        maps = blank_maps(model.outputs, patch.valid.shape)
        if patch.described is not None:
            site = Site(self.tiles.identity, patch.rows, patch.cols, patch.valid, self.tiles.is_table)
            with large_work(self.tiles.is_large):
                # A correction leaves the classifier as it is, so its work on the patch is kept.
                if model.classifier is None or patch.memory.get("classifier") is not model.classifier:
                    classified = model.classify(patch.described, site)
                    patch.memory.update(classifier=model.classifier, classified=classified)
                fill_maps(
                    maps, (), model.maps(patch.described, site, patch.memory["classified"]), patch.valid
                )
        self.tiles.name_pixels(maps, model.named_pixels, patch.rows, patch.cols)
        return maps


def blocks_of(pixels: NDArray[np.int64], side: int) -> list[NDArray[np.int64]]:
    """The indices of ``(n, 2)`` rows and columns, for each square of the scene that holds some."""
    blocks = (pixels // side) @ np.array([2**32, 1])
    order = blocks.argsort(kind="stable")
    return np.split(order, np.flatnonzero(np.diff(blocks[order])) + 1) if len(order) else []


def bounds_of(pixels: NDArray[np.int64]) -> tuple[range, range]:
    """The smallest window that holds ``(n, 2)`` rows and columns."""
    top, left = pixels.min(0).tolist()
    bottom, right = pixels.max(0).tolist()
    return range(top, bottom + 1), range(left, right + 1)


def _read_patch(tiles: Tiles, model: Model, rows: range, cols: range) -> Patch:
    if (tile := tiles.read(rows, cols, model.margin)) is None:
        return Patch(rows, cols, torch.zeros(len(rows), len(cols), dtype=torch.bool), None)
    with large_work(tiles.is_large):
        return Patch(rows, cols, tile.valid[tile.inner], model.describe_tile(tile))
