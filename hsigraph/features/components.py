"""Principal components, in tiles so that the data is never copied."""

import torch
from torch import Tensor

_TILE_ROWS = 8192


def principal_axes(values: Tensor, weights: Tensor | None = None) -> tuple[Tensor, Tensor, Tensor]:
    """The mean, the variances from the largest down, and the matching axes as columns."""
    weights = None if weights is None else weights / weights.mean()
    mean = values.mean(0) if weights is None else weights @ values / len(values)
    scatter = values.new_zeros(len(mean), len(mean), dtype=torch.float64)
    for start in range(0, len(values), _TILE_ROWS):
        centred = values[start : start + _TILE_ROWS] - mean
        if weights is not None:
            centred *= weights[start : start + _TILE_ROWS, None].sqrt()
        scatter += centred.T @ centred
    variances, axes = torch.linalg.eigh(scatter / len(values))
    return mean, variances.flip(0).clamp_min(0).to(values.dtype), axes.flip(1).to(values.dtype)


def project(values: Tensor, mean: Tensor, axes: Tensor) -> Tensor:
    """``(values - mean) @ axes``."""
    return torch.cat([(tile - mean) @ axes for tile in values.split(_TILE_ROWS)])
