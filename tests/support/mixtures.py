"""Images of three materials, whose fractions are known."""

from pathlib import Path

import numpy as np
from scipy.ndimage import gaussian_filter
from scipy.special import softmax

from hsigraph.io.writing import write_cube
from hsigraph.rasters.georeference import Georeference

WAVELENGTHS = np.linspace(450, 950, 26)
UTM = Georeference((30, 0, 500_000, 0, -30, 4_000_000), "EPSG:32633")


def spectra_at(nm):
    return np.stack([0.1 + (nm - 400) / 1500, 0.1 + 0.4 / (1 + np.exp((700 - nm) / 40)), 0.5 - nm / 2200])


def write_mixtures(path, shape=(20, 24), seed=0, grid=UTM):
    """Return the true fractions. The first pixel has no data."""
    fields = gaussian_filter(np.random.default_rng(seed).standard_normal((*shape, 3)), (3, 3, 0))
    fractions = softmax(4 * (fields - fields.mean((0, 1))) / fields.std(), 2)
    fractions[0, 0] = np.nan
    write_cube(Path(path), (fractions @ spectra_at(WAVELENGTHS)).astype(np.float32), grid, WAVELENGTHS)
    return fractions
