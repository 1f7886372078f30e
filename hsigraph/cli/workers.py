"""Sharing a node's GPUs and CPUs among the jobs of a sweep."""

import functools
import itertools
import multiprocessing
import os
import tempfile
from pathlib import Path
from typing import Any

from filelock import BaseFileLock, FileLock, Timeout


def gpu_count() -> int:
    import torch

    return torch.cuda.device_count() if torch.cuda.is_available() else 0


def granted_cpus() -> int:
    """What SLURM or the process's affinity allows, which may be far fewer than the node has."""
    allowed = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    per_task = os.environ.get("SLURM_CPUS_PER_TASK", "")
    return min(allowed, int(per_task)) if per_task.isdigit() else allowed


def own_cpus(launcher: Any) -> int:
    """A joblib worker's share of them. joblib's own division yields to ``OMP_NUM_THREADS``, and ignores SLURM."""
    workers = launcher.get("n_jobs", 1) if _in_joblib() else 1
    return max(granted_cpus() // workers, 1) if workers > 0 else 1


def _in_joblib() -> bool:
    return multiprocessing.current_process().name.startswith("LokyProcess")


def default_workers() -> int:
    """One for each GPU; without any, one for every four CPUs, and at least two."""
    return gpu_count() or max(2, granted_cpus() // 4)


def spread_over_gpus(device: str) -> str:
    """Each worker of a launcher on this node keeps to a GPU of its own."""
    if (
        (_in_joblib() or "SUBMITIT_LOCAL_JOB_ID" in os.environ)
        and device in ("auto", "cuda")
        and (count := gpu_count())
    ):
        return f"cuda:{_own_slot()[0] % count}"
    return device


@functools.cache
def _own_slot() -> tuple[int, BaseFileLock]:
    return free_slot(
        Path(tempfile.gettempdir(), f"hsigraph-slots-{os.getuid() if os.name == 'posix' else 0}")
    )


def free_slot(folder: Path) -> tuple[int, BaseFileLock]:
    """The lowest slot that no living process holds, so a worker's replacement takes the GPU that it left."""
    folder.mkdir(exist_ok=True)
    for slot in itertools.count():
        try:
            (lock := FileLock(folder / f"{slot}.lock")).acquire(timeout=0)
        except Timeout:
            continue
        break
    return slot, lock
