"""Suggesting names for spectra, from a library."""

from collections.abc import Sequence
from itertools import compress
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hsigraph.errors import InputError, check_choice
from hsigraph.features.preprocessing import transformed
from hsigraph.features.resampling import resampled
from hsigraph.io.files import FilePath
from hsigraph.io.libraries import read_library
from hsigraph.io.spectra import (
    Spectra,
    classes_of,
    is_matched_by_position,
    matched_by_count,
    names_of,
    without_bad_bands,
)
from hsigraph.io.tables.found import SpectralTable
from hsigraph.scene import Scene

_POOR_FROM = {"angle": 0.2, "continuum": 0.5}  # radians
_LEAST_OVERLAP = 0.5  # of the scene's bands
_SUGGESTED = 3


class Suggestion(NamedTuple):
    """A library's spectrum, its ``angle`` from a cluster's in radians, and whether that is small enough to match."""

    name: str
    angle: float
    matches: bool


class Library:
    """Spectra in a scene's bands, to compare its clusters with.

    Parameters
    ----------
    path : path
        As for ``read_spectra``.
    scene : Scene
        The scene whose bands the library is resampled to.
    measure : {"angle", "continuum"}
        The spectral angle, or the angle between the depths of absorption below the two continua.
    widths : (bands,) array, optional
        Each band's full width at half maximum, in nanometres; by default the step between bands.

    Examples
    --------
    >>> from pathlib import Path
    >>> _ = Path("library.csv").write_text("wavelength,soil,leaf\\n400,1,1\\n500,2,9\\n600,3,1")
    >>> scene = Scene.from_array([[2, 4, 6]], wavelengths=[400, 500, 600])
    >>> [(found.name, found.matches) for found in Library("library.csv", scene).suggest([2, 4, 6])]
    [('soil', True), ('leaf', False)]
    """

    def __init__(self, path: FilePath, scene: Scene, *, measure: str = "angle", widths: Any = None) -> None:
        self.measure = check_choice("library_measure", measure, _POOR_FROM)
        self._positions = scene.band_positions
        spectra = library_in_bands_of(scene, path, widths)
        is_usable = _is_usable(spectra.values)
        self.names = list(compress(spectra.names, is_usable))
        self.values = spectra.values[is_usable]
        # Spectra that cover the same bands are compared as one group.
        self._coverages, self._coverage_of = np.unique(np.isfinite(self.values), axis=0, return_inverse=True)
        self._shapes = [
            self._shape(self.values[self._coverage_of == group], covered)
            for group, covered in enumerate(self._coverages)
        ]

    def suggest(
        self, spectrum: Sequence[float] | NDArray[Any], *, skip_gaps: bool = False
    ) -> list[Suggestion]:
        """The three nearest names, each compared over the bands that it covers.

        A spectrum with NaN gets none, unless ``skip_gaps`` leaves those bands out.
        """
        is_known = np.isfinite(values := np.asarray(spectrum, float))
        if not (is_known.any() if skip_gaps else is_known.all()):
            return []
        angles = np.empty(len(self.names))
        for group, (covered, shapes) in enumerate(zip(self._coverages, self._shapes, strict=True)):
            shared = covered & is_known
            own = shapes if is_known.all() else self._shape(self.values[self._coverage_of == group], shared)
            cosines = own @ self._shape(values[None], shared)[0]
            angles[self._coverage_of == group] = np.arccos(cosines.clip(-1, 1))
        best: dict[str, float] = {}
        for place in angles.argsort(kind="stable"):
            best.setdefault(self.names[place], round(float(angles[place]), 4))
        nearest = list(best.items())[:_SUGGESTED]
        return [Suggestion(name, angle, angle < _POOR_FROM[self.measure]) for name, angle in nearest]

    def _shape(self, spectra: NDArray[Any], covered: NDArray[np.bool_]) -> NDArray[np.float64]:
        spectra = spectra[:, covered]
        if self.measure == "continuum":
            spectra = 1 - transformed(spectra, self._positions[covered], "continuum").astype(float)
        return spectra / np.linalg.norm(spectra, axis=1, keepdims=True).clip(1e-300)


def library_in_bands_of(
    scene: Scene, path: FilePath, widths: Any = None, *, is_logged: bool = True
) -> Spectra:
    """As the scene's sensor would see the spectra, with NaN in the bands that one does not cover. All get a name."""
    parts = read_library(path, is_logged=is_logged)
    if not is_matched_by_position(parts, scene, path):
        values = matched_by_count(parts, scene, path)
    else:
        values = _resampled_parts(parts, scene.band_positions, widths)
    if not _is_usable(values).any():
        span = f"{scene.band_positions.min():.0f} to {scene.band_positions.max():.0f} {scene.wavelength_unit}"
        raise InputError(
            f"No spectrum in {path} covers half of the scene's {span}. "
            "Use another library, or keep the shared range with wavelengths=FROM-TO."
        )
    is_named = len(names_of(parts)) == len(values)
    names, classes = (
        [
            name or f"spectrum {number}"
            for number, name in enumerate(given if is_named else [""] * len(values), 1)
        ]
        for given in (names_of(parts), classes_of(parts))
    )
    return Spectra(values, scene.wavelengths, names, scene.wavelength_unit, classes)


def _is_usable(values: NDArray[np.float64]) -> NDArray[np.bool_]:
    return np.asarray(np.isfinite(values).mean(1) >= _LEAST_OVERLAP)


def _resampled_parts(parts: list[SpectralTable], target: NDArray[Any], widths: Any) -> NDArray[np.float64]:
    """Each from its own wavelengths. A folder's files mostly share theirs, and those are done together."""
    ends = np.cumsum([len(part.values) for part in parts])
    groups: dict[bytes, list[int]] = {}
    for i, part in enumerate(parts):
        groups.setdefault(np.asarray(part.wavelengths, np.float64).tobytes(), []).append(i)
    values = np.full((ends[-1], len(target)), np.nan)
    for source, members in groups.items():
        rows = np.concatenate([np.arange(ends[i] - len(parts[i].values), ends[i]) for i in members])
        stored = np.concatenate([without_bad_bands(parts[i]).values for i in members])
        if stored.shape[1] > 1:
            values[rows] = resampled(stored, np.frombuffer(source), target, widths)
    return values
