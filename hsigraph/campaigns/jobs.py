"""A campaign's jobs. Each labels a file, or a block of the rows of a huge one, with the campaign's model."""

import warnings
from collections.abc import Callable, Iterable
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from hsigraph.campaigns.folder import Campaign
from hsigraph.errors import DataWarning, InputError
from hsigraph.io import open_scene
from hsigraph.methods import Auto, Fractions, Unmixer
from hsigraph.models import Maps
from hsigraph.records import MODEL
from hsigraph.runs import Settings, is_finished, remove_abandoned, run_fingerprint, unmixes

_JOBS = ".jobs"
_WHOLE_FILE = -1


class Part(NamedTuple):
    """One job: the number of a member, and that of one of its blocks."""

    member: int
    block: int = _WHOLE_FILE


Launcher = Callable[[list[Part], Path], list[str]]
"""Has ``run_part`` called for each part, with the jobs' logs in a folder. Returns why each failed, or ""."""


def label_files(folder: Path, campaign: Campaign, launch: Launcher) -> None:
    """Launch the blocks, and then the files. A member one of whose jobs fails is given its problem."""
    members = campaign.members
    for member in members:
        remove_abandoned(folder / member.name)
    blocks = [
        Part(number, block) for number, member in enumerate(members) for block in range(len(member.cuts) - 1)
    ]
    files = [Part(number) for number in range(len(members))]
    for title, parts in (("blocks", blocks), ("files", files)):
        parts = [part for part in parts if not members[part.member].problem]
        if not parts:
            continue
        for part, problem in zip(parts, launch(parts, folder / _JOBS / title), strict=True):
            if problem:
                members[part.member].problem = problem


def run_part(
    folder: Path,
    part: Part,
    settings: Settings,
    *,
    device: str,
    run_file: Callable[[Settings, Path, str, Maps | Iterable[Fractions] | None], object],
    announce: Callable[[str], object],
) -> None:
    """Do one job of the campaign in ``folder``, unless it was done earlier.

    ``run_file(settings, run_folder, fingerprint, maps)`` makes a member's run; ``maps`` come from its blocks,
    if it has any. ``device`` is this worker's own. ``announce`` is told what the job does.
    """
    campaign = Campaign.load(folder)
    if campaign is None:
        raise InputError(f"{folder} holds no campaign. Run its command again.")
    member = campaign.members[part.member]
    model = folder / MODEL
    settings = replace(settings.without_the_fit(), file=member.file, model=str(model), part=None)
    stamp = run_fingerprint(settings)
    run_folder = folder / member.name
    rows = [slice(start, stop) for start, stop in pairwise(member.cuts)]
    blocks = [folder / _JOBS / f"{member.name}-{stamp[:16]}-{block.start}.npz" for block in rows]

    is_block = part.block != _WHOLE_FILE
    if is_finished(run_folder, stamp) or (is_block and blocks[part.block].exists()):
        announce(f"{member.name} was labelled earlier")
    elif is_block:
        announce(f"{member.name}: block {part.block + 1} of {len(blocks)}")
        with warnings.catch_warnings(action="ignore", category=DataWarning):  # the file's own job gives them
            source = open_scene(member.file, **settings.reading_options)
            method = (Unmixer if unmixes(settings) else Auto).load(model, device=device)
            maps = method.predict_maps(source, rows=rows[part.block])
        _save_block(blocks[part.block], maps)
    else:
        announce(member.name)
        run_folder.mkdir(exist_ok=True)
        found: Maps | Iterable[Fractions] | None = None
        if blocks:
            found = map(_fractions_of, blocks) if unmixes(settings) else _join(blocks, rows)
        run_file(replace(settings, device=device), run_folder, stamp, found)
        for path in blocks:
            path.unlink()


def _save_block(path: Path, maps: Maps | Fractions) -> None:
    """It gets its name only when it is whole."""
    arrays: dict[str, Any] = {name: values for name, values in maps._asdict().items() if values is not None}
    partial = path.with_suffix(".partial")
    with partial.open("wb") as stream:
        np.savez(stream, **arrays)
    partial.replace(path)


def _fractions_of(path: Path) -> Fractions:
    with np.load(path) as block:
        return Fractions(**block)


def _join(blocks: list[Path], rows: list[slice]) -> Maps:
    """Filled block by block, so that the maps are in memory only once."""
    n_rows = rows[-1].stop
    whole: dict[str, Any] = {}
    for path, own_rows in zip(blocks, rows, strict=True):
        with np.load(path) as block:
            for name, values in block.items():
                if name not in whole:
                    whole[name] = np.empty((n_rows, *values.shape[1:]), values.dtype)
                whole[name][own_rows] = values
    return Maps(**whole)
