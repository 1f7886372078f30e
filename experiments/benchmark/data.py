"""Large inputs made from a real scene."""

import numpy as np
from scipy.ndimage import zoom

from hsigraph import load_scene


def enlarged_pines(rows: int, cols: int) -> np.ndarray:
    """Indian Pines resampled to any size, with fresh noise at half of each band's pixel-to-pixel spread."""
    cube = load_scene("indian_pines").cube
    noise = np.median(np.abs(np.diff(cube, axis=0)), axis=(0, 1)) / (0.6745 * np.sqrt(2))
    large = np.empty((rows, cols, cube.shape[2]), np.float32)
    rng = np.random.default_rng(0)
    for band in range(cube.shape[2]):
        large[..., band] = zoom(cube[..., band], (rows / 145, cols / 145), order=1, mode="nearest")
        large[..., band] += 0.5 * noise[band] * rng.standard_normal((rows, cols), np.float32)
    return large
