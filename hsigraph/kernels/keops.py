"""Reductions over all pairs of points by KeOps, which compiles them at first use."""

import functools
import io
import warnings
from contextlib import redirect_stdout

import torch
from torch import Tensor

from hsigraph.errors import FallbackWarning
from hsigraph.kernels.locking import first_use


def usable(device: torch.device) -> bool:
    """Whether KeOps compiles and runs on this device. If it does not, say why."""
    reason = _failure(device)
    if reason:
        warnings.warn(f"KeOps cannot run ({reason}). Tiled torch takes over.", FallbackWarning, stacklevel=2)
    return not reason


@functools.cache
def _failure(device: torch.device) -> str:
    try:
        probe = torch.eye(2, device=device)
        nearest(probe, probe, 1)
    except Exception as error:
        return f"{type(error).__name__}: {error}".splitlines()[0]
    return ""


def nearest(queries: Tensor, points: Tensor, k: int) -> Tensor:
    """The indices of each query's ``k`` nearest points."""
    # KeOps prints as it compiles.
    with first_use("nearest", points.shape[1], k, points.dtype), redirect_stdout(io.StringIO()):
        from pykeops.torch import LazyTensor

        return LazyTensor(queries[:, None]).sqdist(LazyTensor(points[None])).argKmin(k, dim=1)


def gaussian_product(points: Tensor, x: Tensor) -> Tensor:
    """``exp(-|points_i - points_j|^2) @ x``."""
    with first_use("gaussian", points.shape[1], x.shape[1], x.dtype), redirect_stdout(io.StringIO()):
        from pykeops.torch import LazyTensor

        return (-LazyTensor(points[:, None]).sqdist(LazyTensor(points[None]))).exp() @ x.contiguous()
