"""The start and the end of a sweep, and ``hsigraph summarize DIR``."""

import json
import sys
from pathlib import Path
from typing import Any

from hydra._internal.core_plugins.basic_sweeper import BasicSweeper
from hydra.core.override_parser.overrides_parser import OverridesParser
from omegaconf import DictConfig, OmegaConf, read_write

from hsigraph.cli.batches import Batcher
from hsigraph.cli.messages import explained
from hsigraph.errors import InputError
from hsigraph.records import RECORD, STATUS, read_json, read_record

SWEEP_PLAN = "sweep.json"
FORMAT_VERSION = 1


def is_optuna(hydra: Any) -> bool:
    return str(hydra.sweeper._target_).endswith("OptunaSweeper")


class Planner(Batcher):
    """Writes down a sweep's jobs, so that those which never start are noticed, and summarises them at the end."""

    def on_multirun_start(self, config: DictConfig, **kwargs: Any) -> None:
        super().on_multirun_start(config)
        hydra = config.hydra
        given = OmegaConf.select(hydra, "overrides.hydra", default=())
        if is_optuna(hydra) and not any("hydra.sweeper.direction" in override for override in given):
            with read_write(hydra.sweeper):
                hydra.sweeper.direction = "maximize"  # every objective is a score
        summary = OmegaConf.to_container(config.summary)
        plan = {"format_version": FORMAT_VERSION, "jobs": _planned_jobs(hydra), "summary": summary}
        self.folder = Path(hydra.sweep.dir).resolve()
        self.folder.mkdir(parents=True, exist_ok=True)
        (self.folder / SWEEP_PLAN).write_text(json.dumps(plan, indent=2), encoding="utf-8")

    def on_multirun_end(self, config: DictConfig, **kwargs: Any) -> None:
        with explained():  # Hydra would turn an error into a warning
            raise SystemExit(summarize(self.folder))


def _planned_jobs(hydra: Any) -> list[list[str]] | None:
    """Each job's overrides. None for a sweeper that chooses them as it goes."""
    if not hydra.sweeper._target_.endswith("BasicSweeper"):
        return None
    overrides = [f"{key}={value}" for key, value in (hydra.sweeper.params or {}).items()]
    overrides += OmegaConf.to_container(hydra.overrides.task)  # type: ignore[arg-type]
    return BasicSweeper.split_arguments(OverridesParser.create().parse_overrides(overrides), None)[0]


def summarize(folder: Path) -> int:
    """Write and show the summary, and return the exit code: 1 if a job failed or none finished."""
    from hsigraph.report import SweepJob, write_summary

    plan = read_json(folder / SWEEP_PLAN)
    jobs = []
    for path, overrides in _job_folders(folder, plan.get("jobs") or []).items():
        record = read_record(path)
        if record and not (path / STATUS).exists():
            jobs.append(SweepJob(path, overrides or record["overrides"], record))
        else:
            state: dict[str, Any] = {
                "status": "interrupted",
                "reason": "it never finished",
                "overrides": overrides,
            }
            state |= read_json(path / STATUS)
            jobs.append(SweepJob(path, state["overrides"], record, state["status"], state["reason"]))
    if not jobs:
        raise InputError(f"{folder} holds no runs. Give the folder of a sweep, such as multirun/NAME.")
    table = write_summary(folder, jobs, **plan.get("summary", {}))
    sys.stdout.write(f"\n{table}\nSummary: {folder / 'summary.html'}\n")

    n_failed = sum(job.status in ("failed", "interrupted") for job in jobs)
    if not n_failed and any(job.is_finished for job in jobs):
        return 0
    sys.stderr.write(
        f"error: {n_failed or len(jobs)} of {len(jobs)} jobs did not finish. The same command runs just those again.\n"
    )
    return 1


def _job_folders(folder: Path, planned_jobs: list[list[str]]) -> dict[Path, list[str]]:
    """Each job's folder, with its overrides if the plan has them."""
    planned = {folder / str(number): overrides for number, overrides in enumerate(planned_jobs)}
    found = {path.parent for name in (RECORD, STATUS) for path in folder.glob(f"*/{name}")}
    if found and found.isdisjoint(planned):  # another sweeper, or folders of the user's naming
        return {path: [] for path in sorted(found, key=lambda path: (len(path.name), path.name))}
    return planned
