"""The endmembers that an unmixing is given: a library's, or the classes of a stored map."""

import warnings
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hsigraph.errors import InputError
from hsigraph.io import SceneFile, Spectra
from hsigraph.io.library import library_in_bands_of
from hsigraph.methods import class_spectra
from hsigraph.models import sample_scene
from hsigraph.records import ENDMEMBERS, PLAN, RECORD, read_json
from hsigraph.runs.opening import Run
from hsigraph.scene import Scene


class GivenEndmembers(NamedTuple):
    """The ``codes`` and ``colors`` are a map's own, by the class's name."""

    spectra: Spectra
    codes: dict[str, int]
    colors: dict[str, NDArray[np.uint8]]


def given_endmembers(origin: str, source: SceneFile, scene: Scene) -> GivenEndmembers:
    """For ``scene``, which was read from ``source``."""
    path = Path(origin).expanduser()
    folders = _run_folders(path)
    if not folders or (folders[0] / ENDMEMBERS).exists():
        widths = None if source.raster.widths is None else source.raster.widths[scene.bands]
        library = folders[0] / ENDMEMBERS if folders else path
        return GivenEndmembers(library_in_bands_of(scene, library, widths), {}, {})
    with warnings.catch_warnings(action="ignore"):  # those runs gave them
        runs = [
            Run.open(folder, remedy=f"Use its classes' means: method.endmembers={folder / 'spectra.csv'}")
            for folder in folders
        ]
        spectra = _typical_spectra(runs)
    first = runs[0]
    names = first.record["names"]
    has_own_codes = first.codes != list(range(1, len(names) + 1))
    codes = dict(zip(names, first.codes, strict=True)) if has_own_codes else {}
    return GivenEndmembers(spectra, codes, dict(zip(names, first.colors, strict=True)))


def _run_folders(path: Path) -> list[Path]:
    """A run's own, those of a campaign's files, or none for a library."""
    if (path / RECORD).is_file():
        return [path]
    members = [path / member["name"] for member in read_json(path / PLAN).get("members", ())]
    folders = [folder for folder in members if (folder / RECORD).is_file()]
    if members and not folders:
        raise InputError(f"No file of the campaign in {path} has a map yet. Run its command again.")
    return folders


def _typical_spectra(runs: list[Run]) -> Spectra:
    """A few for each class, in the bands that all the runs have."""
    names = runs[0].record["names"]
    samples = [sample_scene(run.source, len(runs)) for run in runs]
    first = samples[0].scene
    is_shared = np.all([np.isin(first.bands, sample.scene.bands) for sample in samples], 0)
    parts = []
    labels: list[int] = []
    for run, sample in zip(runs, samples, strict=True):
        own = np.array(run.labels[:: sample.step, :: sample.step])
        spectra, classes = class_spectra(sample.scene, own, names=names)
        parts.append(spectra[:, np.isin(sample.scene.bands, first.bands[is_shared])])
        labels += map(names.index, classes)
    spectra, classes = class_spectra(np.concatenate(parts), labels, names=names)
    if first.wavelengths is not None:
        return Spectra(spectra, first.wavelengths[is_shared], classes, first.wavelength_unit, classes)
    in_file_bands = np.full((len(spectra), first.n_file_bands), np.nan)
    in_file_bands[:, first.bands[is_shared]] = spectra
    return Spectra(in_file_bands, names=classes, classes=classes)
