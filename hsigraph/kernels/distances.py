"""Squared distances as one matrix product. They lose their digits far from the origin, so centre the points first."""

import torch
from torch import Tensor


def pairwise_squares(first: Tensor, second: Tensor) -> Tensor:
    """The ``(..., n, m)`` squared distances between ``(..., n, d)`` and ``(..., m, d)`` points."""
    return (as_left(first) @ as_right(second).mT).clamp_min_(0)


def as_left(points: Tensor) -> Tensor:
    """``as_left(x) @ as_right(y).mT`` is ``|x|^2 - 2 x y + |y|^2``."""
    squares = points.square().sum(-1, keepdim=True)
    return torch.cat([points, squares, torch.ones_like(squares)], -1)


def as_right(points: Tensor) -> Tensor:
    squares = points.square().sum(-1, keepdim=True)
    return torch.cat([-2 * points, torch.ones_like(squares), squares], -1)
