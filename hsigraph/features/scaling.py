"""Scalings that make results independent of the data's units."""

import math

import torch
from torch import Tensor

from hsigraph.operators.graph import safe_power
from hsigraph.runtime import largest_magnitude


def unit_norm(values: Tensor, dim: int) -> Tensor:
    """Scale to unit Euclidean norm along ``dim``: 0 for bands, 1 for pixels. Zeros stay zeros."""
    largest = torch.maximum(values.amax(dim, keepdim=True), -values.amin(dim, keepdim=True))
    values = values / torch.where(largest > 0, largest, 1)  # so that the squares cannot overflow
    return values.div_(values.square().sum(dim, keepdim=True).sqrt().clamp_min(1))


def with_fixed_signs(vectors: Tensor) -> Tensor:
    """Flip each column so that its largest entry is positive, since an eigenvector's sign is arbitrary."""
    largest_entries = vectors.gather(0, vectors.abs().argmax(0, keepdim=True))
    return vectors * largest_entries.sign()


def safe_unit(*arrays: Tensor) -> float:
    """A power of two to divide by where squares would overflow or vanish, and otherwise 1."""
    exponent = math.frexp(max(map(largest_magnitude, arrays)))[1]
    return 2.0 ** (exponent - 1) if abs(exponent) > 24 else 1.0


def dim_brightness(spectra: Tensor, kept: float) -> Tensor:
    """Rescale each pixel, in place, so that its norm becomes ``norm ** kept``."""
    return spectra if kept == 1 else spectra.mul_(safe_power(spectra.norm(dim=-1, keepdim=True), kept - 1))
