"""Random numbers and the way arrays become tensors."""

import functools
import math
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any, ParamSpec, TypeVar

import numpy as np
import torch
from torch import Tensor

from hsigraph.devices import Device as Device
from hsigraph.devices import full_precision
from hsigraph.devices import resolve_device as resolve_device
from hsigraph.errors import InputError, check_integer

P = ParamSpec("P")
R = TypeVar("R")

RandomState = int | torch.Generator | np.random.RandomState | None


def cache_folder() -> Path:
    """``$HSIGRAPH_CACHE``, or the platform's cache folder for this user."""
    from platformdirs import user_cache_dir

    return Path(os.environ.get("HSIGRAPH_CACHE") or user_cache_dir("hsigraph")).expanduser()


def make_generator(random_state: RandomState) -> torch.Generator:
    """A private CPU generator: one seed then gives the same draws on every device."""
    if isinstance(random_state, torch.Generator):
        if random_state.device.type != "cpu":
            raise InputError("random_state must be a CPU generator; pass a seed or torch.Generator().")
        return random_state
    generator = torch.Generator()
    if random_state is None:
        generator.seed()
    elif isinstance(random_state, np.random.RandomState):
        generator.manual_seed(int(random_state.randint(2**31 - 1)))
    else:
        generator.manual_seed(check_integer("the seed", random_state, 0) % 2**64)
    return generator


def choose(n: int, count: int, generator: torch.Generator, device: torch.device) -> Tensor:
    """Up to ``count`` distinct indices below ``n``, in random order."""
    return torch.randperm(n, generator=generator)[:count].to(device)


def evenly(n: int, count: int, device: torch.device) -> Tensor:
    """Up to ``count`` indices spread over those below ``n``."""
    return torch.linspace(0, max(n - 1, 0), min(n, count), dtype=torch.float64).long().to(device)


def allocate(shape: tuple[int, ...], like: Tensor) -> Tensor:
    """``like.new_empty(shape)`` for large arrays. NumPy asks for huge pages, which fill and gather faster."""
    if not like.is_cpu:
        return like.new_empty(shape)
    size = math.prod(shape) * like.element_size()
    room = torch.from_numpy(np.empty(size + 64, np.uint8))
    start = -room.data_ptr() % 64  # on a cache line
    return room[start : start + size].view(like.dtype).view(shape)


def as_tensor(values: Any) -> Tensor:
    """Like ``torch.as_tensor``, but also for big-endian, read-only and flipped arrays."""
    if isinstance(values, Tensor):
        return values
    array = np.asarray(values)
    if array.dtype.kind not in "biuf":
        raise InputError(f"Expected an array of real numbers, not of {array.dtype}.")
    return torch.from_numpy(np.require(array, array.dtype.newbyteorder("="), ["C", "W"]))


def as_float(values: Any) -> Tensor:
    """A float64 tensor if the values are float64, and a float32 one otherwise."""
    tensor = as_tensor(values)
    return tensor if tensor.dtype == torch.float64 else tensor.float()


def as_points(name: str, values: Any) -> Tensor:
    """A finite, contiguous ``(n, d)`` float tensor outside any autograd graph."""
    points = as_float(values).detach()
    if points.ndim != 2 or 0 in points.shape:
        raise InputError(f"{name} must be a non-empty (n, d) array, not of shape {tuple(points.shape)}.")
    if not largest_magnitude(points) < torch.inf:
        raise InputError(f"{name} holds NaN or infinite values. Remove or fill those rows first.")
    return points.contiguous()


def largest_magnitude(values: Tensor) -> float:
    """``values.abs().max()`` without the copy; NaN if any value is."""
    return float(torch.maximum(-values.amin(), values.amax()))


def numerical(function: Callable[P, R]) -> Callable[P, R]:
    """Run without autocast or TF32, and without autograd unless called with ``differentiable=True``."""

    @functools.wraps(function)
    def wrapper(*args: P.args, **kwargs: P.kwargs) -> R:
        with (
            torch.set_grad_enabled(torch.is_grad_enabled() and bool(kwargs.get("differentiable"))),
            torch.autocast("cpu", enabled=False),
            torch.autocast("cuda", enabled=False),
            full_precision(),
        ):
            return function(*args, **kwargs)

    return wrapper
