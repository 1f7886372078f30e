"""Two trials of the default method that need no truth: a second seed, and a planted material."""

import numpy as np
from scipy.ndimage import distance_transform_edt

from hsigraph import Scene
from hsigraph.datasets import synthetic_scene
from hsigraph.methods import Auto
from hsigraph.metrics import score

_SIDE = 130
_PLANTED_SIDE = 6  # 0.2% of the pixels


def agreement(scene: Scene, fitted: Auto) -> float:
    """The matched share of the pixels on which another seed, on the scene turned upside down, gives the same map."""
    upside_down = scene.cube[::-1, 0] if scene.is_table else Scene.from_array(scene.cube[::-1], band_axis=-1)
    again = Auto(fitted.n_clusters, random_state=fitted.random_state + 100).fit_predict(upside_down)
    return score(again[::-1], fitted.labels_ + 1).oa


def finds_planted_material(seed: int) -> bool:
    """In a synthetic scene of four materials with mixed edges, does a speck of a fifth get its own cluster?"""
    scene = synthetic_scene(_SIDE, _SIDE, n_bands=40, n_materials=4, patch_scale=6, random_state=seed)
    # With the same seed, a scene of five materials has those four and one more.
    donor = synthetic_scene(_SIDE, _SIDE, n_bands=40, n_materials=5, patch_scale=6, random_state=seed)
    purest = distance_transform_edt(donor.truth == 5).argsort(None)[-(_PLANTED_SIDE**2) :]
    row, col = np.random.default_rng(seed).integers(_SIDE - _PLANTED_SIDE, size=2)
    is_planted = np.zeros((_SIDE, _SIDE), bool)
    is_planted[row : row + _PLANTED_SIDE, col : col + _PLANTED_SIDE] = True
    cube = scene.cube.copy()
    cube[is_planted] = donor.cube.reshape(-1, 40)[purest]

    labels = Auto(5, random_state=seed).fit_predict(cube)
    is_in_cluster = labels == np.bincount(labels[is_planted]).argmax()
    return bool(is_in_cluster[is_planted].mean() > 0.7 and is_planted[is_in_cluster].mean() > 0.5)
