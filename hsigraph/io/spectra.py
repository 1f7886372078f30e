"""Libraries of spectra, and their resampling to a scene's bands."""

import re
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from hsigraph.errors import InputError
from hsigraph.io.arrays import find_wavelengths, read_variables
from hsigraph.io.envi_header import in_nanometres
from hsigraph.io.formats import TEXT_SUFFIXES, FilePath, existing, holds_arrays, open_raster, reading
from hsigraph.io.text import as_text, read_numbers, write_table
from hsigraph.scene import Scene


@dataclass(frozen=True, eq=False)
class Spectra:
    """One spectrum a row, with wavelengths in nanometres and names where the file gives them."""

    values: NDArray[np.float64]
    wavelengths: NDArray[np.float64] | None = None
    names: list[str] = field(default_factory=list)


def read_spectra(path: FilePath) -> Spectra:
    """Read a CSV, ``.npy``, ``.npz`` or ``.mat`` file, or an ENVI spectral library, as it is stored."""
    path = existing(path)
    with reading(path):
        if path.suffix.lower() in TEXT_SUFFIXES:
            return _from_table(path)
        if holds_arrays(path):
            return _from_arrays(path)
        raster = open_raster(path)
        if not raster.is_table:
            raise InputError(f"{path} is an image, not a library of spectra.")
        values = raster.values(slice(None), slice(None))[:, 0].astype(np.float64)
    return Spectra(values, raster.wavelengths, list(raster.class_names.values()))


def write_spectra(path: Path, spectra: NDArray[np.float32], scene: Scene, names: list[str]) -> None:
    """A column for each spectrum, which ``read_spectra`` reads back."""
    title, axis = ("band", scene.bands) if scene.wavelengths is None else ("wavelength_nm", scene.wavelengths)
    rows = ([f"{value:.8g}" for value in (x, *values)] for x, values in zip(axis, spectra.T, strict=True))
    write_table(path, [[title, *map(as_text, names)], *rows])


def read_endmembers(path: FilePath, scene: Scene) -> Spectra:
    """Read spectra and bring them to the scene's bands: by wavelength if both have them, and else by count."""
    spectra = read_spectra(path)
    values, n_bands = spectra.values, len(scene.bands)
    if spectra.wavelengths is not None and scene.wavelengths is not None:
        values = np.stack([_resampled(row, spectra.wavelengths, scene.wavelengths, path) for row in values])
    else:
        if n_bands != values.shape[1] and n_bands == len(values) and spectra.wavelengths is None:
            values = values.T
        if values.shape[1] == scene.n_file_bands:
            values = values[:, scene.bands]
        if values.shape[1] != n_bands:
            raise InputError(
                f"{path} holds a {values.shape[0]} x {values.shape[1]} table, but the cube has {n_bands} bands. "
                "Give both files wavelengths, so that the spectra can be resampled, or give the same bands."
            )
    return Spectra(values, scene.wavelengths, spectra.names if len(spectra.names) == len(values) else [])


def _resampled(
    row: NDArray[np.float64], source: NDArray[np.float64], target: NDArray[np.float64], path: FilePath
) -> NDArray[np.float64]:
    order = np.argsort(source)
    order = order[np.isfinite(row[order])]
    source, row = source[order], row[order]
    slack = np.median(np.diff(source)) if len(source) > 1 else 0
    if not len(source) or target.min() < source[0] - slack or target.max() > source[-1] + slack:
        covered = f"{source[0]:.0f} to {source[-1]:.0f} nm" if len(source) else "nothing"
        raise InputError(
            f"{path} covers {covered}, but the cube spans {target.min():.0f} to {target.max():.0f} nm. "
            "Keep only the shared range with wavelengths=FROM-TO."
        )
    return np.interp(target, source, row)


def _from_table(path: Path) -> Spectra:
    header, names, rows = read_numbers(path)
    values = np.array(rows)
    words = ("wave", "wl", "nm", "lambda", "band", "micro")
    if (
        names
        and (names[0].lower().startswith((*words, "name", "class", "material", "label")) or not names[0])
        and len(names) > 1
    ):
        return Spectra(values[1:], in_nanometres(values[0]), names[1:])  # wavelengths across the top
    if names or not header:
        return Spectra(values, None, names)
    for i, title in enumerate(header):
        if re.match(r"(wave|lambda|micro)|(wl|nm|band)\b|$", title.lower()):  # wavelengths down one column
            axis = None if title.lower().startswith("band") else in_nanometres(values[:, i])
            return Spectra(np.delete(values, i, 1).T, axis, header[:i] + header[i + 1 :])
    return Spectra(values.T, None, header)


def _from_arrays(path: Path) -> Spectra:
    variables = read_variables(path)
    tables = {name: array for name, array in variables.items() if array.ndim == 2 and min(array.shape) > 1}
    named = [name for name in tables if name.lower() in ("m", "endmembers", "spectra")] or list(tables)
    if len(named) != 1:
        raise InputError(
            f"{path} must hold one matrix of spectra, or name it 'endmembers'; it has {list(tables)}."
        )
    values = np.asarray(tables[named[0]][...], np.float64)
    if (axis := find_wavelengths(variables, values.shape)) is None:
        return Spectra(values)
    return Spectra(values if values.shape[1] == len(axis) else values.T, axis)
