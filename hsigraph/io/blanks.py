"""Bands that are zero everywhere, as a sensor leaves those that it does not calibrate."""

import math
from dataclasses import replace

import numpy as np

from hsigraph.rasters.names import ranges
from hsigraph.rasters.raster import Raster

ZERO_EVERYWHERE = "zero everywhere"

_MOST_COLOURS = 4  # a picture may well lack one
_MOST_VALUES = 2**28  # that are searched; of a larger file, some rows
_MOST_IN_A_ROW = 2**23
_SAMPLED_ROWS = 32
_GLANCE = 32  # pixels


def without_blank_bands(raster: Raster) -> Raster:
    """They are dropped from a sensor's image. A plain array keeps its shape, and gets a warning."""
    if raster.is_table or raster.shape[2] <= _MOST_COLOURS:
        return raster
    blank = _blank_bands(raster)
    if not blank.any():
        return raster
    found = f"Bands {ranges(np.flatnonzero(blank))} are zero everywhere"
    if raster.guessed_axes or raster.format.startswith(("NumPy", "MATLAB")):
        return raster.doubting(
            f"{found}. Leave them out with bands={ranges(np.flatnonzero(~blank)).replace(' ', '')}."
        )
    raster = replace(raster, bad_bands=raster.bad_bands | {ZERO_EVERYWHERE: blank})
    return raster.doubting(f"{found}, so they are dropped.")


def _blank_bands(raster: Raster) -> np.ndarray:
    """A glance at the centre settles it for most files."""
    rows, cols, n_bands = raster.shape
    windows = [(slice(rows // 2, rows // 2 + 1), slice(cols // 2, cols // 2 + _GLANCE))]
    across = slice(_MOST_IN_A_ROW // n_bands + 1)
    if math.prod(raster.shape) <= _MOST_VALUES:
        windows += [(strip, across) for _, strip in raster.strips(range(rows))]
    else:
        windows += [(row, across) for row in raster.sampled_rows(_SAMPLED_ROWS)]
    stored = replace(raster, scale=1.0, offset=0.0)
    good = np.ones(n_bands, bool) if raster.good_bands is None else raster.good_bands
    has_signal = np.zeros(n_bands, bool)
    has_zeros = np.zeros(n_bands, bool)
    for window in windows:
        values = stored.values(*window)
        has_signal |= (np.abs(values) > 0).any((0, 1))
        has_zeros |= (values == 0).any((0, 1))
        if has_signal[good].any() and not (good & has_zeros & ~has_signal).any():
            break
    return good & has_zeros & ~has_signal & has_signal[good].any()
