"""Transforms of each spectrum by itself, so that a window of a scene gives what the whole would."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hsigraph.errors import InputError, check_choice
from hsigraph.scene import Scene

Steps = str | Sequence[str] | None

_WINDOW = 7
_DEGREE = 2
_GAP = 4  # times the median step between bands
_CONTIGUOUS_FROM = 20  # bands; a sensor with fewer has them far apart by design
_STRIP_VALUES = 2**20


def gaps(x: NDArray[Any]) -> NDArray[np.int64]:
    """The places in the rising ``x`` that follow a gap."""
    if len(x) < _CONTIGUOUS_FROM:
        return np.zeros(0, np.int64)
    return 1 + np.flatnonzero(np.diff(x) > _GAP * np.median(np.diff(x)))


def remove_continuum(spectra: NDArray[Any], x: NDArray[np.float64]) -> NDArray[np.float64]:
    """Divide by the upper convex hull (Clark and Roush, 1984). Where that is not positive, the result is 1."""
    from hsigraph.kernels.cpu.continuum import upper_hulls

    spectra = np.ascontiguousarray(spectra, np.float64)
    hulls = np.empty_like(spectra)
    upper_hulls(hulls, spectra, np.ascontiguousarray(x))
    return np.divide(spectra, hulls, out=np.ones_like(hulls), where=hulls > 0)


def standardize(spectra: NDArray[Any], x: NDArray[np.float64]) -> NDArray[np.float64]:
    """The standard normal variate. A flat spectrum becomes zero."""
    centred = spectra - spectra.mean(1, keepdims=True, dtype=np.float64)
    spread = centred.std(1, keepdims=True)
    return np.divide(centred, spread, out=np.zeros_like(centred), where=spread > 0)


def differentiate(spectra: NDArray[Any], x: NDArray[np.float64]) -> NDArray[np.float64]:
    """Savitzky and Golay's slopes, from polynomials in the true ``x`` that never reach across a gap."""
    weights = np.zeros((len(x), len(x)))
    for run in np.split(np.arange(len(x)), gaps(x)):
        for place, band in enumerate(run):
            first = max(min(place - _WINDOW // 2, len(run) - _WINDOW), 0)
            near = run[first : first + _WINDOW]
            if degree := min(_DEGREE, len(set(x[near])) - 1):
                powers = np.vander(x[near] - x[band], degree + 1, increasing=True)
                weights[near, band] = np.linalg.pinv(powers)[1]  # the fit's linear coefficient
    return spectra @ weights


_STEPS = {"continuum": remove_continuum, "snv": standardize, "derivative": differentiate}


def checked_steps(steps: Steps) -> list[str]:
    if steps is None:
        return []
    names = steps if isinstance(steps, list | tuple) else [steps]
    return [check_choice("preprocess", name, _STEPS) for name in names]


def transformed(spectra: NDArray[Any], x: NDArray[np.float64], steps: Steps) -> NDArray[np.float32]:
    """``(n, bands)`` spectra at the positions ``x``, which may come in any order."""
    order = np.argsort(x, kind="stable")
    values = spectra[:, order]
    for name in checked_steps(steps):
        if len(x) < 3:
            raise InputError(
                f"preprocess={name} needs at least 3 bands, but there are {len(x)}. Leave it out."
            )
        values = _STEPS[name](values, x[order])
    return values[:, order.argsort()].astype(np.float32)


def preprocess(X: Any, steps: Steps) -> Scene:
    """Transform each spectrum, by wavelength if that is known and otherwise by band number.

    Parameters
    ----------
    X : Scene, cube or table
        The spectra to transform. They are not changed.
    steps : {"continuum", "snv", "derivative"}, or a list of them
        Division by the convex hull; zero mean and unit variance; or the first derivative by Savitzky and Golay,
        over 7 bands at degree 2.

    Returns
    -------
    Scene
        NaN where a pixel is not valid.

    Examples
    --------
    >>> preprocess([[2, 1, 2]], "continuum").cube.tolist()
    [[[1.0, 0.5, 1.0]]]
    """
    scene = X if isinstance(X, Scene) else Scene.from_array(X)
    if not checked_steps(steps):
        return scene
    cube = np.full_like(scene.cube, np.nan)
    rows = max(_STRIP_VALUES // scene.cube[0].size, 1)
    for strip in (slice(top, top + rows) for top in range(0, len(cube), rows)):
        valid = scene.valid[strip]
        cube[strip][valid] = transformed(scene.cube[strip][valid], scene.band_positions, steps)
    return replace(scene, cube=cube)
