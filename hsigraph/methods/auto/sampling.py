"""Looking at a scene that may be too large to read whole."""

import hashlib
import math
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from hsigraph.features.pixels import as_scene
from hsigraph.scene import Scene

_FITTED_PIXELS = 100_000


class Windowed(Protocol):
    """A ``Scene``, or a ``SceneFile`` that is still on disk."""

    @property
    def shape(self) -> tuple[int, int, int]: ...

    def window(self, rows: slice = ..., cols: slice = ...) -> Scene: ...


def windowed(data: Any) -> Windowed:
    return data if hasattr(data, "window") and hasattr(data, "bands") else as_scene(data)


def _strided(source: Windowed, step: int) -> Scene:
    scene = source.window(slice(None, None, step), slice(None, None, step))
    return scene if scene.valid.any() else scene.without_dead_bands()


def coarse_view(source: Windowed) -> Scene:
    return source.window(*(slice(None, None, 1 + side // 24) for side in source.shape[:2]))


def sampled(source: Windowed) -> tuple[Scene, int]:
    """Every ``step``-th row and column, for the smallest step that leaves few enough valid pixels."""
    rows, cols, _ = source.shape
    step = 1
    while math.ceil(rows / step) * math.ceil(cols / step) > _FITTED_PIXELS:
        step += 1
    sample = _strided(source, step)
    finer = max(math.ceil(step * math.sqrt(sample.valid.mean())), math.ceil(step / 3))
    return (sample, step) if finer >= step else (_strided(source, finer), finer)


def nearest_sampled(source: Windowed, sample: Scene, step: int, row: int, col: int) -> tuple[int, int]:
    """The most similar of the sampled pixels around an answered one."""
    if step == 1 or not (0 <= row < source.shape[0] and 0 <= col < source.shape[1]):
        return row, col
    pixel = source.window(slice(row, row + 1), slice(col, col + 1))
    top, left = max(row // step - 1, 0), max(col // step - 1, 0)
    around = np.s_[top : top + 4, left : left + 4]
    distances = np.linalg.norm(
        sample.cube[around] - pixel.cube[..., np.isin(pixel.bands, sample.bands)], axis=2
    )
    down, across = np.unravel_index(
        np.where(sample.valid[around], distances, np.inf).argmin(), distances.shape
    )
    return top + int(down), left + int(across)


def typical_value(scene: Scene) -> float:
    spectra = scene.cube[scene.valid]
    return float(np.abs(spectra[:: 1 + len(spectra) // 500]).mean(dtype=np.float64)) if len(spectra) else 0.0


def fingerprint(source: Windowed, bands: NDArray[np.int64]) -> str:
    """Tells the fitted scene, in which the nodes' places mean something, from any other."""
    coarse = coarse_view(source)
    values = np.nan_to_num(coarse.cube[..., np.isin(coarse.bands, bands)])
    return hashlib.sha256(str(source.shape[:2]).encode() + values.tobytes()).hexdigest()
