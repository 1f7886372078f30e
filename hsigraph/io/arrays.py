"""Finding the cube, or a map, among a file's named arrays."""

import fnmatch
import re
from collections.abc import Callable, Container
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hsigraph.errors import InputError
from hsigraph.io.containers import hdf5, matlab, netcdf3, numpy, zarr
from hsigraph.io.files import first_bytes
from hsigraph.io.matrices import with_images_unfolded
from hsigraph.io.products import READERS
from hsigraph.rasters.axes import is_single_image
from hsigraph.rasters.conventions import as_raster
from hsigraph.rasters.names import families, listed, natural_order, wavelengths_in_names
from hsigraph.rasters.raster import Raster, joined
from hsigraph.rasters.variables import Variable, Variables

MAP_NAMES = {
    "truth": r"(^|[_/])gt($|_)|truth|label|class",
    "mask": "mask",
    "answers": "train|answer|label|class",
}
FRACTION_ARRAY = re.compile(r"(?i)(.*/)?(abundances?|fractions?)")

_BY_SUFFIX = {".npy": numpy.read_npy, ".npz": numpy.read_npz, ".mat": matlab.read_mat}
_NOT_A_BAND = re.compile(r"(^|[_/])(lat|lon|qa|scl|gt)|mask|flag|quality|truth|label|angle|zenith|azimuth")
_MOST_CLASSES = 64


def array_reader(path: Path) -> Callable[[Path], Variables] | None:
    """None if the file does not hold named arrays."""
    if path.is_dir():
        return zarr.read_zarr if zarr.is_zarr(path) else None
    if hdf5.is_hdf5(start := first_bytes(path)):
        return hdf5.read_hdf5
    if start.startswith(netcdf3.SIGNATURES):
        return netcdf3.read_netcdf3
    return _BY_SUFFIX.get(path.suffix.lower())


def find_cube(path: Path, file: Variables, variable: str | None, band_axis: int | None) -> Raster:
    """A known product, the named variable, or else the only cube, set of bands or table."""
    variable = None if variable is None else str(variable).strip("/")
    for read in READERS if band_axis is None else ():
        if raster := read(file, variable):
            return raster
    file, notes = with_images_unfolded(file)
    arrays = {name: array for name, array in file.arrays.items() if array.is_numeric}
    cubes = [name for name, array in arrays.items() if len(array.long_sides) > 2]
    cubes = [name for name in cubes if not _holds_fractions(name, notes)] or cubes
    planes = [name for name, array in arrays.items() if len(array.long_sides) == 2]
    if variable is not None or not cubes:
        bands = _band_variables(path, file, planes, variable)
        if len(bands) > 1:
            return _stacked(path, file, bands)
    thin = [name for name, array in arrays.items() if array.ndim > 2]
    name = _pick(path, arrays, cubes or thin or planes, variable, "cube", "variable")
    if band_axis is None and arrays[name].ndim == 2 and not any(arrays[name].dims):
        is_band = re.fullmatch(r"(?i)b(and)?_?\d+", name.split("/")[-1])
        if is_band or _is_class_map(arrays[name].read((slice(512), slice(None)))):
            return _as_band(file, name)
    raster = as_raster(file, name, None if name in notes else band_axis)
    return raster.noting(notes[name]) if name in notes else raster


def _holds_fractions(name: str, unfolded: Container[str]) -> bool:
    """A plain ``A`` may be anything, unless it lies beside a cube as an unfolded image."""
    return (name == "A" and name in unfolded) or bool(FRACTION_ARRAY.fullmatch(name))


