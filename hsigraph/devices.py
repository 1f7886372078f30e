"""Which devices can really be used, and at full precision."""

import functools
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

import torch

from hsigraph.errors import FallbackWarning, InputError

Device = str | torch.device

REMEDY = "Update the driver, or install a torch build for this card and driver (see the README)."


def resolve_device(name: Device) -> torch.device:
    """Turn ``auto``, ``cpu``, ``cuda`` or ``cuda:N`` into a device that works."""
    if name == "auto":
        return _best_device()
    kind, colon, index = str(name).partition(":")
    if kind not in ("cpu", "cuda") or (colon and not index.isdigit()):
        raise InputError(f"device must be auto, cpu, cuda or cuda:N, not {name!r}.")
    if kind == "cuda" and int(index or 0) >= torch.cuda.device_count():
        found = torch.cuda.device_count() or "no"
        raise InputError(
            f"device={name} was asked for, but torch {torch.__version__} sees {found} GPU(s). "
            "Use device=cpu or device=auto, or check the driver and the CUDA build of torch."
        )
    if kind == "cuda" and (problem := gpu_problem(str(name))):
        raise InputError(
            f"torch {torch.__version__} cannot use {name} ({problem}). {REMEDY} Or use device=cpu."
        )
    return torch.device(name)


def _best_device() -> torch.device:
    if not torch.cuda.device_count():
        return torch.device("cpu")
    if problem := gpu_problem("cuda"):
        message = f"torch {torch.__version__} cannot use the GPU ({problem}), so the CPU takes over. {REMEDY}"
        warnings.warn(message, FallbackWarning, stacklevel=3)
    return torch.device("cpu" if problem else "cuda")


def gpu_problem(name: str) -> str | None:
    """Why a GPU that torch counts cannot run an operation, as with an old driver or an old card."""
    try:
        _try(name)
    except (RuntimeError, AssertionError) as error:  # torch asserts that it was built with CUDA
        return str(error).strip().partition("\n")[0].partition(". ")[0]
    return None


@functools.cache  # only a success is kept: a GPU that is full now may be free later
def _try(name: str) -> None:
    with warnings.catch_warnings(action="ignore"):
        (torch.ones(2, device=name) + 1).sum().item()


def describe(device: torch.device) -> str:
    if device.type == "cuda":
        return f"{device} ({torch.cuda.get_device_name(device)})"
    return f"cpu ({torch.get_num_threads()} threads)"


@contextmanager
def full_precision() -> Iterator[None]:
    """Suspend a caller's TF32, whose three digits stall eigensolvers and lose neighbours."""
    matmul = torch.backends.cuda.matmul
    if matmul.fp32_precision != "tf32":
        yield
        return
    # torch has two ways to set it, and refuses a mix of them.
    try:
        chosen = torch.get_float32_matmul_precision()
    except RuntimeError:
        chosen = None
    setter = (
        torch.set_float32_matmul_precision if chosen else functools.partial(setattr, matmul, "fp32_precision")
    )
    setter("highest" if chosen else "ieee")
    try:
        yield
    finally:
        setter(chosen or "tf32")
