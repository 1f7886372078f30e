"""Files that hold named arrays: NumPy and MATLAB. Nothing is unpickled."""

from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hsigraph.errors import InputError

Variables = dict[str, NDArray[Any]]


def read_variables(path: Path) -> Variables:
    """The numeric arrays in a file, by name."""
    suffix = path.suffix.lower()
    if suffix not in (".npy", ".npz", ".mat"):
        raise InputError(f"{path} is not a .npy, .npz or .mat file. Save the cube as one of these.")
    try:
        if suffix == ".mat":
            from scipy.io import loadmat

            found = loadmat(path)
        else:
            loaded = np.load(path, allow_pickle=False)
            found = {path.stem: loaded} if suffix == ".npy" else dict(loaded)
    except Exception as error:
        raise InputError(
            f"{path} cannot be read ({error}). Check that it is whole, or save it again."
        ) from error
    return {name: a for name, a in found.items() if isinstance(a, np.ndarray) and a.dtype.kind in "biuf"}


def find_cube(path: Path, variables: Variables, variable: str | None) -> NDArray[Any]:
    """The named variable, or else the only cube, bands x pixels matrix or table."""
    size = [int(variables[key].item()) for key in ("nRow", "nCol") if key in variables]
    arrays = dict(variables)
    if len(size) == 2:
        for name, array in variables.items():
            if array.ndim == 2 and array.shape[1] == size[0] * size[1]:
                arrays[name] = array.T.reshape(*size, -1, order="F")
    cubes = [name for name, array in arrays.items() if array.ndim == 3]
    tables = [name for name, array in arrays.items() if array.ndim == 2 and min(array.shape) > 1]
    return _pick(path, arrays, cubes or tables, variable, "cube", "variable")


def find_truth(
    path: Path, variables: Variables, shape: tuple[int, ...], variable: str | None
) -> NDArray[Any]:
    """The named variable, or else the only map of this shape. Abundances give their largest class."""
    arrays = dict(variables)
    if "A" in arrays and arrays["A"].ndim == 2 and arrays["A"].shape[1] == shape[0] * shape[1]:
        arrays["A"] = arrays["A"].argmax(0).reshape(shape, order="F") + 1
    wanted = tuple(n for n in shape if n > 1)
    maps = [name for name, array in arrays.items() if array.squeeze().shape == wanted]
    return _pick(path, arrays, maps or list(arrays), variable, "truth", "truth_variable")


def _pick(
    path: Path, arrays: Variables, candidates: list[str], variable: str | None, what: str, option: str
) -> NDArray[Any]:
    if variable in arrays:
        return arrays[variable]
    if variable is None and len(candidates) == 1:
        return arrays[candidates[0]]
    listing = ", ".join(f"{name} {array.shape}" for name, array in arrays.items()) or "no numeric array"
    problem = (
        f"has no variable {variable!r}" if variable else f"has {len(candidates)} candidates for the {what}"
    )
    raise InputError(f"{path} {problem}. It holds: {listing}. Choose with {option}=NAME.")
