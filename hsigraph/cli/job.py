"""What Hydra runs. In a sweep a job may be skipped as finished, and its failure stops no other."""

import hashlib
import json
import math
import sys
import traceback
from contextlib import chdir, nullcontext
from importlib.metadata import version
from pathlib import Path
from typing import Any

from hydra.core.hydra_config import HydraConfig
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf

from hsigraph.cli.arguments import INPUT_KEYS
from hsigraph.cli.interrupts import interruptible
from hsigraph.cli.messages import explain, explained
from hsigraph.cli.records import RECORD, STATUS, read_json
from hsigraph.cli.sweep import is_optuna
from hsigraph.cli.workers import spread_over_gpus
from hsigraph.errors import UnavailableError, is_time_out

_HASHED_WHOLE = 2**28
_WORST_SCORE = -1.0


def job(config: DictConfig) -> float:
    """Run one config, and return its ``objective`` for Hydra's sweepers; NaN if there is none."""
    # hydra.job.chdir moves a job into its folder, but paths are meant from where the command was given.
    hydra = HydraConfig.get()
    with chdir(hydra.runtime.cwd) if hydra.job.chdir else nullcontext():
        objective = _job(config, hydra)
    return _WORST_SCORE if math.isnan(objective) and is_optuna(hydra) else objective  # it would stop at a NaN


def _job(config: DictConfig, hydra: Any) -> float:
    with interruptible():
        from hsigraph.cli.run import run  # here, so that --help does not wait for torch

    folder, overrides = Path(hydra.runtime.output_dir), list(hydra.overrides.task)
    if hydra.mode != RunMode.MULTIRUN:
        with explained():  # Hydra would add lines of its own to the message
            return _objective(config, run(config, folder, _fingerprint(config), in_sweep=False))

    def mark(status: str, reason: str, details: str = "") -> None:
        state = {"status": status, "reason": reason, "overrides": overrides, "traceback": details}
        (folder / STATUS).write_text(json.dumps(state, indent=2), encoding="utf-8")

    mark("interrupted", "it was stopped, or is still running")
    try:
        record, fingerprint = read_json(folder / RECORD), _fingerprint(config)
        if record.get("fingerprint") == fingerprint and all(
            (folder / name).exists() for name in record["files"]
        ):
            sys.stdout.write(f"Job {hydra.job.num} finished earlier, and is skipped\n")
        else:
            sys.stdout.write(f"Job {hydra.job.num}: {' '.join(overrides)}\n")
            config.device = spread_over_gpus(config.device)
            record = run(config, folder, fingerprint, in_sweep=True)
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


def _fingerprint(config: DictConfig) -> str:
    """Of the settings, the package's version and the input files."""
    from hsigraph.io.sources import files_of

    settings: Any = OmegaConf.to_container(config, resolve=True)
    digest = hashlib.sha256(
        json.dumps(
            [version("hsigraph"), settings | {"summary": None, "cache_gb": None}], sort_keys=True
        ).encode()
    )
    names = (OmegaConf.select(config, key) for key in INPUT_KEYS)
    for path in (Path(name).expanduser() for name in names if isinstance(name, str)):
        budget = _HASHED_WHOLE
        for file in files_of(path):
            with file.open("rb") as stream:
                digest.update(start := stream.read(budget))
            budget -= len(start)
            if (stat := file.stat()).st_size > len(start):
                digest.update(f"{stat.st_size} {stat.st_mtime_ns}".encode())
    return digest.hexdigest()
