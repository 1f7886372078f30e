"""A campaign from the command line: Hydra composes its settings and launches its jobs."""

import shlex
import sys
import warnings
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import cast

from hydra.core.hydra_config import HydraConfig
from omegaconf import DictConfig

from hsigraph.campaigns import Campaign, MethodMaker, Part, distinct_images, label_files, plan, write_overview
from hsigraph.cli.arguments import folder_name
from hsigraph.cli.console import review_lines
from hsigraph.cli.estimators import campaign_method
from hsigraph.cli.garbage import libraries_have_loaded
from hsigraph.cli.job import from_the_commands_folder, job, settings_of
from hsigraph.cli.launching import through_hydra
from hsigraph.cli.messages import explained, reason_for
from hsigraph.cli.monitor import Monitor
from hsigraph.cli.unmixing import set_up_unmixer
from hsigraph.devices import resolve_device
from hsigraph.errors import InputError
from hsigraph.records import RECORD, REVIEW, STATUS, ReviewRecord, read_json
from hsigraph.runs import Settings, unmixes


def campaign(files: Sequence[Path], arguments: list[str], argv: Sequence[str]) -> None:
    """``arguments`` are the overrides and flags, and ``argv`` is the command as it was given."""
    libraries_have_loaded()
    files = distinct_images(files)
    named = [word.partition("=")[2] for word in arguments if word.startswith("hydra.run.dir=")]
    arguments = [word for word in arguments if not word.startswith("hydra.run.dir=")]
    default = "outputs/" + folder_name("campaign", [*map(str, files), *arguments])
    folder = Path(named[-1] if named else default).expanduser().absolute()

    command = shlex.join(["hsigraph", *argv])
    through_hydra([*arguments, f"hydra.run.dir={folder}"], partial(_plan, folder, files, command))
    planned = Campaign.load(folder)
    if planned is None:  # Hydra only answered a flag, such as --version
        return
    label_files(folder, planned, partial(_launch, folder, arguments))
    if planned.sound:
        with warnings.catch_warnings(action="ignore"):  # the jobs gave them
            novel = write_overview(folder, planned)
        _show(folder, len(planned.sound), novel)

    failed = [member for member in planned.members if member.problem]
    sys.stderr.writelines(f"failed: {Path(member.file).name}: {member.problem}\n" for member in failed)
    if failed:
        raise InputError(
            f"{len(failed)} of {len(files)} files have no map. See to that, and run the same command again."
        )


def _plan(folder: Path, files: Sequence[Path], command: str, config: DictConfig) -> None:
    with from_the_commands_folder(), explained():
        settings = settings_of(config)
        settings.check()
        if HydraConfig.get().launcher._target_.endswith("SlurmLauncher"):  # a login node may have no GPU
            settings = replace(settings, device="auto")
        method_for = _method_maker(settings)
        monitor = Monitor(resolve_device(settings.device), quiet=False)
        with monitor.watching():
            plan(
                folder,
                files,
                settings,
                method_for,
                command=command,
                notes=monitor.warnings,
                explain=reason_for,
            )


def _method_maker(settings: Settings) -> MethodMaker:
    if not (settings.uses_default_method or settings.uses_an_unmixer) or settings.alters_the_cube:
        raise InputError(
            "Several files get one legend from method=auto or unmix alone, with no restore or corrupt. Add -m to "
            "run another method on each file by itself. If each file is one band, quote the pattern."
        )
    if unmixes(settings):
        return lambda sample, source: set_up_unmixer(settings, sample, source).method
    method = campaign_method(settings)
    return lambda *_: method


def _launch(folder: Path, arguments: list[str], parts: list[Part], jobs_folder: Path) -> list[str]:
    """Run the parts as a sweep that has no summary, and return why each failed."""
    for stale in jobs_folder.glob(f"*/{STATUS}"):
        stale.unlink()
    choices = ",".join(f"[{part.member},{part.block}]" for part in parts)
    batches_only = "hydra.callbacks.planner._target_=hsigraph.cli.batches.Batcher"
    sweep = ["-m", f"part={choices}", f"hydra.sweep.dir={jobs_folder}", batches_only]
    through_hydra([*arguments, *sweep], partial(job, campaign=folder))
    return [_problem(jobs_folder / str(number)) for number in range(len(parts))]


def _problem(job_folder: Path) -> str:
    if (job_folder / RECORD).exists() and not (job_folder / STATUS).exists():
        return ""
    return read_json(job_folder / STATUS).get("reason", "its job never started")


def _show(folder: Path, count: int, novel: dict[str, float]) -> None:
    sys.stdout.writelines(
        f"Much is novel in {name}: {share:.0%} of its pixels\n" for name, share in novel.items()
    )
    sys.stdout.writelines(
        f"{line}\n" for line in review_lines(cast(ReviewRecord, read_json(folder / REVIEW)), folder)
    )
    sys.stdout.write(
        f"{count} files are labelled.\n"
        f"Areas: {folder / 'areas.csv'}\n"
        f"Report: {folder / 'report.html'}\n"
        f"To name the classes: hsigraph view {shlex.quote(str(folder))}\n"
    )
