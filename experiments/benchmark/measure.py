"""How everything is timed."""

import ctypes
import gc
import os
import statistics
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import torch

from experiments.machine import processor
from hsigraph.runtime import resolve_device

OPTIONS = {"device", "threads", "repeats"}
_ENOUGH_SECONDS = 10


@dataclass(frozen=True)
class Timing:
    median: float
    first: float
    result: Any


@dataclass(frozen=True)
class Bench:
    device: torch.device
    repeats: int

    @classmethod
    def from_options(cls, options: dict[str, str]) -> Self:
        """It also sets the number of threads, for this process and for the commands that it starts."""
        threads = int(options.get("threads", torch.get_num_threads()))
        torch.set_num_threads(threads)
        os.environ["OMP_NUM_THREADS"] = str(threads)
        return cls(resolve_device(options.get("device", "cpu")), int(options.get("repeats", 3)))

    @property
    def threads(self) -> int:
        return torch.get_num_threads()

    @property
    def machine(self) -> str:
        device = torch.cuda.get_device_name(self.device) if self.device.type == "cuda" else "no GPU"
        threads = "1 thread" if self.threads == 1 else f"{self.threads} threads"
        return f"{processor()}, {threads}, {device}, torch {torch.__version__}"

    def time(self, work: Callable[[], Any]) -> Timing:
        """The first call, which compiles or loads kernels, and the median of the later ones.

        After one repeat it stops once 10 seconds have passed. With no repeats, the first call stands for both.
        """
        seconds: list[float] = []
        while len(seconds) <= self.repeats and (len(seconds) < 2 or sum(seconds) < _ENOUGH_SECONDS):
            started = time.perf_counter()
            result = work()
            if self.device.type == "cuda":
                torch.cuda.synchronize(self.device)
            seconds.append(time.perf_counter() - started)
        return Timing(statistics.median(seconds[1:] or seconds), seconds[0], result)


def peak_megabytes(work: Callable[[], Any], device: torch.device) -> float:
    """How far memory rises during ``work``: allocated memory on a GPU, and resident memory otherwise (Linux)."""
    if device.type == "cuda":
        torch.cuda.reset_peak_memory_stats(device)
        before = torch.cuda.memory_allocated(device)
        work()
        return (torch.cuda.max_memory_allocated(device) - before) / 2**20
    gc.collect()
    ctypes.CDLL(None).malloc_trim(0)  # or freed memory would be reused unseen
    Path("/proc/self/clear_refs").write_text("5")
    resident = _high_water_mark()
    work()
    return _high_water_mark() - resident


def _high_water_mark() -> float:
    return int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) / 2**10
