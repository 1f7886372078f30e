"""A sweep's jobs, grouped into the rows of its summary."""

from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from hsigraph.records import Record

_NOT_SETTINGS = ("seed", "scene", "method", "experiment", "launcher")


@dataclass(frozen=True)
class SweepJob:
    """``record`` counts only if the job is finished. ``reason`` says why it is not."""

    folder: Path
    overrides: list[str]
    record: Record
    status: str = "finished"
    reason: str = ""

    @property
    def is_finished(self) -> bool:
        return self.status == "finished"

    @property
    def settings(self) -> dict[str, str]:
        pairs = (override.lstrip("+").partition("=") for override in self.overrides)
        return {key: value.strip("'") for key, _, value in pairs if key not in _NOT_SETTINGS}

    def measure(self, name: str) -> float | None:
        if name == "seconds":
            return self.record["seconds"]["fit"]
        measures = (self.record["scores"] or {}) | (self.record["restoration"] or {})
        return measures.get(name)


class Statistics(NamedTuple):
    mean: float
    std: float


@dataclass(frozen=True)
class Row:
    """The finished jobs that differ only in their seed. ``settings`` are those that the sweep varied."""

    scene: str
    method: str
    settings: dict[str, str]
    jobs: list[SweepJob]

    @property
    def key(self) -> list[str]:
        return [self.scene, self.method, *self.settings.values()]

    def statistics(self, measure: str) -> Statistics | None:
        values = [value for job in self.jobs if (value := job.measure(measure)) is not None]
        if not values:
            return None
        std = np.std(values, ddof=1) if len(values) > 1 else 0
        return Statistics(float(np.mean(values)), float(std))


def rows_of(jobs: list[SweepJob]) -> list[Row]:
    finished = [job for job in jobs if job.is_finished]
    keys = dict.fromkeys(key for job in finished for key in job.settings)
    varied = [key for key in keys if len({job.settings.get(key) for job in finished}) > 1]
    groups = defaultdict(list)
    for job in finished:
        values = tuple(job.settings.get(key, "") for key in varied)
        groups[job.record["scene"], job.record["method"], values].append(job)
    return [
        Row(scene, method, dict(zip(varied, values, strict=True)), group)
        for (scene, method, values), group in groups.items()
    ]
