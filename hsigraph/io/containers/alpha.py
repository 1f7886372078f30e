"""A band that is tagged as alpha. Writers tag a fourth band so by default, even when it is near infrared."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hsigraph.rasters.raster import ALL, Raster

_OPAQUE = (0, 1, 100, 255, 32767, 65535)
_CLEAR_OR_OPAQUE = 0.9  # the least share in a mask, whose edges may be soft
_SAMPLED_ROWS = 32


def resolve_alpha(raster: Raster, *, always_a_mask: bool = False) -> Raster:
    """Mask the transparent pixels and drop the band, if its values are those of a mask."""
    if (band := raster.alpha_band) is None or raster.shape[2] == 1:
        return raster
    if not always_a_mask and not _is_mask(raster, band):
        return raster.noting(f"band {band} is tagged as alpha but holds data, so it is kept as a band")

    def read(rows: slice, cols: slice) -> NDArray[Any]:
        stored = raster.read(rows, cols)
        transparent = np.asarray(stored)[..., band, None] == 0
        return np.ma.masked_array(stored, np.broadcast_to(transparent, stored.shape))

    others = np.delete(np.arange(raster.shape[2]), band)
    colors = replace(raster, read=read, masked_by_alpha=True).with_bands(others)
    return colors.noting(f"band {band} is an alpha mask, so transparent pixels have no data")


def _is_mask(raster: Raster, band: int) -> bool:
    parts = [np.array(raster.read(rows, ALL)[..., band]) for rows in raster.sampled_rows(_SAMPLED_ROWS)]
    alpha = np.nan_to_num(np.concatenate(parts))
    return alpha.max() in _OPAQUE and np.isin(alpha, (0, alpha.max())).mean() >= _CLEAR_OR_OPAQUE
