"""Scalings that make results independent of the data's units."""

import torch
from torch import Tensor


def unit_norm(values: Tensor, dim: int) -> Tensor:
    """Scale to unit Euclidean norm along ``dim``: 0 for bands, 1 for pixels. Zeros stay zeros."""
    largest = torch.maximum(values.amax(dim, keepdim=True), -values.amin(dim, keepdim=True))
    values = values / torch.where(largest > 0, largest, 1)  # so that the squares cannot overflow
    return values.div_(values.square().sum(dim, keepdim=True).sqrt().clamp_min(1))
