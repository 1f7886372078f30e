"""Libraries of spectra, and their resampling to a scene's bands."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from hsigraph.errors import InputError
from hsigraph.io.arrays import read_variables
from hsigraph.io.envi_header import Header, find_pair, in_nanometres
from hsigraph.io.reading import FilePath, existing
from hsigraph.io.stored import is_no_data, require_size
from hsigraph.io.text import read_numbers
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
    if path.suffix.lower() in (".csv", ".txt", ".tsv"):
        return _from_table(path)
    if path.suffix.lower() in (".npy", ".npz", ".mat"):
        return _from_arrays(path)
    header, data = find_pair(path)
    if header is None:
        raise InputError(f"{path} is not a CSV, .npy, .npz or .mat file, and has no ENVI header beside it.")
    return _from_library(Header.read(header), data)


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
    if header[0].lower().startswith(words) or not header[0]:  # wavelengths down the side
        return Spectra(
            values[:, 1:].T,
            None if header[0].lower().startswith("band") else in_nanometres(values[:, 0]),
            header[1:],
        )
    return Spectra(values.T, None, header)


def _from_arrays(path: Path) -> Spectra:
    variables = read_variables(path)
    axis = next(
        (array.ravel() for name, array in variables.items() if name.lower().startswith("wavelength")), None
    )
    tables = {name: array for name, array in variables.items() if array.ndim == 2 and min(array.shape) > 1}
    named = [name for name in tables if name.lower() in ("m", "endmembers", "spectra")] or list(tables)
    if len(named) != 1:
        raise InputError(
            f"{path} must hold one matrix of spectra, or name it 'endmembers'; it has {list(tables)}."
        )
    values = tables[named[0]].astype(np.float64)
    if axis is None or len(axis) not in values.shape:
        return Spectra(values)
    return Spectra(
        values if values.shape[1] == len(axis) else values.T, in_nanometres(axis.astype(np.float64))
    )


def _from_library(header: Header, data: Path) -> Spectra:
    count, bands, layers = header.shape
    if layers != 1:
        raise InputError(f"{data} is an image of {layers} bands, not a spectral library.")
    offset = header.integer("header offset", 0)
    require_size(data, offset + count * bands * header.dtype.itemsize)
    stored = np.fromfile(data, header.dtype, count * bands, offset=offset).reshape(count, bands)
    values = np.where(
        is_no_data(stored, header.number("data ignore value")), np.nan, stored.astype(np.float64)
    )
    return Spectra(
        values / (header.number("reflectance scale factor") or 1),
        header.wavelengths(bands),
        header.items("spectra names"),
    )
