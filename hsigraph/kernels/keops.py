"""Reductions over all pairs of points by KeOps, which compiles them at first use."""

import functools
import io
import subprocess
import sys
import warnings
from contextlib import redirect_stdout

import torch
from torch import Tensor

from hsigraph.errors import FallbackWarning, is_time_out
from hsigraph.kernels.locking import first_use

_PROBE = "import sys; from hsigraph.kernels.keops import probe; probe(sys.argv[1])"


def usable(device: torch.device) -> bool:
    """Whether KeOps compiles and runs on this device. If it does not, say why."""
    reason = _failure(device)
    if reason:
        warnings.warn(f"KeOps cannot run ({reason}). Tiled torch takes over.", FallbackWarning, stacklevel=2)
    return not reason


@functools.cache
def _failure(device: torch.device) -> str:
    if device.type == "cuda":  # where KeOps fails by crashing
        child = subprocess.run([sys.executable, "-c", _PROBE, str(device)], capture_output=True, text=True)
        if child.returncode < 0:
            return f"its probe crashed with signal {-child.returncode}"
        return ["its probe failed", *child.stderr.splitlines()][-1] if child.returncode else ""
    try:
        probe(device)
    except Exception as error:
        if is_time_out(error):
            raise
        return f"{type(error).__name__}: {error}".splitlines()[0]
    return ""


def probe(device: torch.device | str) -> None:
    points = torch.eye(2, device=device)
    if points.is_cuda:
        from pykeops.config import gpu_available

        if not gpu_available:  # it would hand GPU memory to its CPU back end
            raise RuntimeError("it found no CUDA toolkit")
    nearest(points, points, 1)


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
