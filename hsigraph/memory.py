"""How much memory there is, and refusing work that cannot fit."""

import math
import os
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any

from hsigraph.errors import InputError

SMALLER = "Use method=auto, which works in windows, or take a crop or fewer bands."


def free_memory(device: Any = None) -> int:
    """Bytes that can still be had on a device, within any limit that a container, a SLURM job or ulimit sets."""
    if device is not None and device.type == "cuda":
        import torch  # here, since reading a file needs none

        unused_cache = torch.cuda.memory_reserved(device) - torch.cuda.memory_allocated(device)
        return torch.cuda.mem_get_info(device)[0] + unused_cache
    import psutil

    free = psutil.virtual_memory().available
    used = psutil.Process().memory_info()
    return int(max(min(free, _memory_limit() - used.rss, _left_by_ulimit(used)), 0))


def _left_by_ulimit(used: Any) -> float:
    """``ulimit -v`` counts all that is mapped, and ``ulimit -d`` the data. Only Linux enforces them."""
    if sys.platform != "linux":
        return math.inf
    import resource

    limits = [
        (resource.getrlimit(kind)[0], taken)
        for kind, taken in ((resource.RLIMIT_AS, used.vms), (resource.RLIMIT_DATA, used.data))
    ]
    return min(
        (limit - taken for limit, taken in limits if limit != resource.RLIM_INFINITY), default=math.inf
    )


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
