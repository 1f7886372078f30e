"""Reading a scene and its truth from files."""

from collections.abc import Sequence
from os import PathLike
from pathlib import Path
from typing import Any

from numpy.typing import NDArray

from hsigraph.errors import MissingFileError
from hsigraph.io.arrays import find_cube, find_truth, read_variables
from hsigraph.scene import Scene

FilePath = str | PathLike[str]


def read_scene(
    path: FilePath,
    *,
    variable: str | None = None,
    truth: FilePath | None = None,
    truth_variable: str | None = None,
    crop: Sequence[int] | None = None,
) -> Scene:
    """Read a ``.npy``, ``.npz`` or ``.mat`` file.

    Parameters
    ----------
    variable, truth_variable : str, optional
        Which array to take, in a file that holds several candidates.
    truth : path, optional
        A map of class ids, for scoring.
    crop : [row_start, row_stop, col_start, col_stop], optional
    """
    path = existing(path)
    scene = Scene.from_array(find_cube(path, read_variables(path), variable), name=path.stem)
    if truth is not None:
        scene = add_truth(scene, truth, truth_variable)
    return scene if crop is None else scene.crop(crop)


def add_truth(scene: Scene, path: FilePath, variable: str | None) -> Scene:
    path = existing(path)
    return scene.with_truth(find_truth(path, read_variables(path), scene.valid.shape, variable))


def existing(path: FilePath) -> Path:
    path = Path(path).expanduser()
    if not path.is_file():
        problem = "is a folder, not a file" if path.is_dir() else "does not exist"
        raise MissingFileError(f"{path} {problem}. Check the path; relative ones start at {Path.cwd()}.")
    return path


def read_mask(path: FilePath) -> NDArray[Any]:
    """The one array in a file."""
    path = existing(path)
    return find_cube(path, read_variables(path), None)
