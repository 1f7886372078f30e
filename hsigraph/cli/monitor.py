"""What a run shows and measures while it works: progress, log, warnings, seconds and memory."""

import logging
import multiprocessing
import sys
import time
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

import torch
from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

from hsigraph.progress import Advance, watch

logger = logging.getLogger("hsigraph")

_PLAIN_PROGRESS_SECONDS = 15


class Monitor(logging.Handler):
    """Watches the stages of one run, and keeps its log."""

    def __init__(self, device: torch.device, *, quiet: bool) -> None:
        super().__init__(logging.INFO)
        self.console = Console(highlight=False, markup=False, emoji=False, soft_wrap=True)
        self.device = device
        self.quiet = quiet
        self.seconds: dict[str, float] = {}
        self.warnings: list[str] = []
        self.lines: list[str] = []
        self._started = time.perf_counter()

    @contextmanager
    def watching(self) -> Iterator[None]:
        with suppress(OSError):  # so that a job in a sweep does not report an earlier job's peak
            Path("/proc/self/clear_refs").write_text("5")
        if self.device.type == "cuda":
            torch.cuda.init()
            torch.cuda.reset_peak_memory_stats(self.device)
        with ExitStack() as stack:
            stack.enter_context(watch(self._stage))
            stack.enter_context(warnings.catch_warnings())
            stack.callback(logger.setLevel, logger.level)
            stack.callback(logger.removeHandler, self)
            stack.callback(setattr, logger, "propagate", logger.propagate)
            warnings.showwarning = self._show_warning
            logger.propagate = False
            logger.setLevel(logging.INFO)
            logger.addHandler(self)
            yield

    def emit(self, record: logging.LogRecord) -> None:
        self.lines.append(f"{time.strftime('%Y-%m-%d %H:%M:%S')} {record.getMessage()}")
        if record.levelno >= logging.WARNING:
            sys.stderr.write(f"{record.getMessage()}\n")
        elif not self.quiet and not record.name.endswith("neighbors"):  # searches are for run.log
            self.console.print(record.getMessage(), style="dim")

    def elapsed(self) -> float:
        return time.perf_counter() - self._started

    def peak_memory_mb(self) -> dict[str, float]:
        peaks = {}
        if sys.platform == "linux":
            status = Path("/proc/self/status").read_text()
            peak_kb = status.split("VmHWM:")[1].split()[0]
            peaks["host"] = int(peak_kb) / 2**10
        elif sys.platform == "darwin":
            import resource

            peaks["host"] = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
        if self.device.type == "cuda":
            peaks["gpu"] = torch.cuda.max_memory_allocated(self.device) / 2**20
        return peaks

    def _show_warning(self, message: Warning | str, *details: Any, **more: Any) -> None:
        if str(message) not in self.warnings:  # each strip of a large file may give the same
            self.warnings.append(str(message))
            logger.warning("warning: %s", message)

    @contextmanager
    def _stage(self, name: str) -> Iterator[Advance]:
        columns = (TextColumn(name), BarColumn(), TextColumn("{task.fields[count]}"), TimeElapsedColumn())
        has_terminal = self.console.is_terminal and multiprocessing.parent_process() is None
        started = time.perf_counter()
        last_printed = started
        with Progress(*columns, console=self.console, transient=True, disable=not has_terminal) as bar:
            task = bar.add_task(name, total=None, count="")

            def advance(done: int, total: int | None) -> None:
                nonlocal last_printed
                count = f"{done / total:.0%}" if total else f"step {done}"
                bar.update(task, completed=done, total=total, count=count)
                if (
                    bar.disable and time.perf_counter() - last_printed > _PLAIN_PROGRESS_SECONDS
                ):  # a batch job's log
                    last_printed = time.perf_counter()
                    self.console.print(f"{name}: {count}")

            yield advance
        if self.device.type == "cuda":
            torch.cuda.synchronize(self.device)
        self.seconds[name] = self.seconds.get(name, 0.0) + time.perf_counter() - started
