"""The choice between a plain torch function and its compiled twin."""

import functools
import os
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from importlib import import_module
from typing import Any, Generic, ParamSpec

import torch
from torch import Tensor

from hsigraph.errors import FallbackWarning, is_time_out
from hsigraph.kernels.locking import first_use

P = ParamSpec("P")


_is_large: ContextVar[bool] = ContextVar("is_large", default=False)


@contextmanager
def large_work(is_large: bool = True) -> Iterator[None]:
    """Within this block, twins that pay for their compilation only on large scenes are used too."""
    token = _is_large.set(is_large or _is_large.get())
    try:
        yield
    finally:
        _is_large.reset(token)


def kernels_allowed() -> bool:
    return os.environ.get("HSIGRAPH_KERNELS") != "torch"


@functools.cache
def _first_user() -> int:
    return os.getpid()


def _forked_since_first_kernel() -> bool:
    """numba's OpenMP pool ends any forked child that uses it."""
    return _first_user() != os.getpid()


class Fused(Generic[P]):
    """A function that writes into its tensor arguments, run by its twin where it has one.

    The twins of ``f`` in a module ``a`` are ``kernels.cpu.a.f``, on NumPy views, and ``kernels.cuda.a.f``.
    One that fails to load or compile has written nothing yet, so ``reference`` takes over and warns.
    """

    def __init__(self, reference: Callable[P, None], devices: tuple[str, ...], for_large_work: bool) -> None:
        self.reference = reference
        self.for_large_work = for_large_work
        self.devices = set(devices)
        self.__doc__ = reference.__doc__

    def twin(self, device_type: str) -> Callable[..., None]:
        module = self.reference.__module__.rpartition(".")[2]
        return getattr(import_module(f"hsigraph.kernels.{device_type}.{module}"), self.reference.__name__)

    def __call__(self, *args: P.args, **kwargs: P.kwargs) -> None:
        first = next(arg for arg in args if isinstance(arg, Tensor))
        kind = "cuda" if first.is_cuda else first.device.type
        wanted = kind in self.devices and kernels_allowed() and (_is_large.get() or not self.for_large_work)
        if wanted and not _forked_since_first_kernel():
            try:
                return self._run_twin(first.device, args)
            except Exception as error:
                if is_time_out(error):
                    raise
                self.devices.discard(kind)
                reason = f"{type(error).__name__}: {error}".splitlines()[0]
                warnings.warn(
                    f"The {kind} kernel {self.reference.__name__} failed ({reason}). Plain torch "
                    "takes over, more slowly; HSIGRAPH_KERNELS=torch chooses it without this warning.",
                    FallbackWarning,
                    stacklevel=2,
                )
        return self.reference(*args, **kwargs)

    def _run_twin(self, device: torch.device, args: tuple[Any, ...]) -> None:
        if device.type != "cpu":
            with torch.cuda.device(device):  # Triton launches on the current device
                return self.twin("cuda")(*args)
        types = ((arg.dtype, arg.is_contiguous()) for arg in args if isinstance(arg, Tensor))
        with first_use(self, *types), _numba_threads():
            return self.twin("cpu")(*(arg.numpy() if isinstance(arg, Tensor) else arg for arg in args))


def fused(*devices: str, for_large_work: bool = False) -> Callable[[Callable[P, None]], Fused[P]]:
    """Declare that the decorated function has twins for these device types."""
    return lambda reference: Fused(reference, devices, for_large_work)


@contextmanager
def _numba_threads() -> Iterator[None]:
    """Give numba as many threads as torch has, and leave both libraries' settings as they were."""
    import numba

    threads = torch.get_num_threads()
    before = numba.get_num_threads()
    if torch.get_num_threads() != threads:  # starting numba's pool resizes the OpenMP pool they share
        torch.set_num_threads(threads)
    wanted = min(threads, numba.config.NUMBA_NUM_THREADS)  # type: ignore[attr-defined]
    if wanted == before:
        yield
        return
    numba.set_num_threads(wanted)
    try:
        yield
    finally:
        numba.set_num_threads(before)
