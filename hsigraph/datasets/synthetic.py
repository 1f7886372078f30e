"""A made-up scene with a known truth (Zhu et al., section V-A)."""

from itertools import combinations

import numpy as np
from scipy.ndimage import gaussian_filter, gaussian_filter1d
from scipy.special import softmax

from hsigraph.errors import check_integer, check_number
from hsigraph.scene import Scene

_SHARPNESS = 8  # most pixels are nearly pure, with mixed ones along the borders


def synthetic_scene(
    rows: int = 200,
    cols: int = 200,
    *,
    n_bands: int = 162,
    n_materials: int = 5,
    snr: float | None = 30,
    contrast: float = 0.2,
    patch_scale: float = 10,
    random_state: int | None = 0,
) -> Scene:
    """Smooth random endmembers ``e``, with abundances ``a`` from Gaussian fields, mixed bilinearly ::

        y = sum_i a_i e_i + sum_{i<j} gamma_ij a_i a_j e_i e_j + noise,    gamma_ij uniform on [0, 1]

    Parameters
    ----------
    rows, cols, n_bands, n_materials : int
        The image's height and width, its number of bands, and how many materials are mixed in it.
    snr : float or None
        In decibels; None for no noise.
    contrast : float
        The endmembers differ from a shared spectrum by about this share.
    patch_scale : float
        The fields' smoothing, in pixels.
    random_state : int or None
        The seed. The same seed gives the same result.

    Returns
    -------
    Scene
        Its truth is each pixel's most abundant material.

    Examples
    --------
    >>> synthetic_scene(20, 30, n_bands=8).shape
    (20, 30, 8)
    """
    for name, value in {"rows": rows, "cols": cols, "n_bands": n_bands, "n_materials": n_materials}.items():
        check_integer(name, value)
    rng = np.random.default_rng(random_state)
    curves = gaussian_filter1d(rng.standard_normal((1 + n_materials, n_bands)), n_bands / 20)
    curves /= curves.std() or 1
    endmembers = 0.4 * np.exp(0.3 * curves[0] + check_number("contrast", contrast) * curves[1:])
    endmembers = endmembers.clip(max=1).astype(np.float32)
    scale = check_number("patch_scale", patch_scale)
    fields = gaussian_filter(rng.standard_normal((rows, cols, n_materials)), (scale, scale, 0))
    fields -= fields.mean((0, 1))
    abundances = softmax(_SHARPNESS * fields / (fields.std() or 1), 2).astype(np.float32)

    i, j = np.array(list(combinations(range(n_materials), 2)), dtype=int).reshape(-1, 2).T
    interactions = rng.random((rows, cols, len(i)), np.float32) * abundances[..., i] * abundances[..., j]
    weights = np.concatenate([abundances, interactions], 2)  # (rows, cols, materials + pairs)
    cube = weights @ np.concatenate([endmembers, endmembers[i] * endmembers[j]])
    if snr is not None:
        power = np.mean([np.square(row).mean() for row in cube])
        deviation = np.sqrt(power / 10 ** (check_number("snr", snr) / 10))
        for row in cube:
            row += deviation * rng.standard_normal(row.shape, np.float32)
    return Scene.from_array(cube, name="synthetic").with_truth(abundances.argmax(2) + 1)
