"""Many files to one legend: fit here, label through Hydra's launcher, and gather."""

import shlex
import sys
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from hsigraph.cli.arguments import folder_name
from hsigraph.errors import InputError
from hsigraph.runs.records import RECORD, STATUS, read_json

JOBS = ".jobs"


def campaign(
    files: Sequence[Path], arguments: list[str], given: Sequence[str], launch: Callable[..., int]
) -> Path:
    """``launch(arguments)`` runs Hydra. Returns the folder; files that have no map are listed in its plan."""
    from hsigraph.cli.planning import requested
    from hsigraph.runs.campaign import Campaign, write_overview

    files = list({_data_of(file): file for file in files}.values())
    chosen = [word.partition("=")[2] for word in arguments if word.startswith("hydra.run.dir=")]
    settings = [word for word in arguments if not word.startswith("hydra.run.dir=")]
    name = folder_name("campaign", [*map(str, files), *settings])
    folder = Path(chosen[-1] if chosen else f"outputs/{name}").expanduser().absolute()

    token = requested.set((files, shlex.join(["hsigraph", *given])))
    try:
        launch([*settings, f"hydra.run.dir={folder}"])
    finally:
        requested.reset(token)
    if (plan := Campaign.load(folder)) is None:  # Hydra only showed the config or its help
        raise SystemExit(0)

    blocks = {i: range(len(m.cuts) - 1) for i, m in enumerate(plan.members) if not m.problem and m.cuts}
    rounds = {
        "blocks": [(i, block) for i in blocks for block in blocks[i]],
        "files": [(i, -1) for i, member in enumerate(plan.members) if not member.problem],
    }
    for title, parts in rounds.items():
        if parts := [(i, block) for i, block in parts if not plan.members[i].problem]:
            for stale in (folder / JOBS / title).glob(f"*/{STATUS}"):
                stale.unlink()
            jobs = ",".join(f"[{i},{block}]" for i, block in parts)
            launch(
                ["-m", *settings, f"part={jobs}", f"hydra.sweep.dir={folder / JOBS / title}"], summarize=False
            )
            for number, (i, _) in enumerate(parts):
                job = folder / JOBS / title / str(number)
                if not (job / RECORD).exists() or (job / STATUS).exists():
                    plan.members[i].problem = read_json(job / STATUS).get("reason", "its job never started")
    if plan.sound:
        with warnings.catch_warnings(action="ignore"):  # the jobs have said all that there is to say
            novel = write_overview(folder, plan)
        _show(folder, len(plan.sound), novel)
    problems = [f"{Path(member.file).name}: {member.problem}" for member in plan.members if member.problem]
    sys.stderr.writelines(f"failed: {problem}\n" for problem in problems)
    if problems:
        raise InputError(
            f"{len(problems)} of {len(files)} files have no map. See to that, and run the same command again."
        )
    return folder


def _data_of(file: Path) -> Path:
    """A header and its data file are one image."""
    from hsigraph.io.containers.envi_header import find_pair

    try:
        return find_pair(file)[1].resolve() if file.is_file() else file
    except (InputError, OSError):
        return file


def _show(folder: Path, count: int, novel: dict[str, Any]) -> None:
    lines = [f"Much is novel in {name}: {share:.0%} of its pixels" for name, share in novel.items()]
    lines += [
        f"{count} files are labelled.",
        f"Areas: {folder / 'areas.csv'}",
        f"Report: {folder / 'report.html'}",
    ]
    sys.stdout.writelines(
        f"{line}\n" for line in (*lines, f"To name the classes: hsigraph view {shlex.quote(str(folder))}")
    )
