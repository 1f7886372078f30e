"""Sharing a node's GPUs and CPUs among the jobs of a sweep."""

import functools
import itertools
import multiprocessing
import os
import tempfile
from pathlib import Path
from typing import Any

from filelock import BaseFileLock, FileLock, Timeout

_VISIBLE = "CUDA_VISIBLE_DEVICES"
_VISIBLE_TO_THE_USER = "HSIGRAPH_CUDA_VISIBLE_DEVICES"


def gpu_count() -> int:
    import torch

    return torch.cuda.device_count() if torch.cuda.is_available() else 0


def gpus_to_ask_for() -> int:
    """All that the user has made visible."""
    return len(_listed_gpus(_VISIBLE)) if _VISIBLE in os.environ else gpu_count()


def note_of_the_users_gpus() -> dict[str, str]:
    """The variable that takes the user's choice past submitit, for ``keep_to_the_users_gpus``."""
    return {_VISIBLE_TO_THE_USER: os.environ[_VISIBLE]} if _VISIBLE in os.environ else {}


def keep_to_the_users_gpus() -> None:
    """submitit gives a local job the node's first n GPUs. Before CUDA starts, take the user's first n instead."""
    if "SUBMITIT_LOCAL_JOB_ID" in os.environ and _VISIBLE_TO_THE_USER in os.environ:
        count = len(_listed_gpus(_VISIBLE))
        os.environ[_VISIBLE] = ",".join(_listed_gpus(_VISIBLE_TO_THE_USER)[:count])


def _listed_gpus(variable: str) -> list[str]:
    """Numbers, or the UUIDs of cards or of MIG instances."""
    return [name for name in os.environ.get(variable, "").split(",") if name]


def granted_cpus() -> int:
    """What SLURM or the process's affinity allows, which may be far fewer than the node has."""
    allowed = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    per_task = os.environ.get("SLURM_CPUS_PER_TASK", "")
    return min(allowed, int(per_task)) if per_task.isdigit() else allowed


def own_cpus(launcher: Any) -> int:
    """This worker's share of the granted CPUs. joblib's own limit ignores SLURM, and ``OMP_NUM_THREADS`` lifts it."""
    workers = launcher.get("n_jobs", 1) if _in_joblib() else 1
    return max(granted_cpus() // workers, 1) if workers > 0 else 1


def limit_threads(launcher: Any) -> None:
    import torch

    torch.set_num_threads(min(torch.get_num_threads(), own_cpus(launcher)))


def _in_joblib() -> bool:
    return multiprocessing.current_process().name.startswith("LokyProcess")


def default_workers() -> int:
    """One for each GPU; without any, one for every four CPUs, and at least two."""
    return gpu_count() or max(2, granted_cpus() // 4)


def spread_over_gpus(device: str) -> str:
    """Each worker of a launcher on this node keeps to a GPU of its own."""
    shares_the_node = _in_joblib() or "SUBMITIT_LOCAL_JOB_ID" in os.environ
    if not shares_the_node or device not in ("auto", "cuda") or not gpu_count():
        return device
    user = os.getuid() if os.name == "posix" else 0
    slot, _ = _own_slot(Path(tempfile.gettempdir(), f"hsigraph-slots-{user}"))
    return f"cuda:{slot % gpu_count()}"


def free_slot(folder: Path) -> tuple[int, BaseFileLock]:
    """The lowest slot that no living process holds, so a worker's replacement takes the GPU that it left."""
    folder.mkdir(exist_ok=True)
    for slot in itertools.count():
        lock = FileLock(folder / f"{slot}.lock")
        try:
            lock.acquire(timeout=0)
        except Timeout:
            continue
        break
    return slot, lock


_own_slot = functools.cache(free_slot)  # the cache keeps the lock for as long as the process lives
