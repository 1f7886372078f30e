"""Looking at a scene that may be too large to read whole."""

import math
from typing import Any, Protocol

from hsigraph.features.pixels import as_scene
from hsigraph.scene import Scene

_FITTED_PIXELS = 150_000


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


def sampled(source: Windowed, n_scenes: int = 1) -> tuple[Scene, int]:
    """Every ``step``-th row and column, for the smallest step that leaves its share of a fit's valid pixels."""
    rows, cols, _ = source.shape
    step = 1
    while math.ceil(rows / step) * math.ceil(cols / step) > max(_FITTED_PIXELS // n_scenes, 1):
        step += 1
    sample = _strided(source, step)
    finer = max(math.ceil(step * math.sqrt(sample.valid.mean())), math.ceil(step / 3))
    return (sample, step) if finer >= step else (_strided(source, finer), finer)
