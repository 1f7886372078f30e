"""Projections onto balls and simplices. ``hsigraph.solvers.proximal`` exports them."""

import torch
from torch import Tensor

from hsigraph.kernels.segments import running_sum


def project_ball(x: Tensor, dim: int = -1) -> Tensor:
    """The nearest point whose Euclidean norm along ``dim`` is at most 1.

    Parameters
    ----------
    x : tensor
        The points to project.
    dim : int
        The axis that holds each point's coordinates.

    Returns
    -------
    tensor
        Of the same shape.

    Examples
    --------
    >>> import torch
    >>> project_ball(torch.tensor([3.0, 4.0]))
    tensor([0.6000, 0.8000])
    """
    return x / x.square().sum(dim, keepdim=True).clamp_min(1).sqrt()


def project_simplex(x: Tensor) -> Tensor:
    """The nearest point whose last axis is not negative and sums to 1.

    Parameters
    ----------
    x : tensor
        The points to project, with their coordinates along the last axis.

    Returns
    -------
    tensor
        Of the same shape.

    Examples
    --------
    >>> import torch
    >>> project_simplex(torch.tensor([1.0, 1.0, -1.0]))
    tensor([0.5000, 0.5000, 0.0000])
    """
    counts = torch.arange(1, x.shape[-1] + 1, device=x.device)
    x = x - x.amax(-1, keepdim=True)  # so that large entries do not swallow the 1
    levels = (running_sum(x.sort(descending=True).values) - 1) / counts
    return (x - levels.amax(-1, keepdim=True)).clamp_min(0)


def project_scaled_simplex(y: Tensor, a: Tensor) -> Tensor:
    """The ``u`` on the simplex that minimises ``|a * u - y|^2``, for ``a > 0`` (Zhu et al., Theorem 1).

    It is ``max(a y - level, 0) / a^2``. Each set of largest entries suggests a level at which they sum to 1,
    and the right one is the highest.

    Parameters
    ----------
    y, a : tensor
        The simplex is along the last axis.

    Returns
    -------
    tensor
        Of the same shape.

    Examples
    --------
    >>> import torch
    >>> project_scaled_simplex(torch.zeros(2), torch.tensor([1.0, 2.0]))
    tensor([0.8000, 0.2000])
    """
    x = a * y
    slope = a.square().reciprocal().expand_as(y)
    x = x - x.amax(-1, keepdim=True)
    ordered, order = x.sort(descending=True)
    ordered_slope = slope.gather(-1, order)
    levels = (running_sum(ordered * ordered_slope) - 1) / running_sum(ordered_slope)
    return (x - levels.amax(-1, keepdim=True)).clamp_min(0) * slope
