"""Libraries of spectra, and their resampling to a scene's bands."""

import re
import warnings
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hsigraph.errors import DataWarning, InputError
from hsigraph.io.files import FilePath
from hsigraph.io.libraries import read_library
from hsigraph.io.tables.found import SpectralTable, on_shared_wavelengths
from hsigraph.io.tables.text import as_text, write_table
from hsigraph.io.writing import as_item, write_envi
from hsigraph.rasters.resampling import interpolation_matrix
from hsigraph.rasters.units import NANOMETRES, axis_title
from hsigraph.scene import Scene


@dataclass(frozen=True, eq=False)
class Spectra:
    """A library of spectra.

    Attributes
    ----------
    values : (n, bands) array
        One spectrum in each row, with NaN for a blank or a bad band.
    wavelengths : (bands,) array or None
        In ``wavelength_unit``.
    names : list of str
        Empty if the file gives none.
    wavelength_unit : str
        As in a ``Scene``.
    classes : list of str
        Each spectrum's class, which several may share. It comes from a column of classes, or from the subfolder
        that holds the spectrum's file, or else it is the name.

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
    wavelength_unit: str = NANOMETRES
    classes: list[str] = field(default_factory=list)


def read_spectra(path: FilePath) -> Spectra:
    """Read a spectral library. See docs/tables.md.

    Spectra with different wavelengths are interpolated to all of those, and are NaN beyond their own ends.

    Parameters
    ----------
    path : path
        A table, a spectrometer's text file, a ``.npy``, ``.npz`` or ``.mat`` file, an ENVI spectral library,
        or a folder with a file for each spectrum.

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
    parts = [without_bad_bands(part) for part in read_library(path)]
    return Spectra(
        *on_shared_wavelengths(parts), names_of(parts), parts[0].wavelength_unit, classes_of(parts)
    )


def without_bad_bands(part: SpectralTable) -> SpectralTable:
    return (
        part
        if part.good_bands is None
        else replace(part, values=np.where(part.good_bands, part.values, np.nan))
    )


def names_of(parts: list[SpectralTable]) -> list[str]:
    """One for each spectrum, or none."""
    names = [name for part in parts for name in part.names]
    return names if len(names) == sum(len(part.values) for part in parts) else []


def classes_of(parts: list[SpectralTable]) -> list[str]:
    if not (names := names_of(parts)):
        return []
    known = set(names)
    stems = [re.sub(r"\.\d+$", "", name) for name in names]  # pandas writes soil, soil.1, soil.2
    stated = [kind for part in parts for kind in part.classes or [""] * len(part.values)]
    return [
        kind or (stem if stem in known else name)
        for kind, stem, name in zip(stated, stems, names, strict=True)
    ]


def is_matched_by_position(parts: list[SpectralTable], scene: Scene, path: FilePath) -> bool:
    """Whether both the library and the scene say where their bands lie."""
    if parts[0].wavelengths is None or scene.wavelengths is None:
        return False
    if (unit := parts[0].wavelength_unit) != scene.wavelength_unit:
        message = (
            f"{path} has its bands in {unit}, and the scene in {scene.wavelength_unit}. They are compared as if "
            "those were one unit. If they are, state it in both files; if not, use another library."
        )
        warnings.warn(message, DataWarning, stacklevel=3)
    return True


def write_spectra(path: Path, spectra: NDArray[np.float32], scene: Scene, names: list[str]) -> None:
    """A column for each spectrum, which ``read_spectra`` reads back."""
    title, axis = ("band", scene.bands) if scene.wavelengths is None else ("wavelength_nm", scene.wavelengths)
    title = title if scene.wavelength_unit == NANOMETRES else axis_title(scene.wavelength_unit)
    rows = ([f"{value:.8g}" for value in (x, *values)] for x, values in zip(axis, spectra.T, strict=True))
    write_table(path, [[title, *map(as_text, names)], *rows])


def write_envi_library(path: Path, spectra: NDArray[np.float32], scene: Scene, names: list[str]) -> None:
    """An ENVI spectral library, with its header beside it."""
    entries: dict[str, Any] = {
        "file type": "ENVI Spectral Library",
        "spectra names": list(map(as_item, names)),
    }
    if scene.wavelengths is not None:
        unit = "Nanometers" if scene.wavelength_unit == NANOMETRES else scene.wavelength_unit
        entries |= {"wavelength units": unit, "wavelength": scene.wavelengths.tolist()}
    write_envi(path, spectra[..., None], None, np.nan, entries)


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
    parts = read_library(path)
    if not is_matched_by_position(parts, scene, path):
        values = matched_by_count(parts, scene, path)
    else:
        rows = [(row, part.wavelengths) for part in parts for row in without_bad_bands(part).values]
        values = np.stack([_resampled(row, np.asarray(x), scene.band_positions, path) for row, x in rows])
    if len(names_of(parts)) != len(values):  # the table has been turned
        return Spectra(values, scene.wavelengths, wavelength_unit=scene.wavelength_unit)
    return Spectra(values, scene.wavelengths, names_of(parts), scene.wavelength_unit, classes_of(parts))


def matched_by_count(parts: list[SpectralTable], scene: Scene, path: FilePath) -> NDArray[np.float64]:
    """The values in the scene's bands, where the library or the scene has no wavelengths."""
    values, wavelengths = on_shared_wavelengths(parts)
    n_bands = len(scene.bands)
    if n_bands != values.shape[1] and n_bands == len(values) and wavelengths is None:
        values = values.T
    if values.shape[1] == scene.n_file_bands:
        values = values[:, scene.bands]
    if values.shape[1] != n_bands:
        raise InputError(
            f"{path} holds a {values.shape[0]} x {values.shape[1]} table, but the cube has {n_bands} bands, and "
            f"{path if wavelengths is None else 'the cube'} has no wavelengths. "
            "Give both files wavelengths, so that the spectra can be resampled, or give the same bands."
        )
    if np.isnan(values).any():
        raise InputError(f"{path} has blank values, and no wavelengths to fill them in by. Complete it.")
    return values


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
