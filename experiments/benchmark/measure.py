"""How everything is timed."""

import ctypes
import gc
import statistics
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import torch

_ENOUGH_SECONDS = 20


@dataclass(frozen=True)
class Timing:
    median: float
    first: float
    result: Any


@dataclass(frozen=True)
class Bench:
    device: torch.device
    repeats: int

    @property
    def threads(self) -> int:
        return torch.get_num_threads()

    def time(self, work: Callable[[], Any]) -> Timing:
        """The first call, which compiles or loads kernels, and the median of the later ones.

        Repeats stop early once they have taken 20 seconds.
        """
        seconds: list[float] = []
        while len(seconds) <= self.repeats and (len(seconds) < 2 or sum(seconds) < _ENOUGH_SECONDS):
            started = time.perf_counter()
            result = work()
            if self.device.type == "cuda":
                torch.cuda.synchronize(self.device)
            seconds.append(time.perf_counter() - started)
        return Timing(statistics.median(seconds[1:]), seconds[0], result)


def show(name: str, timing: Timing, ours: Timing | None = None, note: str = "") -> None:
    """One line; with ``ours``, also how many times as long this took."""
    ratio = f"{timing.median / ours.median:6.1f}x" if ours else ""
    print(f"{name:<44}{timing.median:9.4f} s (first {timing.first:7.2f} s) {ratio:>8}  {note}", flush=True)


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
