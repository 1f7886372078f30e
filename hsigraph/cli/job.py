"""What Hydra runs. In a sweep a job may be skipped as finished, and its failure stops no other."""

import json
import math
import sys
import traceback
from contextlib import chdir, nullcontext
from pathlib import Path
from typing import Any

from hydra.core.hydra_config import HydraConfig
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf

from hsigraph.cli.garbage import libraries_have_loaded
from hsigraph.cli.interrupts import interruptible
from hsigraph.cli.messages import explain, explained
from hsigraph.cli.stamps import fingerprint, is_finished
from hsigraph.cli.sweep import is_optuna
from hsigraph.cli.workers import spread_over_gpus
from hsigraph.errors import UnavailableError, is_time_out
from hsigraph.runs.records import RECORD, STATUS, read_json

_WORST_SCORE = -1.0


def job(config: DictConfig) -> float:
    """Run one config, and return its ``objective`` for Hydra's sweepers; NaN if there is none."""
    # hydra.job.chdir moves a job into its folder, but paths are meant from where the command was given.
    hydra = HydraConfig.get()
    with chdir(hydra.runtime.cwd) if hydra.job.chdir else nullcontext():
        objective = _job(config, hydra)
    return _WORST_SCORE if math.isnan(objective) and is_optuna(hydra) else objective  # it would stop at a NaN


def _job(config: DictConfig, hydra: Any) -> float:
    with interruptible():  # here, so that --help does not wait for torch
        from hsigraph.cli.parts import run_part
        from hsigraph.cli.planning import plan, requested
        from hsigraph.cli.run import run

    libraries_have_loaded()
    folder = Path(hydra.runtime.output_dir)
    overrides = list(hydra.overrides.task)
    if hydra.mode != RunMode.MULTIRUN:
        with explained():  # Hydra would add lines of its own to the message
            if (request := requested.get()) is None:
                return _objective(config, run(config, folder, fingerprint(config), in_sweep=False))
            settings: Any = OmegaConf.to_container(config, resolve=True)
            plan(settings, folder, *request, on_a_cluster=hydra.launcher._target_.endswith("SlurmLauncher"))
            return math.nan

    def mark(status: str, reason: str, details: str = "") -> None:
        state = {"status": status, "reason": reason, "overrides": overrides, "traceback": details}
        (folder / STATUS).write_text(json.dumps(state, indent=2), encoding="utf-8")

    mark("interrupted", "it was stopped, or is still running")
    try:
        if config.get("part") is not None:
            run_part(config, folder)
            record: dict[str, Any] = {"scores": None}
        elif is_finished(folder, stamp := fingerprint(config)):
            sys.stdout.write(f"Job {hydra.job.num} finished earlier, and is skipped\n")
            record = read_json(folder / RECORD)
        else:
            sys.stdout.write(f"Job {hydra.job.num}: {' '.join(overrides)}\n")
            config.device = spread_over_gpus(config.device)
            record = run(config, folder, stamp, in_sweep=True)
        objective = _objective(config, record)
    except Exception as error:
        if is_time_out(error):  # the job stays marked as interrupted
            raise
        reason = explain(error) or f"{type(error).__name__}: {error}"
        unavailable = isinstance(error, UnavailableError) or isinstance(error.__cause__, UnavailableError)
        mark("not run" if unavailable else "failed", reason, traceback.format_exc())
        return math.nan
    (folder / STATUS).unlink()
    return objective


def _objective(config: DictConfig, record: dict[str, Any]) -> float:
    return float((record["scores"] or {}).get(config.objective, math.nan))
