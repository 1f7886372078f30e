"""A table's spectra as the dots of a scatter plot."""

from typing import Any

import numpy as np

from hsigraph.runtime import numerical
from hsigraph.view.files import ViewedFile

SIDE = 1000  # of the plot

_MARGIN = 40
_MOST_AXES = 6


@numerical
def dots(file: ViewedFile) -> dict[str, Any]:
    """The overview's valid rows, their names, and their places along the principal axes of the features.

    Those are the features that the default method clustered. For any other method they are the spectra.
    """
    scene = file.source.window(slice(None, None, file.step), slice(None))
    if file.described and (described := file.described.overview.described):
        valid = file.described.overview.valid[:, 0].cpu().numpy()
        features = described.features.T.cpu().numpy()[valid]
    else:
        scene = scene if scene.valid.any() else scene.without_dead_bands()
        valid = scene.valid[:, 0]
        features = scene.cube[valid, 0]
    places = np.flatnonzero(valid)
    return {
        "places": places.tolist(),
        "step": file.step,
        "names": [scene.sample_ids[place] for place in places] if scene.sample_ids else None,
        "axes": _along_principal_axes(features).round(1).tolist(),
    }


def _along_principal_axes(features: np.ndarray) -> np.ndarray:
    """``(axes, n)``, each stretched to fill the plot. There are always two or more."""
    centred = np.pad(features - features.mean(0, np.float64), [(0, 0), (0, max(2 - features.shape[1], 0))])
    axes = np.linalg.eigh(centred.T @ centred)[1][:, ::-1][:, :_MOST_AXES]
    scores = (centred @ axes).T
    scores -= scores.min(1, keepdims=True)
    return _MARGIN + (SIDE - 2 * _MARGIN) * scores / scores.max(1, keepdims=True).clip(1e-300)