def _band_variables(path: Path, file: Variables, planes: list[str], variable: str | None) -> list[str]:
    """The variables that are each one band: those asked for, else a numbered family, else all the images."""
    if variable is not None:
        patterns = [] if file.ending(variable) else [part.strip() for part in variable.split(",")]
        planes = sorted(planes, key=natural_order)
        return [name for p in patterns for name in planes if fnmatch.fnmatchcase(f"/{name}", f"*/{p}")]
    planes = [name for name in planes if not _NOT_A_BAND.search(name.lower())]
    images = [name for name in planes if is_single_image(file.arrays[name])]
    sets = [names for names in families(images or planes) if images or len(names) > 2]
    if images and (not sets or (2 * len(sets[0]) < len(images) and len(sets) == 1)):
        return images
    if len(sets) > 1:
        patterns = [re.sub(r"\d+(\.\d+)?", "*", names[0]) for names in sets]
        raise InputError(
            f"{path} has several sets of bands: {', '.join(patterns)}. Choose with variable=PATTERN."
        )
    return sets[0] if sets else []


def _as_band(file: Variables, name: str) -> Raster:
    array = file.arrays[name]
    if not is_single_image(array):
        long = iter(("row", "column"))
        dims = tuple(next(long) if side > 1 else "" for side in array.shape)
        file = replace(file, arrays={**file.arrays, name: replace(array, dims=dims)})
    return as_raster(file, name)


def _stacked(path: Path, file: Variables, names: list[str]) -> Raster:
    parts = [_as_band(file, name) for name in names]
    if len({part.shape for part in parts}) > 1:
        raise InputError(f"{path}: {listed(names)} differ in size. Name those of one size: variable=A,B,C.")
    raster = replace(joined(parts), axes=f"each of the variables {listed(names)} is a band")
    if raster.wavelengths is None:
        raster = replace(raster, wavelengths=wavelengths_in_names([name.split("/")[-1] for name in names]))
    others = [n for n, a in file.arrays.items() if a.shape == file.arrays[names[0]].shape and n not in names]
    return raster.noting(f"left out {listed(others)}; variable=A,B,C names the bands") if others else raster


def find_map(path: Path, file: Variables, shape: tuple[int, ...], variable: str | None, what: str) -> Any:
    """The named variable, or else the one that its shape and name single out: an image as a Raster, or an array.

    Abundances ``A`` give their largest class.
    """
    arrays = {name: array for name, array in file.arrays.items() if array.is_numeric}
    if "A" in arrays and arrays["A"].shape[1:] == (shape[0] * shape[1],) and shape[1] > 1:
        arrays["A"] = Variable.of(arrays["A"].whole().argmax(0).reshape(shape, order="F") + 1)
    sides = tuple(side for side in shape if side > 1)
    maps = [name for name, array in arrays.items() if array.long_sides == sides or is_single_image(array)]
    maps = [name for name in maps if re.search(MAP_NAMES[what], name.lower())] or maps
    name = _pick(path, arrays, maps or list(arrays), variable, what, f"{what}_variable")
    if is_single_image(arrays[name]):
        return as_raster(file, name)
    values = arrays[name].whole()
    return np.where(values == arrays[name].attribute("_FillValue", "missing_value"), 0, values)


def _is_class_map(values: NDArray[Any]) -> bool:
    distinct = np.unique(values)
    return len(distinct) <= min(_MOST_CLASSES, values.size // 100) and bool((distinct % 1 == 0).all())


def _pick(
    path: Path,
    arrays: dict[str, Variable],
    candidates: list[str],
    variable: str | None,
    what: str,
    option: str,
) -> str:
    if variable is not None:
        wanted = str(variable).strip("/")
        spellings = (f"/{wanted}", f"/{wanted.replace('.', '/')}")  # MATLAB writes struct.field
        candidates = (
            [wanted] if wanted in arrays else [name for name in arrays if f"/{name}".endswith(spellings)]
        )
    if len(candidates) == 1:
        return candidates[0]
    listing = listed([f"{name} {array.shape}" for name, array in arrays.items() if array.ndim], 30)
    problem = (
        f"no single variable {variable!r}" if variable else f"{len(candidates)} candidates for the {what}"
    )
    raise InputError(
        f"{path} has {problem}. It holds: {listing or 'no numeric array'}. Choose with {option}=NAME."
    )
