"""Files that hold named arrays: NumPy, MATLAB, HDF5 and NetCDF-4. Nothing is unpickled."""

import math
import re
import zipfile
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from hsigraph.errors import InputError
from hsigraph.io.envi_header import in_nanometres
from hsigraph.io.hdf5 import Variable, is_hdf5, read_hdf5
from hsigraph.io.raster import Raster, require_size

SUFFIXES = (".npy", ".npz", ".mat", ".h5", ".hdf5", ".he5", ".nc", ".nc4")
Variables = dict[str, Any]

_MAP_NAMES = {"truth": r"(^|[_/])gt($|_)|truth|label", "mask": "mask"}
_MOST_CLASSES = 64
_WAVELENGTH_NAMES = ("wavelength", "wvl", "wl", "lambda", "wave")


def read_variables(path: Path) -> Variables:
    """The numeric arrays in a file, by name. Those of ``.npy`` and HDF5 files are read only when indexed."""
    suffix = path.suffix.lower()
    if is_hdf5(path):
        return read_hdf5(path)
    if suffix == ".npy":
        with path.open("rb") as stream:
            shape, dtype = _npy_header(stream, path, path.stat().st_size)
        found = {path.stem: Variable(shape, dtype, lambda key: np.load(path, "r")[key])}
    elif suffix == ".npz":
        with zipfile.ZipFile(path) as archive, np.load(path) as arrays:
            members = [member for member in archive.infolist() if member.filename.endswith(".npy")]
            types = {m.filename[:-4]: _npy_header(archive.open(m), path, m.file_size)[1] for m in members}
            found = {name: arrays[name] for name, dtype in types.items() if not dtype.hasobject}
    elif suffix == ".mat":
        from scipy.io import loadmat

        _require_whole_mat(path)
        found = loadmat(path)
    else:
        raise InputError(
            f"{path} is not an HDF5 or NetCDF-4 file. Convert classic NetCDF with 'nccopy -k nc4'."
        )
    return {
        name: a
        for name, a in found.items()
        if isinstance(a, np.ndarray | Variable) and a.dtype.kind in "biuf"
    }


def _npy_header(stream: IO[bytes], path: Path, size: int) -> tuple[tuple[int, ...], np.dtype[Any]]:
    npy = np.lib.format
    shape, _, dtype = (
        npy.read_array_header_1_0 if npy.read_magic(stream) == (1, 0) else npy.read_array_header_2_0
    )(stream)
    if not dtype.hasobject:
        require_size(path, stream.tell() + math.prod(shape) * dtype.itemsize, size)
    elif path.suffix.lower() == ".npy":
        raise InputError(f"{path} holds pickled objects, which are never loaded. Save a plain numeric array.")
    return shape, dtype


def _require_whole_mat(path: Path) -> None:
    """Walk the top-level elements of a version 5 file; each starts with its length."""
    with path.open("rb") as stream:
        order = {b"IM": "<u4", b"MI": ">u4"}.get(stream.read(128)[126:])
        while order and len(tag := stream.read(8)) == 8:
            require_size(path, stream.seek(int(np.frombuffer(tag, order)[1]), 1))


def open_cube(path: Path, variable: str | None, band_axis: int | None) -> Raster:
    """The named variable, or else the only cube, bands x pixels matrix or table."""
    variables = read_variables(path)
    arrays, size = (
        dict(variables),
        [int(variables[key][...].item()) for key in ("nRow", "nCol") if key in variables],
    )
    for name, array in variables.items():
        if len(size) == array.ndim == 2 and array.shape[1] == size[0] * size[1]:
            arrays[name] = np.asarray(array[...]).T.reshape(*size, -1, order="F")
    cubes = [name for name, array in arrays.items() if array.ndim == 3]
    tables = [name for name, array in arrays.items() if array.ndim == 2 and min(array.shape) > 1]
    array = arrays[name := _pick(path, arrays, cubes or tables, variable, "cube", "variable")]
    if array.ndim == 2 and band_axis is None and _is_class_map(array[:512]):
        array = np.asarray(array[...])[..., None]
    known_layout = array is not variables[name]
    return array_raster(array, 2 if known_layout else band_axis, find_wavelengths(variables, array.shape))


