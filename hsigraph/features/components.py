"""Principal components, in tiles so that the data is never copied."""

import torch
from torch import Tensor

_TILE_ROWS = 8192


def principal_axes(values: Tensor) -> tuple[Tensor, Tensor, Tensor]:
    """The mean, the variances from the largest down, and the matching axes as columns."""
    mean = values.mean(0)
    scatter = values.new_zeros(len(mean), len(mean), dtype=torch.float64)
    for tile in values.split(_TILE_ROWS):
        centred = tile - mean
        scatter += centred.T @ centred
    variances, axes = torch.linalg.eigh(scatter / len(values))
    return mean, variances.flip(0).clamp_min(0).to(values.dtype), axes.flip(1).to(values.dtype)


def project(values: Tensor, mean: Tensor, axes: Tensor) -> Tensor:
    """``(values - mean) @ axes``."""
    return torch.cat([(tile - mean) @ axes for tile in values.split(_TILE_ROWS)])
