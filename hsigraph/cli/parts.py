"""A campaign's jobs. Each labels a file, or a block of the rows of a huge one, with the campaign's model."""

import sys
import warnings
from pathlib import Path
from typing import Any

import numpy as np
from omegaconf import DictConfig, OmegaConf

from hsigraph.cli.run import limit_threads, run
from hsigraph.cli.stamps import fingerprint, is_finished
from hsigraph.cli.workers import spread_over_gpus
from hsigraph.errors import DataWarning, InputError
from hsigraph.io import open_scene
from hsigraph.methods import Auto
from hsigraph.models import Maps
from hsigraph.runs.campaign import Campaign
from hsigraph.runs.inputs import reading_options
from hsigraph.runs.records import RECORD, write_whole


def run_part(config: DictConfig, job_folder: Path) -> None:
    """``config.part`` is the file's number and the block's, or -1 for the file itself."""
    root = job_folder.parents[2]
    number, block = config.part
    if (campaign := Campaign.load(root)) is None:
        raise InputError("part= is for a campaign's own jobs. Leave it out.")
    member = campaign.members[number]
    config.file = member.file
    config.model = str(root / "model.npz")
    config.part = config.n_clusters = config.preprocess = None
    folder = root / member.name
    stamp = fingerprint(config)
    blocks = [root / ".jobs" / f"{member.name}-{stamp[:16]}-{start}.npz" for start in member.cuts[:-1]]
    config.device = spread_over_gpus(config.device)
    if is_finished(folder, stamp) or (block >= 0 and blocks[block].exists()):
        sys.stdout.write(f"{member.name} was labelled earlier\n")
    elif block >= 0:
        sys.stdout.write(f"{member.name}: block {block + 1} of {len(blocks)}\n")
        _label_block(config, slice(*member.cuts[block : block + 2]), blocks[block])
    else:
        sys.stdout.write(f"{member.name}\n")
        folder.mkdir(exist_ok=True)
        run(
            config,
            folder,
            stamp,
            in_sweep=True,
            in_campaign=True,
            maps=_joined(blocks, member.cuts) if blocks else None,
        )
        for path in blocks:
            path.unlink()
    write_whole(job_folder / RECORD, "{}")


def _label_block(config: DictConfig, rows: slice, path: Path) -> None:
    settings: Any = OmegaConf.to_container(config, resolve=True)
    limit_threads()
    with warnings.catch_warnings(action="ignore", category=DataWarning):  # the file's own job gives them
        source = open_scene(config.file, **reading_options(settings))
        maps = Auto.load(config.model, device=config.device).predict_maps(source, rows=rows)
    arrays: Any = {name: values for name, values in maps._asdict().items() if values is not None}
    with path.with_suffix(".partial").open("wb") as stream:
        np.savez(stream, **arrays)
    path.with_suffix(".partial").replace(path)


def _joined(blocks: list[Path], cuts: list[int]) -> Maps:
    whole: dict[str, Any] = {}
    for path, start, stop in zip(blocks, cuts, cuts[1:], strict=False):
        with np.load(path) as block:
            for name, values in block.items():
                whole.setdefault(name, np.empty((cuts[-1], *values.shape[1:]), values.dtype))[start:stop] = (
                    values
                )
    return Maps(**whole)
