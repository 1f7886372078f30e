"""Endmembers that the user gives: checked, grouped by class, and brought to the scene's bands."""

import warnings
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hsigraph.errors import DataWarning, InputError
from hsigraph.features.pixels import as_pixels, as_scene
from hsigraph.features.resampling import resampled
from hsigraph.rasters.names import ranges
from hsigraph.runtime import RandomState, as_tensor, make_generator
from hsigraph.scene import Scene, checked_map
from hsigraph.solvers import kmeans

_LEAST_OVERLAP = 0.5  # of the scene's bands
_SPECTRA_OF_A_CLASS = 3


class GivenSpectra(NamedTuple):
    """``(m, bands)`` spectra, with NaN in the bands that are left out, and the place of each among ``names``."""

    spectra: NDArray[np.float64]
    classes: NDArray[np.int64]
    names: list[str]


def members_for(scene: Scene, endmembers: Any, names: Sequence[Any] | None, wavelengths: Any) -> GivenSpectra:
    """``endmembers`` is an array, or has the fields of ``hsigraph.io.Spectra``."""
    if isinstance(endmembers, str) or hasattr(endmembers, "__fspath__"):
        raise InputError("endmembers must be spectra, not a file's name. hsigraph.io.read_spectra reads one.")
    if hasattr(endmembers, "wavelengths") and hasattr(endmembers, "names"):
        names = (getattr(endmembers, "classes", None) or endmembers.names or None) if names is None else names
        wavelengths = endmembers.wavelengths if wavelengths is None else wavelengths
        endmembers = endmembers.values
    spectra = as_tensor(endmembers).detach().cpu().double().numpy()
    if spectra.ndim != 2 or not spectra.size:
        raise InputError(
            f"endmembers must hold one spectrum in each row, not have the shape {spectra.shape}."
        )
    labels = (
        [f"endmember {row + 1}" for row in range(len(spectra))] if names is None else list(map(str, names))
    )
    if len(labels) != len(spectra):
        raise InputError(
            f"There are {len(labels)} names for {len(spectra)} endmembers. Give one for each spectrum; "
            "those of one class share a name."
        )
    spectra, labels = _covering(_in_bands_of(scene, spectra, wavelengths), labels, scene)
    if not np.nan_to_num(spectra).any():
        raise InputError(
            "The endmembers are all zero in the scene's bands. Check that this is the right library."
        )
    distinct = list(dict.fromkeys(labels))
    return GivenSpectra(spectra, np.array([distinct.index(label) for label in labels]), distinct)


def _in_bands_of(scene: Scene, spectra: NDArray[np.float64], wavelengths: Any) -> NDArray[np.float64]:
    if wavelengths is not None:
        wavelengths = np.asarray(wavelengths, float)
        if wavelengths.shape != spectra.shape[1:]:
            raise InputError(
                f"There are {wavelengths.size} wavelengths for endmembers of {spectra.shape[1]} bands."
            )
    if wavelengths is not None and scene.wavelengths is not None:
        if wavelengths.shape != scene.wavelengths.shape or not np.allclose(wavelengths, scene.wavelengths):
            return resampled(spectra, wavelengths, scene.wavelengths, None)
    elif spectra.shape[1] == scene.n_file_bands != len(scene.bands):
        spectra = spectra[:, scene.bands]
    elif spectra.shape[1] != len(scene.bands):
        raise InputError(
            f"The endmembers have {spectra.shape[1]} bands but the scene has {len(scene.bands)}. Give one "
            "spectrum in each row. To have them resampled, give the wavelengths of both."
        )
    return np.where(np.abs(spectra) < 1e30, spectra, np.nan)


def _covering(
    spectra: NDArray[np.float64], labels: list[str], scene: Scene
) -> tuple[NDArray[Any], list[str]]:
    """The spectra that cover enough of the scene's bands, in the bands that all of those cover."""
    is_usable = np.isfinite(spectra).mean(1) >= _LEAST_OVERLAP
    is_shared = np.isfinite(spectra[is_usable]).all(0) & is_usable.any()
    if is_shared.mean() < _LEAST_OVERLAP:
        raise InputError(
            "The endmembers together cover less than half of the scene's bands. Check the units of their "
            "wavelengths, leave out spectra with wide gaps, or keep the shared range with wavelengths=FROM-TO."
        )
    notes = []
    if not is_usable.all():
        dropped = ", ".join(np.array(labels)[~is_usable][:5])
        notes.append(
            f"Left out {(~is_usable).sum()} endmembers that cover under half of the bands: {dropped}."
        )
    if not is_shared.all():
        notes.append(
            f"Not every endmember covers the bands {ranges(scene.bands[~is_shared])}, so they are not used."
        )
    if notes:
        warnings.warn(" ".join(notes), DataWarning, stacklevel=2)
    return np.where(is_shared, spectra[is_usable], np.nan), np.array(labels)[is_usable].tolist()


def class_spectra(
    X: Any, labels: Any, *, names: Sequence[Any] | None = None, random_state: RandomState = 0
) -> tuple[NDArray[np.float64], list[str]]:
    """A few typical spectra for each class of a map, to give to ``Unmixer`` as endmembers.

    Parameters
    ----------
    X : Scene, cube or table
        The scene that the map describes.
    labels : int array
        Each pixel's class from 0, and -1 for none, as in the ``labels_`` of a taught ``Auto``.
    names : list, optional
        The name of each label, such as that estimator's ``classes_``. A label without one is named by its number.
    random_state : int, optional
        The seed.

    Returns
    -------
    spectra : (m, bands) array
        Up to three for each class.
    names : list of str
        The class of each spectrum.

    Examples
    --------
    >>> spectra, names = class_spectra([[4, 0], [0, 2], [1, 1]], [0, 1, -1], names=["soil", "leaf"])
    >>> spectra.tolist(), names
    ([[4.0, 0.0], [0.0, 2.0]], ['soil', 'leaf'])
    """
    scene = as_scene(X)
    pixels = as_pixels(scene, "cpu")
    image = checked_map("map of labels", np.asarray(labels) + 1, scene.valid.shape).astype(np.int64) - 1
    image = np.where(scene.valid, image, -1)
    if image.max() < 0:
        raise InputError("The map labels no valid pixel. Give classes from 0, and -1 for no class.")
    if names is not None and len(names) <= image.max():
        raise InputError(f"The map has labels up to {image.max()}, but there are only {len(names)} names.")
    is_inner = _is_inner(image)[scene.valid]
    generator = make_generator(random_state)
    spectra = []
    classes = []
    for label in np.unique(image[image >= 0]):
        is_own = image[scene.valid] == label
        own = pixels.spectra[
            is_own & is_inner if (is_own & is_inner).any() and not scene.is_table else is_own
        ]
        typical = kmeans(own, min(_SPECTRA_OF_A_CLASS, len(own)), random_state=generator).centroids
        name = None if names is None else names[label]
        spectra.append(typical.double().numpy() * pixels.unit)
        classes += [f"class {label + 1}" if name is None else str(name)] * len(typical)
    return np.concatenate(spectra), classes


def _is_inner(labels: NDArray[np.int64]) -> NDArray[np.bool_]:
    """The pixels whose four neighbours share their label. Those on a border are likely to be mixed."""
    padded = np.pad(labels, 1, "edge")
    sides = padded[:-2, 1:-1], padded[2:, 1:-1], padded[1:-1, :-2], padded[1:-1, 2:]
    return np.all([side == labels for side in sides], 0)
