"""Labelling a scene of any size, a tile at a time."""

import math
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from itertools import product
from typing import Any, NamedTuple, Protocol

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from hsigraph.errors import InputError
from hsigraph.features.pixels import Pixels
from hsigraph.kernels.dispatch import large_work
from hsigraph.methods.auto.sensor import Sensor, fingerprint
from hsigraph.methods.auto.windows import Windowed, coarse_view
from hsigraph.progress import stage
from hsigraph.rasters.raster import Stored
from hsigraph.runtime import Device, resolve_device

_TILE_ROWS, _TILE_COLS = 256, 512  # larger tiles fragment the heap, and memory then grows with the file
_LARGE = 2_000_000  # pixels, from which compiling kernels pays
_BLANKS: dict[str, Any] = {
    "labels": np.int64(-1),
    "confidence": np.float32(math.nan),
    "novelty": np.float32(math.nan),
    "leaves": np.int16(-1),
}


class Maps(NamedTuple):
    """Arrays in the layout of the input; -1 or NaN where a pixel is not valid.

    ``leaves`` are the finest clusters of the hierarchy. A model of format 1 gives no novelty and no leaves.
    """

    labels: NDArray[np.int64]
    confidence: NDArray[np.float32]
    novelty: NDArray[np.float32] | None = None
    leaves: NDArray[np.int16] | None = None


class Tile(NamedTuple):
    """A window with a margin, which ``inner`` cuts off. A pixel's values are ``cube * scale + offset``.

    ``corner`` is its place in the scene, but only if the model was fitted on that scene. It holds every ``step``-th
    row and column.
    """

    cube: Tensor
    scale: Tensor
    offset: Tensor
    valid: Tensor
    inner: tuple[slice, slice]
    corner: Tensor | None
    step: int
    is_table: bool

    def positions(self) -> Tensor | None:
        """``(rows, cols, 2)``."""
        if self.corner is None:
            return None
        sides = (torch.arange(side, device=self.valid.device) for side in self.valid.shape)
        return torch.stack(torch.meshgrid(*sides, indexing="ij"), 2) * self.step + self.corner


class Labeller(Protocol):
    @property
    def margin(self) -> int: ...

    @property
    def outputs(self) -> tuple[str, ...]: ...

    @property
    def pins(self) -> Tensor | None: ...

    def label(self, tile: Tile) -> dict[str, Tensor]:
        """Each map's values for the inner pixels, valid or not, in row-major order."""


