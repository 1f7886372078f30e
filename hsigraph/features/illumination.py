"""A smooth gain that makes a scene's spectra look lit as a reference's were."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

_ROUNDS = 8
_MATCHED = 0.4  # of the spectra; the rest may be of materials that the reference lacks
_DEGREE = 2


def illumination_gain(
    spectra: NDArray[Any], reference: NDArray[Any], x: NDArray[np.float64]
) -> NDArray[np.float64]:
    """Pair spectra with the reference's by angle, and fit a curve in ``x`` to the pairs' median log ratio.

    Matching the two means instead would take a difference in cover for one in light.
    """
    spectra, reference = (values[(values > 0).any(1)].astype(np.float64) for values in (spectra, reference))
    gain = np.ones(len(x))
    n_terms = min(_DEGREE + 1, max(len(x) // 3, 1))
    curves = np.vander((x - x.mean()) / (x.std() or 1), n_terms)
    if not len(spectra) or not len(reference):
        return gain
    weights = np.sqrt(np.abs(reference).mean(0))  # ratios in dark bands are noise
    directions = reference / np.linalg.norm(reference, axis=1, keepdims=True)
    for _ in range(_ROUNDS):
        cosines = (spectra * gain) @ directions.T / np.linalg.norm(spectra * gain, axis=1, keepdims=True)
        best = np.argsort(-cosines.max(1))[: int(_MATCHED * len(spectra)) + 1]
        floor = 1e-3 * np.abs(reference).mean()
        ratios = reference[cosines[best].argmax(1)].clip(floor) / (spectra[best] * gain).clip(floor)
        log_ratio = np.median(np.log(ratios), 0)
        coefficients = np.linalg.lstsq(curves * weights[:, None], log_ratio * weights)[0]
        gain *= np.exp(curves @ coefficients)
    return gain
