"""Looking at a scene that may be too large to read whole."""

import math
from typing import Any, NamedTuple, Protocol

from hsigraph.features.pixels import as_scene
from hsigraph.scene import Scene

_FITTED_PIXELS = 150_000
_COARSE_SIDE = 24


class Windowed(Protocol):
    """A ``Scene``, or a ``SceneFile`` that is still on disk."""

    @property
    def shape(self) -> tuple[int, int, int]: ...

    def window(self, rows: slice = ..., cols: slice = ...) -> Scene: ...


class SceneSample(NamedTuple):
    """What a fit reads of ``source``: every ``step``-th row and column as ``scene``, and its ``coarse_view``."""

    source: Windowed
    scene: Scene
    step: int
    coarse: Scene


def windowed(data: Any) -> Windowed:
    return data if hasattr(data, "window") and hasattr(data, "bands") else as_scene(data)


def coarse_view(source: Windowed) -> Scene:
    """A few hundred pixels, which show a scene's bands and units, and tell it from other scenes."""
    return source.window(*(slice(None, None, 1 + side // _COARSE_SIDE) for side in source.shape[:2]))


def sample_scene(source: Windowed, n_scenes: int = 1) -> SceneSample:
    """With the smallest step that keeps within this scene's share of the pixels that a fit takes."""
    rows, cols, _ = source.shape
    step = 1
    while math.ceil(rows / step) * math.ceil(cols / step) > max(_FITTED_PIXELS // n_scenes, 1):
        step += 1
    scene = _strided(source, step)
    # Only valid pixels count, so a scene that is mostly empty is read again, more finely.
    finer = max(math.ceil(step * math.sqrt(scene.valid.mean())), math.ceil(step / 3))
    if finer < step:
        step = finer
        scene = _strided(source, step)
    return SceneSample(source, scene, step, coarse_view(source))


def _strided(source: Windowed, step: int) -> Scene:
    scene = source.window(slice(None, None, step), slice(None, None, step))
    return scene if scene.valid.any() else scene.without_dead_bands()
