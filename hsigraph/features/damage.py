"""Finding what is wrong in a cube, and the simplest way to fill it. Missing values are NaN."""

from dataclasses import replace
from typing import Any

import numpy as np
import torch
from numpy.typing import NDArray
from scipy import ndimage
from torch import Tensor

from hsigraph.errors import InputError
from hsigraph.features.components import principal_axes
from hsigraph.features.pixels import Pixels, as_pixels, as_scene
from hsigraph.features.windows import pixel_numbers, window_index
from hsigraph.memory import SMALLER, require_memory
from hsigraph.runtime import Device, as_tensor, evenly

_LARGEST_HOLE = 15
_LINE_SAMPLE = 96
_SHORTEST_LINE = 16
_TILE_ROWS = 4096
_TILE_BANDS = 16


def damaged_pixels(data: Any, device: Device, mask: Any, name: str) -> Pixels:
    """Every pixel worth restoring, as a private copy with NaN for missing and masked values."""
    scene = as_scene(data)
    require_memory(f"{name} on this cube", 5 * scene.cube.nbytes, SMALLER)
    n_known = np.stack([np.isfinite(row).sum(1) for row in scene.cube])
    # A pixel that is complete and yet not valid was left out on purpose.
    excluded = ~scene.valid & (n_known == scene.cube.shape[2]) if scene.mask is None else ~scene.mask
    inside = ~(excluded | _no_data_areas(n_known == 0)) & n_known.any()
    cube = np.where(np.isfinite(scene.cube), scene.cube, np.float32("nan"))
    if mask is not None:
        mask = as_tensor(mask).cpu().numpy() != 0
        if mask.shape not in (cube.shape, cube.shape[:2]):
            raise InputError(
                f"The damage mask must have the shape {cube.shape[:2]} or {cube.shape}, not {mask.shape}."
            )
        cube[mask] = np.nan
        inside |= (mask if mask.ndim == 2 else mask.any(2)) & ~excluded
    if np.isnan(np.fmax.reduce(cube, (0, 1))).any() and inside.any():
        raise InputError("A band is damaged in every pixel, so nothing can restore it. Leave that band out.")
    return as_pixels(replace(scene, cube=cube, valid=inside), device, layout_for=name)


def _no_data_areas(empty: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """Empty areas that lie outside the picture, or are too wide to guess, as against holes in it."""
    padded = np.pad(empty, _LARGEST_HOLE, constant_values=True)
    opened = ndimage.maximum_filter(ndimage.minimum_filter(padded, _LARGEST_HOLE), _LARGEST_HOLE)
    areas, _ = ndimage.label(opened[_LARGEST_HOLE:-_LARGEST_HOLE, _LARGEST_HOLE:-_LARGEST_HOLE])
    return (areas > 0) & (np.bincount(areas.ravel()) >= _LARGEST_HOLE)[areas]


def blank_bad_lines(pixels: Pixels) -> int:
    """Set dead and striped columns and rows to NaN, band by band, and return how many there were."""
    index = pixel_numbers(pixels.valid)
    found = 0
    for lines, across in zip((index, index.T), pixels.positions().T.flip(0), strict=True):
        if len(lines) >= _SHORTEST_LINE and lines.shape[1] >= 5:
            sample = lines[evenly(len(lines), _LINE_SAMPLE, lines.device)]
            parts = pixels.spectra.split(_TILE_BANDS // 2, 1)
            cubes = (part[sample].masked_fill(sample[..., None] < 0, torch.nan) for part in parts)
            bad = torch.cat([_bad_columns(cube) for cube in cubes], 1)
            pixels.spectra.masked_fill_(bad[across], torch.nan)
            found += int(bad.sum())
    return found


def _bad_columns(cube: Tensor) -> Tensor:
    """``(columns, bands)``: constant where its neighbours vary, or off from them by much the same all along."""
    n = cube.shape[1]
    first = (torch.arange(n, device=cube.device) - 2).clamp(0, n - 5)
    beside = first[:, None] + torch.arange(5, device=cube.device)  # the five columns around each
    residual = cube - _median(cube[:, beside], 2)
    offset = _median(residual, 0)
    scatter = _median((residual - offset).abs(), 0)
    typical = _median(cube.diff(dim=1).abs().flatten(0, 1), 0)
    striped = offset.abs() > 4 * scatter.maximum(typical)
    spread = (cube - _median(cube, 0)).abs().nan_to_num(0)
    dead = (spread.amax(0) == 0) & (_median(_median(spread, 0)[beside], 1) > 0)
    return (striped | dead) & (cube.isfinite().sum(0) >= _SHORTEST_LINE)


def _median(values: Tensor, dim: int) -> Tensor:
    """Without NaN. Deterministic mode refuses ``nanmedian`` on CUDA, for the sake of its indices."""
    if values.is_cuda and torch.are_deterministic_algorithms_enabled():
        return values.nanquantile(0.5, dim, interpolation="lower")
    return values.nanmedian(dim).values


def noise_pixels(spectra: Tensor) -> Tensor:
    """Pixels ten times as far as usual from the subspace that the complete ``spectra`` lie near."""
    sample = spectra[evenly(len(spectra), _TILE_ROWS, spectra.device)]
    mean, _, axes = principal_axes(sample)
    rest = axes[:, min(10, spectra.shape[1] // 2) :]
    distance = torch.cat([((tile - mean) @ rest).norm(dim=1) for tile in spectra.split(_TILE_ROWS)])
    if spectra.shape[1] < 20:  # too few bands to tell noise from a rare material
        return torch.zeros_like(distance, dtype=torch.bool)
    return distance > 10 * distance.median().maximum(1e-3 * sample.norm(dim=1).median())


def interpolated(pixels: Pixels) -> Tensor:
    """The spectra with each missing value replaced by the mean of the known ones around it, ring by ring."""
    result = pixels.spectra.clone()
    index = window_index(pixels, 3).T
    for spectra in result.split(_TILE_BANDS, 1):
        rows = spectra.sum(1).isnan().nonzero()[:, 0]
        while len(rows):
            filled = torch.cat([spectra[index[tile]].nanmean(1) for tile in rows.split(_TILE_ROWS)])
            current = spectra[rows]
            if not (current.isnan() & ~filled.isnan()).any():  # an island with nothing known in some band
                filled = spectra.nanmean(0).nan_to_num(0).expand_as(current)
            spectra[rows] = torch.where(current.isnan(), filled, current, out=current)
            rows = rows[current.sum(1).isnan()]
    return result