class Tiles:
    """A scene, read in a model's bands. Margins as wide as the smoothing reaches leave no seams."""

    def __init__(self, source: Windowed, sensor: Sensor, device: Device) -> None:
        self.source, self.sensor, self.device = source, sensor, resolve_device(device)
        probe = coarse_view(source)
        self.prepare, self.is_table = sensor.preparation(probe), probe.is_table
        self._as_stored = self.prepare.only_chooses_bands and hasattr(source, "stored")
        self._in_own_bands: Any = replace(source, bands=self.prepare.bands) if self._as_stored else None  # type: ignore[type-var]
        digest = fingerprint(probe, source, self.prepare.bands)
        self.is_fitted_scene, self.identity = digest == sensor.fingerprint, int(digest[:15], 16)

    def read(self, rows: range, cols: range, margin: int) -> Tile | None:
        """None if no pixel is valid. The ranges may share a step, of which they start at a multiple."""
        return self._on_device(self._on_host(rows, cols, margin))

    def label(self, model: Labeller, rows: range | None = None, cols: range | None = None) -> Maps:
        """The maps of a window, by default the whole."""
        rows, cols = rows or range(self.source.shape[0]), cols or range(self.source.shape[1])
        maps = {name: np.full((len(rows), len(cols)), _BLANKS[name]) for name in model.outputs}
        parts = list(_parts(len(rows), len(cols)))
        tiles = self._read_ahead([(rows[down], cols[across]) for down, across in parts], model.margin)
        with stage("labelling") as advance, large_work(self.is_large):
            for done, (tile, part) in enumerate(zip(tiles, parts, strict=True)):
                advance(done, len(parts))
                if tile:
                    valid = tile.valid[tile.inner]
                    for name, values in model.label(tile).items():
                        maps[name][part] = (
                            values.view(valid.shape).where(valid, _BLANKS[name].item()).cpu().numpy()
                        )
        return self.pinned(self._as_maps(maps), model.pins, rows, cols)

    def pinned(self, maps: Maps, pins: Tensor | None, rows: range, cols: range) -> Maps:
        """A window's maps, in which a pixel that a person named has that name."""
        if pins is not None:
            scene, row, col, label = pins.cpu().numpy().T
            mine = (scene == self.identity) & np.isin(row, rows) & np.isin(col, cols)
            at = ((row[mine] - rows.start) // rows.step, (col[mine] - cols.start) // cols.step)[
                : maps.labels.ndim
            ]
            valid = maps.labels[at] >= 0
            maps.labels[at], maps.confidence[at] = (
                np.where(valid, label[mine], -1),
                np.where(valid, 1, np.nan),
            )
        return maps

    @property
    def is_large(self) -> bool:
        return math.prod(self.source.shape[:2]) >= _LARGE

    def lay_out(self, pixels: Pixels, values: dict[str, Tensor]) -> Maps:
        """The maps of a scene that is all in ``pixels``."""
        return self._as_maps({name: _laid_out(pixels, name, rows) for name, rows in values.items()})

    def _read_ahead(self, windows: list[tuple[range, range]], margin: int) -> Iterator[Tile | None]:
        """A thread reads each tile while the one before it is in use."""
        with ThreadPoolExecutor(1) as reader:
            coming = reader.submit(self._on_host, *windows[0], margin)
            for window in windows[1:]:
                tile, coming = coming.result(), reader.submit(self._on_host, *window, margin)
                yield self._on_device(tile)
            yield self._on_device(coming.result())

    def _on_host(self, rows: range, cols: range, margin: int) -> Tile | None:
        step = rows.step
        above, before = (min(side.start // step, margin) for side in (rows, cols))
        top, left = rows.start - above * step, cols.start - before * step
        window = slice(top, rows.stop + margin * step, step), slice(left, cols.stop + margin * step, step)
        if self._as_stored and step == 1:  # with a step it would map much of the file at once
            stored = self._in_own_bands.stored(*window)
        else:
            scene = self.prepare(self.source.window(*window))
            ones = np.ones(len(scene.bands))
            stored = Stored(np.array(scene.cube), ones, 0 * ones, np.array(scene.valid))
        inner = np.s_[above : above + len(rows), before : before + len(cols)]
        if not stored.valid[inner].any():
            return None
        cube, scale, offset, valid = map(torch.from_numpy, stored)
        if self.device.type == "cuda":  # only from pinned memory does a copy overlap the GPU's work
            cube = cube.pin_memory()
        corner = torch.tensor([top, left]) if self.is_fitted_scene else None
        return Tile(cube, scale, offset, valid, inner, corner, step, self.is_table)

    def _on_device(self, tile: Tile | None) -> Tile | None:
        return tile and Tile._make(
            part.to(self.device, non_blocking=True) if isinstance(part, Tensor) else part for part in tile
        )

    def _as_maps(self, images: dict[str, Any]) -> Maps:
        return Maps(**{name: image[:, 0] if self.is_table else image for name, image in images.items()})


def window_ranges(source: Windowed, rows: slice, cols: slice) -> tuple[range, range]:
    down, across = range(source.shape[0])[rows], range(source.shape[1])[cols]
    if not down or not across or (down.step, across.step) != (1, 1):
        raise InputError("rows and cols must be slices that hold some of the scene's pixels, with no step.")
    return down, across


def _parts(n_rows: int, n_cols: int) -> Iterator[tuple[slice, slice]]:
    height = max(_TILE_ROWS, _TILE_ROWS**2 // n_cols)
    for top, left in product(range(0, n_rows, height), range(0, n_cols, _TILE_COLS)):
        yield slice(top, top + height), slice(left, left + _TILE_COLS)


def _laid_out(pixels: Pixels, name: str, values: Tensor) -> NDArray[Any]:
    blank = _BLANKS[name]
    return pixels.to_image(values, blank.item()).cpu().numpy().astype(blank.dtype, copy=False)
