"""Loading a scene of the catalogue."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from hsigraph.datasets.catalogue import CATALOGUE, INDIAN_PINES_CLASSES
from hsigraph.datasets.download import fetch
from hsigraph.errors import check_choice
from hsigraph.io import read_scene
from hsigraph.scene import Scene


def scene_names() -> list[str]:
    """The names that ``load_scene`` knows.

    Returns
    -------
    list of str

    Examples
    --------
    >>> scene_names()[0]
    'indian_pines'
    """
    return ["indian_pines", *CATALOGUE]


def truth_file(name: str) -> Path | None:
    """The file with a public scene's truth, unless that is installed with the package."""
    return fetch(CATALOGUE[name].truth) if name in CATALOGUE else None


def load_scene(name: str, *, crop: Sequence[int] | None = None) -> Scene:
    """A public scene with its truth. Indian Pines is installed with the package; others are downloaded once.

    Parameters
    ----------
    name : str
        One of ``scene_names()``.
    crop : [row_start, row_stop, col_start, col_stop], optional
        Keep only this window of pixels, counted from 0. The stops are excluded.

    Returns
    -------
    Scene

    Examples
    --------
    >>> load_scene("indian_pines").shape
    (145, 145, 200)
    """
    if check_choice("scene", name, scene_names()) == "indian_pines":
        from tensorly.datasets import load_indian_pines

        bundle = load_indian_pines()
        truth, wavelengths = bundle.ticks
        scene = Scene.from_array(bundle.tensor, wavelengths=wavelengths).with_truth(
            truth, INDIAN_PINES_CLASSES
        )
    else:
        entry = CATALOGUE[name]
        scene = replace(
            read_scene(fetch(entry.cube), truth=fetch(entry.truth)), class_names=entry.class_names
        )
    scene = replace(scene, name=name)
    return scene if crop is None else scene.crop(crop)
