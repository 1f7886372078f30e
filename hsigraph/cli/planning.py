"""A campaign's first step: check its files, and fit its model. What is already there for the same input is kept."""

import hashlib
import json
import logging
import math
import warnings
from collections import Counter
from collections.abc import Sequence
from contextvars import ContextVar
from dataclasses import replace
from importlib.metadata import version
from pathlib import Path
from typing import Any

from hsigraph.cli.estimators import Shared, campaign_method
from hsigraph.cli.messages import explain
from hsigraph.cli.monitor import Monitor
from hsigraph.devices import resolve_device
from hsigraph.errors import InputError, check_number
from hsigraph.io import SceneFile, open_scene
from hsigraph.io.sources import digest_of
from hsigraph.models import Bands, sample_scene
from hsigraph.runs.campaign import RESULTS, Campaign, Member, folder_names
from hsigraph.runs.folder import Outputs, set_aside
from hsigraph.runs.inputs import library_of, reading_options
from hsigraph.runs.records import EDITS, PLAN

logger = logging.getLogger(__name__)

requested: ContextVar[tuple[Sequence[Path], str] | None] = ContextVar("requested", default=None)
"""The files and the command, while Hydra composes the config for a campaign's fit."""

_OF_THE_MODEL = ("n_clusters", "seed", "method", "preprocess", "block_gb")


def plan(
    settings: dict[str, Any], folder: Path, files: Sequence[Path], command: str, on_a_cluster: bool
) -> None:
    Outputs.of(settings, with_report=True)
    shared = Shared.of(settings)
    if on_a_cluster:  # a login node may have no GPU
        shared = replace(shared, device="auto")
    method = campaign_method(settings, shared)
    fingerprint = _fingerprint(settings, files)
    members = [
        Member(name, str(file), _digest(file)) for name, file in zip(folder_names(files), files, strict=True)
    ]
    earlier = Campaign.load(folder)
    changed = _changed_members(earlier, members, fingerprint) if (folder / "model.npz").exists() else None
    with (monitor := Monitor(resolve_device(shared.device), quiet=False)).watching():
        if changed == []:
            logger.info("Going on with the model in %s", folder)
            return
        sources = _open(
            members, reading_options(settings), check_number("block_gb", settings["block_gb"], positive=True)
        )
        if earlier and changed and all(member.problem for member in changed) and (folder / EDITS).exists():
            logger.info("Keeping the model in %s, since its classes have been edited", folder)
            replace(earlier, members=members).save(folder)
            return
        # A bad library should stop us now, and not each job.
        library_of(settings, sources[0], sources[0].window(slice(1), slice(1)))
        if settings["model"] is None:
            logger.info("Fitting one model to %d files", len(sources))
            method.fit_model(sources)
            logger.info("%d clusters, from %d bands", method.n_clusters_, method.n_features_in_)
        method.save(new_model := folder / ".model.npz")
        set_aside(
            folder, PLAN, ["model.npz", EDITS, *RESULTS, *(m.name for m in getattr(earlier, "members", ()))]
        )
        new_model.replace(folder / "model.npz")
        Campaign(members, fingerprint, command, list(dict.fromkeys(monitor.warnings))).save(folder)


def _fingerprint(settings: dict[str, Any], files: Sequence[Path]) -> str:
    others = [
        _digest(Path(str(settings[key]))) for key in ("mask", "white", "dark", "model") if settings[key]
    ]
    chosen = [settings[key] for key in _OF_THE_MODEL]
    described = [version("hsigraph"), chosen, reading_options(settings), list(map(str, files)), others]
    return hashlib.sha256(json.dumps(described, sort_keys=True).encode()).hexdigest()


def _digest(file: Path) -> str | None:
    try:
        return digest_of(file)
    except (InputError, OSError):  # opening it will say why
        return None


def _changed_members(
    earlier: Campaign | None, members: list[Member], fingerprint: str
) -> list[Member] | None:
    """As they were before. None if more than the files' contents has changed."""
    if earlier is None or earlier.fingerprint != fingerprint:
        return None
    return [old for old, new in zip(earlier.members, members, strict=True) if old.digest != new.digest]


def _open(members: list[Member], options: dict[str, Any], block_gb: float) -> list[SceneFile]:
    """The files that can be read and are from the commonest sensor. Each of the others is given its problem."""
    opened = []
    for member in members:
        try:
            with warnings.catch_warnings(action="ignore"):  # its own job will give them
                source = open_scene(member.file, **options)
                sample = sample_scene(source, len(members)).scene
            if not sample.valid.any():
                raise InputError("It has no valid pixel. Check the no-data value, the mask and the bands.")
        except Exception as error:
            member.problem = explain(error) or f"{type(error).__name__}: {error}"
            continue
        rows = source.shape[0]
        blocks = math.ceil(math.prod(source.shape) * source.raster.dtype.itemsize / block_gb / 1e9)
        member.cuts = sorted({rows * block // blocks for block in range(blocks + 1)}) if blocks > 1 else []
        opened.append((member, source, sample.crop([0, 1, 0, 1]).with_bands(sample.bands >= 0)))
    if not opened:
        raise InputError(f"None of the files can be read. {members[0].problem}")
    counts = Counter(pixel.n_file_bands for _, _, pixel in opened)
    usual = max((pixel for _, _, pixel in opened), key=lambda pixel: counts[pixel.n_file_bands])
    for member, _, pixel in opened:
        try:
            Bands.of_scene(usual).places_in(pixel)
        except InputError:
            member.problem = "It is from another sensor than the rest. Run it in a campaign of its own."
    return [source for member, source, _ in opened if not member.problem]
