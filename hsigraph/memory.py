"""How much memory there is, and refusing work that cannot fit."""

import os
from contextlib import suppress
from pathlib import Path
from typing import Any

from hsigraph.errors import InputError

SMALLER = "Use method=auto, which works in windows, or take a crop or fewer bands."


def free_memory(device: Any = None) -> int:
    """Bytes that can still be had on a device, within any limit that a container or SLURM job has."""
    if device is not None and device.type == "cuda":
        import torch  # here, since reading a file needs none

        unused_cache = torch.cuda.memory_reserved(device) - torch.cuda.memory_allocated(device)
        return torch.cuda.mem_get_info(device)[0] + unused_cache
    import psutil

    free = psutil.virtual_memory().available
    resident = psutil.Process().memory_info().rss
    return int(max(min(free, _memory_limit() - resident), 0))


def _memory_limit() -> float:
    """The least of ``$HSIGRAPH_MEMORY_GB`` and the limits of this process's control groups, of either version."""
    limits = [float(os.environ.get("HSIGRAPH_MEMORY_GB") or "inf") * 1e9]
    with suppress(OSError):
        for line in Path("/proc/self/cgroup").read_text().splitlines():
            group = Path(line.split(":", 2)[2].lstrip("/"))
            for folder in (group, *group.parents):
                for file in (folder / "memory.max", "memory" / folder / "memory.limit_in_bytes"):
                    with suppress(OSError, ValueError):
                        limits.append(int(("/sys/fs/cgroup" / file).read_text()))
    return min(limits)


def require_memory(work: str, needed: float, alternative: str, device: Any = None) -> None:
    """Refuse work that cannot fit, before it starts."""
    if needed > 2**24 and needed > (free := free_memory(device)):
        raise InputError(
            f"{work} needs about {needed / 1e9:,.2f} GB, but only {free / 1e9:,.2f} GB is free. {alternative}"
        )
