"""An edited map as a run folder like any other, or as a campaign's."""

import json
import shlex
import tempfile
import time
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from hsigraph.campaigns import write_overview
from hsigraph.devices import Device, describe, resolve_device
from hsigraph.io.account import account
from hsigraph.methods import Auto, Fractions, Unmixer
from hsigraph.models import StoredModel, window_ranges
from hsigraph.records import Record, write_whole
from hsigraph.report import SCALES, Outcome, Unmixing
from hsigraph.runs import (
    Settings,
    about_the_input,
    about_the_map,
    command_with_model,
    gather_fractions,
    library_of,
    preview_step,
    read_mixing_truth,
    staging_in,
    write_run,
)
from hsigraph.view.current import CurrentMap
from hsigraph.view.exchange import ANSWERS, answers_as_geojson
from hsigraph.view.files import ViewedFile
from hsigraph.view.workspace import Workspace

DIGEST = ".digest"  # in an export, that of the workspace which it came from

_MOST_LISTED = 20_000  # examples in queries.csv; the model holds them all


def export(workspace: Workspace, folder: Path) -> None:
    current = workspace.current
    campaign = workspace.campaign
    method = _taught_method(workspace) or _renamed_unmixer(current)
    again = shlex.join(["hsigraph", "view", str(workspace.folder), "export=FOLDER"])
    for number, file in enumerate(current.files):
        own = folder / file.run.folder.name if campaign else folder
        own.mkdir(parents=True, exist_ok=True)
        settings = file.run.settings
        if method:
            settings = replace(settings, model=str(folder / "model.npz"), n_clusters=None)
        with staging_in(own) as scratch:
            outcome = _outcome(current, number, method, scratch)
            record = _record(file, outcome, settings, workspace.device)
            record["supervision"] = f"edited in the viewer, with {len(current.answers)} answers"
            record["command"] = command_with_model(record["overrides"], settings) if method else again
            log = [f"{time.strftime('%Y-%m-%d %H:%M:%S')} Exported from {file.run.folder}"]
            write_run(own, outcome, record, log, settings, with_report=True)
    if document := answers_as_geojson(workspace):
        write_whole(folder / ANSWERS, json.dumps(document))
    if campaign and method:
        method.save(folder / "model.npz")
    if campaign:
        members = [m for m in campaign.members if m.problem or (folder / m.name).exists()]
        inputs = [str(file.run.settings.file) for file in current.files]
        command = shlex.join(["hsigraph", *inputs, f"model={folder / 'model.npz'}"]) if method else again
        exported = replace(campaign, members=members, fingerprint="", command=command)
        exported.save(folder)
        write_overview(folder, exported)
    write_whole(folder / DIGEST, workspace.digest)


def _taught_method(workspace: Workspace) -> Auto | None:
    """As a user would load it from the export."""
    current = workspace.current
    if current.model is None or workspace.sensor is None:
        return None
    with tempfile.TemporaryDirectory() as scratch:
        stored = StoredModel(current.model, workspace.sensor, current.names, current.codes)
        stored.save(Path(scratch, "model.npz"))
        return Auto.load(scratch, device=workspace.device)


def _renamed_unmixer(current: CurrentMap) -> Unmixer | None:
    mixture = current.files[0].mixture
    if mixture is None:
        return None
    return mixture.method.renamed(
        [current.names[label] for label in current.legend.leaf_labels()], order=current.names
    )


def _merged_fractions(current: CurrentMap, stored: Unmixing) -> Iterator[Fractions]:
    for rows, values in stored.strips():
        fractions = current.by_class(values)
        residual = stored.residual[rows]
        shade = np.zeros_like(residual) if stored.shade is None else stored.shade[rows]
        yield Fractions(fractions, residual, shade, np.where(np.isnan(residual), -1, fractions.argmax(2)))


def _outcome(current: CurrentMap, number: int, method: Auto | Unmixer | None, scratch: Path) -> Outcome:
    file = current.files[number]
    source = file.source
    step = preview_step(source) or 1
    scene = source.read(step)
    mixture = None
    layers = {}
    if file.mixture and isinstance(method, Unmixer):
        labels, mixture = gather_fractions(_merged_fractions(current, file.mixture), method, source, scratch)
        mixture = replace(mixture, truth=read_mixing_truth(file.run.settings, source, scene))
    else:
        maps = current.exact_maps(number, *window_ranges(source))
        labels = maps.labels
        layers = {name: getattr(maps, name) for name in SCALES}
    lessons = [lesson for lesson in current.legend.lessons if lesson.marks.scene == number]
    taught = np.concatenate([np.zeros((0, 2), np.int64), *(lesson.marks.pixels for lesson in lessons)])
    examples = [lesson for lesson in lessons if lesson.marks.kind == "example"]
    listed = examples if sum(len(marks.pixels) for _, marks in examples) <= _MOST_LISTED else []
    return Outcome(
        scene=scene,
        labels=labels,
        mixture=mixture,
        layers={name: np.array(values) for name, values in layers.items() if values is not None},
        step=step,
        lookup=source.lookup,
        method=method,
        known_names=list(current.names),
        known_codes=current.codes,
        chosen_colors=current.colors,
        library=library_of(file.run.settings, source, scene),
        taught=taught,
        queries={(r, c): current.legend.name(key) for key, marks in listed for r, c in marks.pixels.tolist()},
    )


def _record(file: ViewedFile, outcome: Outcome, settings: Settings, device: Device) -> Record:
    """The original's, with what has changed and what version 0.1 did not note."""
    source = file.source
    return {
        "regions": False,
        "device_name": describe(resolve_device(device)),
        "reading": account(source.raster, source.bands, outcome.scene),
        **file.run.record,
        **about_the_map(source, outcome),
        **about_the_input(settings, as_version_2=file.run.is_read_as_version_2),
        "other_counts": [],
        "firmness": None,
        "fingerprint": "",
    }
