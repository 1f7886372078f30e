"""The viewer on Indian Pines, taught with squares from its truth."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from scipy import ndimage

from experiments.browser import Screen, screen, served
from hsigraph import Scene, load_scene

_LARGEST_HALF_SIDE = 5


def squares(scene: Scene) -> Iterator[tuple[str, list[tuple[float, float]]]]:
    """A class and the corners of a square, in the middle of each field that is wide enough for one."""
    for class_id, name in scene.class_names.items():
        fields, count = ndimage.label(scene.truth == class_id)
        depth = ndimage.distance_transform_cdt(np.pad(fields, 1))[1:-1, 1:-1]
        for row, col in ndimage.maximum_position(depth, fields, range(1, count + 1)):
            if (half := min(depth[row, col] - 1, _LARGEST_HALF_SIDE) + 0.5) > 2:
                yield (
                    name,
                    [(row + i * half, col + j * half) for i, j in [(-1, -1), (-1, 1), (1, 1), (1, -1)]],
                )


@contextmanager
def taught(scene: Scene) -> Iterator[Screen]:
    with (
        tempfile.TemporaryDirectory() as folder,
        served("n_clusters=12", f"hydra.run.dir={folder}") as (url, _),
        screen(1280, 900) as user,
    ):
        user.open(url)
        user.press("g")
        for name, corners in squares(scene):
            user.drag(*corners)
            user.new_class(name)
        user.press("i")
        yield user


def draw(path: Path) -> None:
    with taught(load_scene("indian_pines")) as user:
        user.click(128, 104)
        user.press("p")
        user.click(70, 62)
        user.page.wait_for_timeout(3000)  # for the flash to end, and the review to come
        user.page.screenshot(path=path)
