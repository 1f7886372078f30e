"""Labelling a scene of any size, a tile at a time."""

import math
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from itertools import product
from typing import Any, NamedTuple, Protocol

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from hsigraph.errors import InputError
from hsigraph.features.faults.repairs import Repairs
from hsigraph.features.pixels import Pixels
from hsigraph.features.scaling import safe_unit
from hsigraph.kernels.dispatch import large_work
from hsigraph.models.mending import mended_window, survey
from hsigraph.models.sensor import Sensor, fingerprint
from hsigraph.models.site import Site, locate, widened
from hsigraph.models.windows import SceneSample, Windowed, coarse_view
from hsigraph.progress import stage
from hsigraph.rasters.raster import Stored, as_slice
from hsigraph.runtime import Device, resolve_device
from hsigraph.scene import Scene

# Larger tiles fragment the heap, and memory then grows with the file.
_TILE_ROWS = 256
_TILE_COLS = 512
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

    def window(self, *index: slice | int) -> "Maps":
        return Maps._make(None if values is None else values[index] for values in self)


class Tile(NamedTuple):
    """A window with a margin, which ``inner`` cuts off. A pixel's values are ``cube * scale + offset``.

    It holds these ``rows`` and ``cols`` of the scene with this ``identity``, which may be the one that was fitted.
    """

    cube: Tensor
    scale: Tensor
    offset: Tensor
    valid: Tensor
    inner: tuple[slice, slice]
    identity: int
    rows: range
    cols: range
    is_fitted: bool
    is_table: bool

    def positions(self) -> Tensor | None:
        """``(rows, cols, 2)``, but only in the scene that was fitted."""
        if not self.is_fitted:
            return None
        sides = (torch.tensor(side).to(self.valid.device) for side in (self.rows, self.cols))
        return torch.stack(torch.meshgrid(*sides, indexing="ij"), 2)

    def pixels(self) -> Pixels:
        """The valid pixels, with those of the margin."""
        spectra = self.cube.float()[self.valid].mul_(self.scale.float()).add_(self.offset.float())
        unit = safe_unit(spectra)
        return Pixels(spectra.div_(unit), self.valid, self.is_table, unit)

    def site(self) -> Site:
        """Of the inner pixels."""
        down, across = self.inner
        return Site(self.identity, self.rows[down], self.cols[across], self.valid[self.inner], self.is_table)

    def with_wider_inner(self, margin: int) -> tuple["Tile", tuple[slice, slice]]:
        """With that much of its margin counted as inner, and the slices that cut it off again."""
        down, cut_down = widened(range(len(self.rows))[self.inner[0]], margin, len(self.rows))
        across, cut_across = widened(range(len(self.cols))[self.inner[1]], margin, len(self.cols))
        return self._replace(inner=(as_slice(down), as_slice(across))), (cut_down, cut_across)


class Labeller(Protocol):
    """A model of any format."""

    @property
    def margin(self) -> int: ...

    @property
    def outputs(self) -> tuple[str, ...]: ...

    @property
    def named_pixels(self) -> Tensor | None: ...

    def label(self, tile: Tile) -> dict[str, Tensor]:
        """Each map's values for the inner pixels, valid or not, in row-major order."""


