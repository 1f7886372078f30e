"""Labelling a scene of any size, a tile at a time."""

import math
from collections.abc import Iterator
from itertools import product
from typing import Any, NamedTuple, Protocol

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from hsigraph.features.pixels import Pixels, as_pixels
from hsigraph.methods.auto.sensor import Sensor
from hsigraph.methods.auto.windows import Windowed, coarse_view
from hsigraph.progress import stage
from hsigraph.runtime import Device

_TILE_SIDE = 256  # larger tiles fragment the heap, and memory then grows with the file
_BLANKS = {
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


class Labeller(Protocol):
    @property
    def margin(self) -> int: ...

    @property
    def outputs(self) -> tuple[str, ...]: ...

    def label(self, pixels: Pixels, positions: Tensor | None) -> dict[str, Tensor]: ...


class Tile(NamedTuple):
    """Pixels with a margin round them. ``inner`` cuts the margin off; ``positions`` are as a model wants them."""

    pixels: Pixels
    positions: Tensor | None
    inner: tuple[slice, slice]


class Tiles:
    """A scene, read in a model's bands. Margins as wide as the smoothing reaches leave no seams."""

    def __init__(self, source: Windowed, sensor: Sensor, device: Device) -> None:
        self.source, self.sensor, self.device = source, sensor, device
        self.is_table = sensor.with_fitted_bands(coarse_view(source)).is_table
        self.is_fitted_scene = sensor.is_fitted_scene(source)

    def read(self, rows: range, cols: range, margin: int) -> Tile | None:
        """None if no pixel is valid."""
        top, left = max(rows.start - margin, 0), max(cols.start - margin, 0)
        scene = self.source.window(slice(top, rows.stop + margin), slice(left, cols.stop + margin))
        scene = self.sensor.with_fitted_bands(scene)
        inner = np.s_[rows.start - top : rows.stop - top, cols.start - left : cols.stop - left]
        if not scene.valid[inner].any():
            return None
        pixels = as_pixels(scene, self.device)
        corner = torch.tensor([top, left]).to(pixels.valid.device)
        return Tile(pixels, pixels.positions() + corner if self.is_fitted_scene else None, inner)

    def label(self, model: Labeller, rows: range | None = None, cols: range | None = None) -> Maps:
        """The maps of a window, by default the whole."""
        rows, cols = rows or range(self.source.shape[0]), cols or range(self.source.shape[1])
        maps = {name: np.full((len(rows), len(cols)), _BLANKS[name]) for name in model.outputs}
        parts = list(_parts(len(rows), len(cols)))
        with stage("labelling") as advance:
            for done, (down, across) in enumerate(parts):
                advance(done, len(parts))
                if tile := self.read(rows[down], cols[across], model.margin):
                    for name, values in model.label(tile.pixels, tile.positions).items():
                        maps[name][down, across] = _laid_out(tile.pixels, name, values)[tile.inner]
        return self._as_maps(maps)

    def lay_out(self, pixels: Pixels, values: dict[str, Tensor]) -> Maps:
        """The maps of a scene that is all in ``pixels``."""
        return self._as_maps({name: _laid_out(pixels, name, rows) for name, rows in values.items()})

    def _as_maps(self, images: dict[str, Any]) -> Maps:
        return Maps(**{name: image[:, 0] if self.is_table else image for name, image in images.items()})


def _parts(n_rows: int, n_cols: int) -> Iterator[tuple[slice, slice]]:
    height = max(_TILE_SIDE, _TILE_SIDE**2 // n_cols)
    for top, left in product(range(0, n_rows, height), range(0, n_cols, _TILE_SIDE)):
        yield slice(top, top + height), slice(left, left + _TILE_SIDE)


def _laid_out(pixels: Pixels, name: str, values: Tensor) -> NDArray[Any]:
    blank: Any = _BLANKS[name]
    return pixels.to_image(values, blank.item()).cpu().numpy().astype(blank.dtype, copy=False)
