"""Images stored as a matrix of bands by pixels, beside their height and width."""

from dataclasses import replace
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from hsigraph.rasters.variables import Variable, Variables

_SIZE_NAMES = (
    ("nrow", "ncol"),
    ("nrows", "ncols"),
    ("n_rows", "n_cols"),
    ("h", "w"),
    ("height", "width"),
    ("rows", "cols"),
    ("rows", "columns"),
    ("lines", "samples"),
    ("lines", "columns"),
    ("nl", "nc"),
    ("nr", "nc"),
)
_CLEARLY_SMOOTHER = 0.7


def with_images_unfolded(file: Variables) -> tuple[Variables, dict[str, str]]:
    """Each such matrix as a cube, and a note on each."""
    arrays = dict(file.arrays)
    notes = {}
    numbers = {name.lower(): a for name, a in arrays.items() if a.is_numeric and not a.long_sides}
    for name, array in file.arrays.items():
        group = name[: name.rfind("/") + 1].lower()
        keys = next((keys for keys in _SIZE_NAMES if all(group + key in numbers for key in keys)), None)
        if keys and array.ndim == len(array.long_sides) == 2 and array.is_numeric:
            rows, cols = (int(numbers[group + key].whole().item()) for key in keys)
            if rows * cols in array.shape and array.shape != (rows, cols):
                spectra = array.whole().T if array.shape[1] == rows * cols else array.whole()
                order = _order(spectra, rows, cols, "F" if "MATLAB" in file.format or "nrow" in keys else "C")
                cube = Variable.of(spectra.reshape(rows, cols, -1, order=order))
                arrays[name] = replace(cube, dims=("row", "column", "band"), attrs=array.attrs)
                way = "column by column" if order == "F" else "row by row"
                notes[name] = f"{name} {array.shape} is unfolded to {rows} x {cols} pixels, {way}"
    return replace(file, arrays=arrays), notes


def _order(spectra: NDArray[Any], rows: int, cols: int, usual: Literal["C", "F"]) -> Literal["C", "F"]:
    """The usual one, unless the other gives a clearly smoother image."""
    other: Literal["C", "F"] = "C" if usual == "F" else "F"
    few = spectra[:, :: 1 + spectra.shape[1] // 4].astype(np.float32)

    def roughness(order: Literal["C", "F"]) -> float:
        image = few.reshape(rows, cols, -1, order=order)
        return sum(float(np.nansum(np.square(np.diff(image, axis=axis)))) for axis in (0, 1))

    return other if roughness(other) < _CLEARLY_SMOOTHER * roughness(usual) else usual
