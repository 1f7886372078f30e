"""What Hydra runs. Its config becomes ``Settings`` here, and goes no further."""

import json
import math
import sys
import traceback
from contextlib import AbstractContextManager, chdir, nullcontext
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hydra.core.hydra_config import HydraConfig
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf

from hsigraph.cli.garbage import libraries_have_loaded
from hsigraph.cli.interrupts import interruptible
from hsigraph.cli.messages import explained, reason_for
from hsigraph.cli.sweep import is_optuna
from hsigraph.cli.workers import keep_to_the_users_gpus, limit_threads, spread_over_gpus
from hsigraph.errors import InputError, UnavailableError, is_time_out
from hsigraph.records import RECORD, STATUS, Record, read_record, write_whole

# The modules that load torch are imported within the functions, so that --help does not wait for them.
if TYPE_CHECKING:
    from hsigraph.cli.run import Invocation
    from hsigraph.runs import Settings

_WORST_SCORE = -1.0


def job(config: DictConfig, campaign: Path | None = None) -> float:
    """Run one config, and return its ``objective`` for Hydra's sweepers; NaN if there is none.

    ``campaign`` is the folder of the campaign whose ``part`` this is.
    """
    hydra = HydraConfig.get()
    if "CUDA_VISIBLE_DEVICES" not in hydra.job.env_set:
        keep_to_the_users_gpus()
    with interruptible():
        from hsigraph.cli.run import Invocation, run
        from hsigraph.runs import run_fingerprint

    libraries_have_loaded()
    limit_threads(hydra.launcher)
    folder = Path(hydra.runtime.output_dir)
    invocation = Invocation(
        overrides=list(hydra.overrides.task),
        method_name=hydra.runtime.choices["method"],
        in_sweep=hydra.mode == RunMode.MULTIRUN,
        in_campaign=campaign is not None,
    )
    with from_the_commands_folder():
        if not invocation.in_sweep:
            with explained():  # Hydra would add lines of its own to the message
                settings = settings_of(config)
                return _objective(settings, run(invocation, settings, folder, run_fingerprint(settings)))

        # In a sweep, a job's failure stops no other.
        mark = partial(_mark_unfinished, folder, invocation.overrides)
        mark("interrupted", "it was stopped, or is still running")
        objective = math.nan
        try:
            settings = settings_of(config)
            if settings.part is None:
                objective = _objective(settings, _resume_or_run(invocation, settings, folder, hydra.job.num))
            else:
                _run_part(invocation, settings, campaign)
                write_whole(folder / RECORD, "{}")  # so that the campaign sees that the job ran
            (folder / STATUS).unlink()
        except Exception as error:
            if is_time_out(error):  # the job stays marked as interrupted
                raise
            unavailable = isinstance(error, UnavailableError) or isinstance(error.__cause__, UnavailableError)
            mark("not run" if unavailable else "failed", reason_for(error), traceback.format_exc())
    return _WORST_SCORE if math.isnan(objective) and is_optuna(hydra) else objective  # Optuna stops at a NaN


def settings_of(config: DictConfig) -> "Settings":
    from hsigraph.runs import Settings

    resolved: Any = OmegaConf.to_container(config, resolve=True)
    return Settings.from_dict(resolved)


def from_the_commands_folder() -> AbstractContextManager[None]:
    """``hydra.job.chdir`` moves a job into its own folder, but paths start where the command was given."""
    hydra = HydraConfig.get()
    return chdir(hydra.runtime.cwd) if hydra.job.chdir else nullcontext()


def _resume_or_run(invocation: "Invocation", settings: "Settings", folder: Path, number: int) -> Record:
    from hsigraph.cli.run import run
    from hsigraph.runs import is_finished, remove_abandoned, run_fingerprint

    stamp = run_fingerprint(settings)
    if is_finished(folder, stamp):
        remove_abandoned(folder)
        _say(f"Job {number} finished earlier, and is skipped")
        return read_record(folder)
    _say(f"Job {number}: {' '.join(invocation.overrides)}")
    return run(invocation, replace(settings, device=spread_over_gpus(settings.device)), folder, stamp)


def _run_part(invocation: "Invocation", settings: "Settings", campaign: Path | None) -> None:
    from hsigraph.campaigns import Part, run_part
    from hsigraph.cli.run import run

    if campaign is None or settings.part is None:
        raise InputError("part= is for a campaign's own jobs. Leave it out.")
    device = spread_over_gpus(settings.device)
    run_file = partial(run, invocation)
    run_part(campaign, Part(*settings.part), settings, device=device, run_file=run_file, announce=_say)


def _mark_unfinished(folder: Path, overrides: list[str], status: str, reason: str, details: str = "") -> None:
    state = {"status": status, "reason": reason, "overrides": overrides, "traceback": details}
    (folder / STATUS).write_text(json.dumps(state, indent=2), encoding="utf-8")


def _objective(settings: "Settings", record: Record) -> float:
    return float((record["scores"] or {}).get(settings.objective, math.nan))


def _say(line: str) -> None:
    sys.stdout.write(f"{line}\n")