def array_raster(
    array: Any, band_axis: int | None = None, wavelengths: NDArray[np.float64] | None = None
) -> Raster:
    """A cube or a table. Without ``band_axis``, the file's names or wavelengths decide, or else it is the last."""
    if array.ndim not in (2, 3) or 0 in array.shape:
        raise InputError(f"Expected a cube or a table of spectra, not an array of shape {array.shape}.")
    if band_axis is None:
        band_axis = getattr(array, "band_axis", None)
    if band_axis is None and wavelengths is not None and len(wavelengths) != array.shape[-1]:
        band_axis = array.shape.index(len(wavelengths))
    if band_axis not in (None, *range(-array.ndim, array.ndim)):
        raise InputError(
            f"band_axis must be one of the array's {array.ndim} axes, from 0; not {band_axis!r}."
        )
    axis = (-1 if band_axis is None else band_axis) % array.ndim
    layout: list[int] = list(array.shape)
    n_bands = layout.pop(axis)

    def read(rows: slice, cols: slice) -> NDArray[Any]:
        key = [rows, cols][: array.ndim - 1]
        key.insert(axis, slice(None))
        values = np.moveaxis(np.asarray(array[tuple(key)]), axis, -1)
        return values if array.ndim == 3 else values[:, None]

    return Raster(
        format="array",
        shape=(layout[0], math.prod(layout[1:]), n_bands),
        dtype=array.dtype,
        read=read,
        wavelengths=wavelengths if wavelengths is not None and len(wavelengths) == n_bands else None,
        is_table=array.ndim == 2,
        guessed_axes=band_axis is None and wavelengths is None,
        **getattr(array, "metadata", {}),
    )


def find_wavelengths(variables: Variables, shape: tuple[int, ...]) -> NDArray[np.float64] | None:
    for name, array in variables.items():
        size = math.prod(array.shape)
        if (
            name.rpartition("/")[2].lower().startswith(_WAVELENGTH_NAMES)
            and size in shape
            and size == max(array.shape, default=0)
        ):
            return in_nanometres(np.asarray(array[...], np.float64).ravel())
    return None


def find_map(path: Path, shape: tuple[int, ...], variable: str | None, what: str) -> NDArray[Any]:
    """The named variable, or else the one that its shape and name single out.

    Abundances ``A`` give their largest class.
    """
    arrays = read_variables(path)
    if (
        "A" in arrays
        and arrays["A"].ndim == 2
        and arrays["A"].shape[1] == shape[0] * shape[1]
        and shape[1] > 1
    ):
        arrays["A"] = np.argmax(arrays["A"][...], 0).reshape(shape, order="F") + 1
    maps = [
        name for name, a in arrays.items() if [n for n in a.shape if n > 1] == [n for n in shape if n > 1]
    ]
    maps = [name for name in maps if re.search(_MAP_NAMES[what], name.lower())] or maps
    array = arrays[_pick(path, arrays, maps or list(arrays), variable, what, f"{what}_variable")]
    values = np.asarray(array[...])
    return np.where(values == getattr(array, "metadata", {}).get("no_data"), 0, values)


def _is_class_map(values: NDArray[Any]) -> bool:
    distinct = np.unique(values)
    return len(distinct) <= min(_MOST_CLASSES, values.size // 100) and bool((distinct % 1 == 0).all())


def _pick(
    path: Path, arrays: Variables, candidates: list[str], variable: str | None, what: str, option: str
) -> str:
    if variable is not None:
        wanted = str(variable).strip("/")
        candidates = (
            [wanted] if wanted in arrays else [name for name in arrays if name.endswith(f"/{wanted}")]
        )
    if len(candidates) == 1:
        return candidates[0]
    listing = (
        ", ".join(f"{name} {array.shape}" for name, array in arrays.items() if array.ndim)
        or "no numeric array"
    )
    problem = (
        f"has no single variable {variable!r}"
        if variable
        else f"has {len(candidates)} candidates for the {what}"
    )
    raise InputError(f"{path} {problem}. It holds: {listing}. Choose with {option}=NAME.")