class Tiles:
    """A scene, read in a model's bands. Margins as wide as the smoothing reaches leave no seams.

    ``coarse`` is the scene's ``coarse_view``, if that has been read already. ``faults`` has a sentence on each of
    the sensor's faults that were found in this scene.
    """

    def __init__(self, source: Windowed, sensor: Sensor, device: Device, coarse: Scene | None = None) -> None:
        coarse = coarse_view(source) if coarse is None else coarse
        self.source = source
        self.sensor = sensor
        self.device = resolve_device(device)
        self.prepare = sensor.preparation(coarse)
        self.is_table = coarse.is_table
        digest = fingerprint(coarse, source, self.prepare.bands)
        self.is_fitted_scene = digest == sensor.fingerprint
        self.identity = int(digest[:15], 16)
        self.repairs, self.faults = (
            survey(source, self.prepare.bands) if sensor.mends_faults else (Repairs(), [])
        )

    @property
    def is_large(self) -> bool:
        return math.prod(self.source.shape[:2]) >= _LARGE

    def prepared(self, sample: SceneSample) -> Scene:
        """A sample of this scene, as the model takes it."""
        every = slice(None, None, sample.step)
        return self._window(every, every) if self.repairs.are_needed else self.prepare(sample.scene)

    def read(self, rows: range, cols: range, margin: int) -> Tile | None:
        """None if no pixel is valid. The ranges may share a step, of which they start at a multiple."""
        return self._on_device(self._on_host(rows, cols, margin))

    def each(
        self, rows: range, cols: range, margin: int, advance: Callable[[int, int], None]
    ) -> Iterator[tuple[tuple[slice, slice], Tile]]:
        """The tiles of a window that hold a valid pixel, each with its place in the window."""
        parts = list(_parts(len(rows), len(cols)))
        windows = [(rows[down], cols[across]) for down, across in parts]
        tiles = self._read_ahead(windows, 0 if self.is_table else margin)
        for done, (tile, part) in enumerate(zip(tiles, parts, strict=True)):
            advance(done, len(parts))
            if tile:
                yield part, tile

    def label(self, model: Labeller, rows: range, cols: range) -> Maps:
        """The ``(rows, cols)`` maps of a window."""
        maps = blank_maps(model.outputs, (len(rows), len(cols)))
        with stage("labelling") as advance, large_work(self.is_large):
            for part, tile in self.each(rows, cols, model.margin, advance):
                fill_maps(maps, part, model.label(tile), tile.valid[tile.inner])
        self.name_pixels(maps, model.named_pixels, rows, cols)
        return maps

    def name_pixels(self, maps: Maps, named_pixels: Tensor | None, rows: range, cols: range) -> None:
        """In a window's maps, give each valid pixel that a person named that label, with full confidence."""
        if named_pixels is None:
            return
        found, pixels = locate(named_pixels, self.identity, rows, cols)
        at = np.divmod(pixels.cpu().numpy(), len(cols))
        is_valid = maps.labels[at] >= 0
        maps.labels[at] = np.where(is_valid, named_pixels[found, 3].cpu().numpy(), -1)
        maps.confidence[at] = np.where(is_valid, 1, np.nan)

    def in_layout(self, maps: Maps) -> Maps:
        """As the caller gave the scene: a table's maps have one axis."""
        return maps.window(slice(None), 0) if self.is_table else maps

    def _read_ahead(self, windows: list[tuple[range, range]], margin: int) -> Iterator[Tile | None]:
        """A thread reads each tile while the one before it is in use."""
        with ThreadPoolExecutor(1) as reader:
            coming = reader.submit(self._on_host, *windows[0], margin)
            for window in windows[1:]:
                tile = coming.result()
                coming = reader.submit(self._on_host, *window, margin)
                yield self._on_device(tile)
            yield self._on_device(coming.result())

    def _on_host(self, rows: range, cols: range, margin: int) -> Tile | None:
        rows, down = widened(rows, margin, self.source.shape[0])
        cols, across = widened(cols, margin, self.source.shape[1])
        stored = self._stored(as_slice(rows), as_slice(cols))
        inner = down, across
        if not stored.valid[inner].any():
            return None
        cube, scale, offset, valid = map(torch.from_numpy, stored)
        if self.device.type == "cuda":  # only from pinned memory does a copy overlap the GPU's work
            cube = cube.pin_memory()
        place = self.identity, rows, cols, self.is_fitted_scene, self.is_table
        return Tile(cube, scale, offset, valid, inner, *place)

    def _stored(self, rows: slice, cols: slice) -> Stored:
        """In the file's own type if possible. With a step, that would map much of the file into memory at once."""
        source: Any = self.source
        is_as_stored = self.prepare.only_chooses_bands and not self.repairs.are_needed
        if is_as_stored and hasattr(source, "stored") and rows.step == 1:
            return replace(source, bands=self.prepare.bands).stored(rows, cols)
        scene = self._window(rows, cols)
        n_bands = len(scene.bands)
        return Stored(np.array(scene.cube), np.ones(n_bands), np.zeros(n_bands), np.array(scene.valid))

    def _window(self, rows: slice, cols: slice) -> Scene:
        if self.repairs.are_needed:
            return self.prepare(mended_window(self.source, self.prepare.bands, self.repairs, rows, cols))
        return self.prepare(self.source.window(rows, cols))

    def _on_device(self, tile: Tile | None) -> Tile | None:
        if tile is None:
            return None
        return Tile._make(
            part.to(self.device, non_blocking=True) if isinstance(part, Tensor) else part for part in tile
        )


def window_ranges(
    source: Windowed, rows: slice = slice(None), cols: slice = slice(None)
) -> tuple[range, range]:
    down = range(source.shape[0])[rows]
    across = range(source.shape[1])[cols]
    if not down or not across or (down.step, across.step) != (1, 1):
        raise InputError("rows and cols must be slices that hold some of the scene's pixels, with no step.")
    return down, across


def blank_maps(names: Sequence[str], shape: tuple[int, ...]) -> Maps:
    return Maps(**{name: np.full(shape, _BLANKS[name]) for name in names})


def fill_maps(maps: Maps, window: tuple[slice, ...], values: dict[str, Tensor], valid: Tensor) -> None:
    """Write each map's values for the window's pixels, where they are valid."""
    for name, flat in values.items():
        getattr(maps, name)[window] = flat.view(valid.shape).where(valid, _BLANKS[name].item()).cpu().numpy()


def _parts(n_rows: int, n_cols: int) -> Iterator[tuple[slice, slice]]:
    height = max(_TILE_ROWS, _TILE_ROWS**2 // n_cols)
    for top, left in product(range(0, n_rows, height), range(0, n_cols, _TILE_COLS)):
        yield slice(top, top + height), slice(left, left + _TILE_COLS)
