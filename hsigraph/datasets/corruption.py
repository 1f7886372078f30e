"""Seeded damage, for experiments."""

from dataclasses import replace

import numpy as np

from hsigraph.errors import check_integer, check_number
from hsigraph.scene import Scene


def corrupt(
    scene: Scene, *, noise: float = 0, removed: float = 0, stripes: float = 0, random_state: int | None = 0
) -> Scene:
    """A damaged copy of a scene.

    Parameters
    ----------
    scene : Scene
        The scene to damage. It is not changed.
    noise : float
        The share of pixels replaced by noise, uniform over the cube's range.
    removed : float
        The share of pixels set to NaN.
    stripes : float
        The share of columns, drawn anew in each band, offset by one to two of its standard deviations.
    random_state : int or None
        The seed. The same seed gives the same result.

    Returns
    -------
    Scene

    Examples
    --------
    >>> from hsigraph.datasets import synthetic_scene
    >>> scene = synthetic_scene(24, 24, n_bands=30, n_materials=3)
    >>> float(corrupt(scene, removed=0.25).valid.mean())
    0.75
    """
    shares = {"noise": noise, "removed": removed, "stripes": stripes}
    for name, share in shares.items():
        check_number(name, share, maximum=1)
    if not any(shares.values()) or not scene.valid.any():
        return scene
    check_number("noise + removed", noise + removed, maximum=1)
    rng = np.random.default_rng(None if random_state is None else check_integer("the seed", random_state, 0))
    cube = scene.cube.copy()
    valid = scene.valid.copy()
    clean = scene.cube[scene.valid]
    _, cols, bands = cube.shape
    for band, spread in enumerate(clean.std(0)):
        columns = rng.choice(cols, round(stripes * cols), replace=False)
        cube[:, columns, band] += spread * rng.uniform(1, 2, len(columns)) * rng.choice([-1, 1], len(columns))
    counts = np.cumsum([round(noise * len(clean)), round(removed * len(clean))])
    noisy, gone, _ = np.split(rng.permutation(np.flatnonzero(valid)), counts)
    cube.reshape(-1, bands)[noisy] = rng.uniform(clean.min(), clean.max(), (len(noisy), bands))
    cube.reshape(-1, bands)[gone] = np.nan
    valid.flat[gone] = False
    return replace(scene, cube=cube, valid=valid)
