"""An edited map as a run folder like any other, or as a campaign's."""

import shlex
import time
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from hsigraph.devices import Device, describe, resolve_device
from hsigraph.io.account import account
from hsigraph.methods import Auto
from hsigraph.methods.auto import Maps
from hsigraph.methods.auto.sensor import Sensor
from hsigraph.report.colors import SCALES
from hsigraph.report.outcome import Outcome
from hsigraph.runs.campaign import Campaign, write_overview
from hsigraph.runs.folder import Outputs, write_run
from hsigraph.runs.inputs import library_of, preview_step, with_model
from hsigraph.runs.measures import about_the_input, about_the_map
from hsigraph.view.edition import Edition
from hsigraph.view.sheet import Sheet


def export(
    edition: Edition,
    origin: Path,
    folder: Path,
    campaign: Campaign | None,
    sensor: Sensor | None,
    device: Device,
) -> None:
    method, again = None, shlex.join(["hsigraph", "view", str(origin), "export=FOLDER"])
    if edition.model is not None and sensor is not None:
        method = Auto(len(edition.names), device=device)
        method._adopt(edition.model, sensor, edition.names)
    for number, sheet in enumerate(edition.sheets):
        (own := folder / sheet.run.folder.name if campaign else folder).mkdir(parents=True, exist_ok=True)
        outcome, settings = _outcome(edition, number, method), sheet.run.settings
        if method:
            settings = settings | {"model": str(folder / "model.npz"), "n_clusters": None}
        n_answers = sum(len(lesson.examples) for lesson in edition.legend.lessons)
        outcome.record = _record(sheet, outcome, settings, device) | {
            "supervision": f"edited in the viewer, with {n_answers} answers",
            "command": with_model(sheet.run.record["overrides"], settings) if method else again,
        }
        log = [f"{time.strftime('%Y-%m-%d %H:%M:%S')} Exported from {sheet.run.folder}"]
        write_run(own, outcome, log, Outputs.of(settings | {"report": True}, with_report=True))
    if campaign and method:
        method.save(folder / "model.npz")
    if campaign:
        members = [m for m in campaign.members if m.problem or (folder / m.name).exists()]
        command = shlex.join(
            ["hsigraph", *(s.run.settings["file"] for s in edition.sheets), f"model={folder / 'model.npz'}"]
        )
        (
            exported := replace(
                campaign, members=members, fingerprint="", command=command if method else again
            )
        ).save(folder)
        write_overview(folder, exported)


def _outcome(edition: Edition, number: int, method: Auto | None) -> Outcome:
    sheet = edition.sheets[number]
    source, (rows, cols, _) = sheet.source, sheet.source.shape
    if sheet.step == 1:
        maps: Maps = edition.overviews[number]
    elif sheet.tiles and edition.model:
        maps = sheet.tiles.label(edition.model)
    else:
        maps = edition.maps(sheet, sheet.patch(range(rows), range(cols)))
    step = preview_step(source) or 1
    scene, layers = source.read(step), {name: getattr(maps, name) for name in SCALES}
    lessons = [lesson for lesson in edition.legend.lessons if lesson.sheet == number]
    return Outcome(
        scene=scene,
        labels=maps.labels.reshape(rows, cols),
        layers={
            name: np.array(values).reshape(rows, cols)
            for name, values in layers.items()
            if values is not None
        },
        step=step,
        lookup=source.lookup,
        method=method,
        record={},
        known_names=list(edition.names),
        chosen_colors=edition.colors,
        library=library_of(sheet.run.settings, source, scene),
        queries={
            at: edition.legend.name(one.key)
            for one in lessons
            for at in one.pixels[: len(one.examples) or None]
        },
    )


def _record(sheet: Sheet, outcome: Outcome, settings: dict[str, Any], device: Device) -> dict[str, Any]:
    """The original's, with what has changed and what version 0.1 did not note."""
    source = sheet.source
    older = {
        "regions": False,
        "device_name": describe(resolve_device(device)),
        "reading": account(source.raster, source.bands, outcome.scene),
    }
    changed = (
        about_the_map(source, outcome) | about_the_input(settings) | {"other_counts": [], "fingerprint": ""}
    )
    kept = {key: value for key, value in sheet.run.record.items() if key not in ("files", "format_version")}
    return older | kept | changed
