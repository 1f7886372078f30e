"""The end of a sweep, and ``hsigraph summarize DIR``."""

import json
import sys
from contextvars import ContextVar
from pathlib import Path
from typing import Any

from hydra._internal.core_plugins.basic_sweeper import BasicSweeper
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.experimental.callback import Callback
from omegaconf import DictConfig, OmegaConf, read_write

from hsigraph.errors import InputError
from hsigraph.runs.records import RECORD, STATUS, read_json

PLAN = "sweep.json"
FORMAT_VERSION = 1

started: ContextVar[Path | None] = ContextVar("started", default=None)


def is_optuna(hydra: Any) -> bool:
    return str(hydra.sweeper._target_).endswith("OptunaSweeper")


class Planner(Callback):
    """Writes down what a sweep means to run, so that jobs which never start are missed."""

    def on_multirun_start(self, config: DictConfig, **kwargs: Any) -> None:
        folder = Path(config.hydra.sweep.dir).resolve()
        jobs = None
        if config.hydra.sweeper._target_.endswith("BasicSweeper"):
            given = [f"{key}={value}" for key, value in (config.hydra.sweeper.params or {}).items()]
            given += OmegaConf.to_container(config.hydra.overrides.task)  # type: ignore[arg-type]
            jobs = BasicSweeper.split_arguments(OverridesParser.create().parse_overrides(given), None)[0]
        given = OmegaConf.select(config, "hydra.overrides.hydra", default=())
        if is_optuna(config.hydra) and not any("hydra.sweeper.direction" in override for override in given):
            with read_write(config.hydra.sweeper):
                config.hydra.sweeper.direction = (
                    "maximize"  # every objective is a score; its default is to minimise
                )
        folder.mkdir(parents=True, exist_ok=True)
        plan = {
            "format_version": FORMAT_VERSION,
            "jobs": jobs,
            "summary": OmegaConf.to_container(config.summary),
        }
        (folder / PLAN).write_text(json.dumps(plan, indent=2), encoding="utf-8")
        started.set(folder)


def summarize(folder: Path) -> int:
    """Write and show the summary, and return the exit code: 1 if a job failed or none finished."""
    from hsigraph.report.summary import Job, write_summary

    plan = read_json(folder / PLAN)
    jobs = []
    found = {path.parent for name in (RECORD, STATUS) for path in folder.glob(f"*/{name}")}
    planned = {folder / str(number): overrides for number, overrides in enumerate(plan.get("jobs") or ())}
    if not planned or (
        found and not found & set(planned)
    ):  # another sweeper, or folders of the user's naming
        planned = {path: [] for path in sorted(found, key=lambda path: (len(path.name), path.name))}
    if not planned:
        raise InputError(f"{folder} holds no runs. Give the folder of a sweep, such as multirun/NAME.")
    for path, overrides in planned.items():
        state = read_json(path / STATUS)
        record = read_json(path / RECORD)
        if (path / STATUS).exists() or not record:
            state = {"status": "interrupted", "reason": "it never finished", "overrides": overrides} | state
            jobs.append(Job(path, state["overrides"], {}, state["status"], state["reason"]))
        else:
            jobs.append(Job(path, overrides or record["overrides"], record))
    sys.stdout.write(
        f"\n{write_summary(folder, jobs, **plan.get('summary', {}))}\nSummary: {folder / 'summary.html'}\n"
    )
    unfinished = [job for job in jobs if job.status in ("failed", "interrupted")]
    if unfinished or not any(job.record for job in jobs):
        count = len(unfinished) or len(jobs)
        sys.stderr.write(
            f"error: {count} of {len(jobs)} jobs did not finish. The same command runs just those again.\n"
        )
        return 1
    return 0
