"""Libraries of spectra, and their resampling to a scene's bands."""

import warnings
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from hsigraph.errors import DataWarning, InputError
from hsigraph.io.arrays import array_reader
from hsigraph.io.files import FilePath, existing, reading
from hsigraph.io.formats import open_raster
from hsigraph.io.tables.layout import read_spectral_table
from hsigraph.io.tables.text import TABLE_SUFFIXES, as_text, write_table
from hsigraph.rasters.conventions import find_wavelengths
from hsigraph.rasters.resampling import interpolation_matrix
from hsigraph.rasters.variables import Variables
from hsigraph.scene import Scene


@dataclass(frozen=True, eq=False)
class Spectra:
    """A library of spectra.

    Attributes
    ----------
    values : (n, bands) array
        One spectrum in each row, with NaN for a blank.
    wavelengths : (bands,) array or None
        In nanometres.
    names : list of str
        Empty if the file gives none.

    Examples
    --------
    >>> from pathlib import Path
    >>> _ = Path("library.csv").write_text("wavelength,soil\\n400,1\\n600,3")
    >>> read_spectra("library.csv").names
    ['soil']
    """

    values: NDArray[np.float64]
    wavelengths: NDArray[np.float64] | None = None
    names: list[str] = field(default_factory=list)


def read_spectra(path: FilePath) -> Spectra:
    """Read a CSV, ``.xlsx``, ``.npy``, ``.npz`` or ``.mat`` file, or an ENVI spectral library, as it is stored.

    Parameters
    ----------
    path : path
        The file. A table may have a spectrum in each row or in each column.

    Returns
    -------
    Spectra

    Examples
    --------
    >>> from pathlib import Path
    >>> _ = Path("library.csv").write_text("wavelength,soil\\n400,1\\n600,3")
    >>> read_spectra("library.csv").values.tolist()
    [[1.0, 3.0]]
    """
    path = existing(path)
    with reading(path):
        if path.suffix.lower() in TABLE_SUFFIXES:
            return _from_table(path)
        if read_variables := array_reader(path):
            return _from_arrays(path, read_variables(path))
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
    """Read spectra and bring them to the scene's bands: by wavelength if both have them, and else by count.

    Parameters
    ----------
    path : path
        As for ``read_spectra``.
    scene : Scene
        The scene whose bands the spectra are brought to.

    Returns
    -------
    Spectra

    Examples
    --------
    >>> from pathlib import Path
    >>> _ = Path("library.csv").write_text("wavelength,soil\\n400,1\\n600,3")
    >>> scene = Scene.from_array([[1, 1]], wavelengths=[400, 500])
    >>> read_endmembers("library.csv", scene).values.tolist()
    [[1.0, 2.0]]
    """
    spectra = read_spectra(path)
    values = spectra.values
    n_bands = len(scene.bands)
    if np.isnan(values).any() and (spectra.wavelengths is None or scene.wavelengths is None):
        raise InputError(f"{path} has blank values, and no wavelengths to fill them in by. Complete it.")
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
    known = np.isfinite(row)
    source = source[known]
    slack = np.median(np.diff(np.sort(source))) if len(source) > 1 else 0
    if not len(source) or target.min() < source.min() - slack or target.max() > source.max() + slack:
        covered = f"{source.min():.0f} to {source.max():.0f} nm" if len(source) else "nothing"
        raise InputError(
            f"{path} covers {covered}, but the cube spans {target.min():.0f} to {target.max():.0f} nm. "
            "Keep only the shared range with wavelengths=FROM-TO."
        )
    return row[known] @ interpolation_matrix(source, target)


def _from_table(path: Path) -> Spectra:
    table = read_spectral_table(path, is_library=True)
    for doubt in table.doubts:
        warnings.warn(doubt, DataWarning, stacklevel=3)
    return Spectra(table.values, table.wavelengths, table.names)


def _from_arrays(path: Path, file: Variables) -> Spectra:
    tables = {name: a for name, a in file.arrays.items() if a.is_numeric and a.ndim == len(a.long_sides) == 2}
    named = [name for name in tables if name.lower() in ("m", "endmembers", "spectra")] or list(tables)
    if len(named) != 1:
        raise InputError(
            f"{path} must hold one matrix of spectra, or name it 'endmembers'; it has {list(tables)}."
        )
    values = tables[named[0]].whole().astype(np.float64)
    if not (found := find_wavelengths(file, named[0])):
        return Spectra(values)
    return Spectra(values if values.shape[1] == len(found[0]) else values.T, found[0])
