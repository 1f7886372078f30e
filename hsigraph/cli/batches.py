"""Handing a launcher no more jobs at once than it can take."""

import re
import subprocess
from typing import Any

from hydra.experimental.callback import Callback
from omegaconf import DictConfig, read_write

from hsigraph.cli.workers import granted_cpus

_USUAL_ARRAY_SIZE = 1000  # SLURM's default MaxArraySize is 1001


class Batcher(Callback):
    """Sets ``hydra.sweeper.max_batch_size``, unless the user has. Each batch starts when the last has ended."""

    def on_multirun_start(self, config: DictConfig, **kwargs: Any) -> None:
        sweeper = config.hydra.sweeper
        if "max_batch_size" in sweeper and sweeper.max_batch_size is None:
            with read_write(sweeper):
                sweeper.max_batch_size = _most_jobs_at_once(config.hydra.launcher._target_)


def _most_jobs_at_once(launcher: str) -> int | None:
    if launcher.endswith("SlurmLauncher"):
        return _largest_array()
    if launcher.endswith("LocalLauncher"):  # it starts a process for every job that it is given
        return max(granted_cpus(), 2)
    return None


def _largest_array() -> int:
    """The most tasks that this cluster allows in a job array."""
    try:
        settings = subprocess.check_output(
            ["scontrol", "show", "config"], stderr=subprocess.DEVNULL, text=True, timeout=30
        )
    except (OSError, subprocess.SubprocessError):
        return _USUAL_ARRAY_SIZE
    limits = re.findall(r"\b(?:MaxArraySize|max_array_tasks)\s*=\s*(\d+)", settings)
    return max(min(map(int, limits), default=_USUAL_ARRAY_SIZE), 1)  # 0 turns arrays off
