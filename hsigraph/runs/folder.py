"""The run folder. It gets a whole result or none, and never loses an earlier one."""

import json
import logging
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hsigraph.io.handoff import write_polygons, write_style
from hsigraph.io.queries import write_queries
from hsigraph.io.spectra import write_spectra
from hsigraph.io.writing import write_cube, write_labels
from hsigraph.methods import Auto, Unmixer
from hsigraph.records import EDITS, MODEL, RECORD, TAUGHT, CheckFile, Record, read_json
from hsigraph.report import Outcome, map_picture, run_report
from hsigraph.runs.fraction_files import write_fraction_files
from hsigraph.runs.samples import write_samples
from hsigraph.runs.settings import CUBE_NAMES, Settings
from hsigraph.runs.staging import staging_in

logger = logging.getLogger(__name__)

FORMAT_VERSION = 1


def write_run(
    folder: Path, outcome: Outcome, record: Record, log: list[str], settings: Settings, *, with_report: bool
) -> None:
    scene = outcome.scene
    with staging_in(folder) as staging:
        for name, values in {"labels": outcome.labels, **outcome.all_layers}.items():
            np.save(staging / f"{name}.npy", values[:, 0] if scene.is_table else values)
        (staging / "map.png").write_bytes(map_picture(outcome, record["method"]))
        if outcome.mixture and (totals := record["fractions"]):
            write_fraction_files(staging, outcome, outcome.mixture, totals)
        else:
            write_spectra(staging / "spectra.csv", outcome.spectra, scene, outcome.names)
        if outcome.library and not outcome.mixture:
            write_spectra(staging / "medians.csv", outcome.medians, scene, outcome.names)
        if outcome.restored is not None:
            np.save(staging / "restored.npy", outcome.restored)
        if scene.is_table:
            write_samples(staging / "samples.csv", outcome)
        _write_for_a_gis(staging, outcome, settings)
        if isinstance(outcome.method, Auto | Unmixer):
            outcome.method.save(staging / MODEL)
        if outcome.queries:
            write_queries(staging / "queries.csv", scene, outcome.queries)
        if len(outcome.taught_pixels):
            np.save(staging / TAUGHT, outcome.taught_pixels)
        if outcome.review:
            outcome.review.write_contradicted(staging)
        if with_report:
            (staging / "report.html").write_text(run_report(outcome, record), encoding="utf-8")
        (staging / "run.log").write_text("".join(f"{line}\n" for line in log), encoding="utf-8")

        files = sorted(path.name for path in staging.iterdir())
        stored = {"format_version": FORMAT_VERSION, **record, "files": files}
        (staging / RECORD).write_text(json.dumps(stored, indent=2), encoding="utf-8")
        set_aside(folder, RECORD, [*files, EDITS, *CheckFile])
        for file in (*files, RECORD):  # the record last: it marks the result as whole
            (staging / file).replace(folder / file)


def _write_for_a_gis(folder: Path, outcome: Outcome, settings: Settings) -> None:
    scene = outcome.scene
    lookup = outcome.lookup
    grid = lookup.georeference if lookup else scene.georeference

    def on_map(image: NDArray[Any], blank: float) -> NDArray[Any]:
        return lookup.to_map(image, blank) if lookup else image

    if outcome.restored is not None:
        path = folder / CUBE_NAMES[settings.restored_format]
        write_cube(path, on_map(outcome.restored, np.nan), grid, scene.wavelengths)
    if scene.is_table:
        return
    labels = on_map(outcome.labels, -1)
    write_labels(folder, labels, grid, outcome.names, outcome.colors.clusters, outcome.codes)
    write_style(folder / "labels.qml", outcome.names, outcome.colors.clusters, outcome.codes)
    if settings.polygons:
        write_polygons(folder / "labels.gpkg", labels, grid, outcome.names, settings.min_area, outcome.codes)
    for layer, values in outcome.all_layers.items():
        write_cube(folder / f"{layer}.tif", on_map(values[..., None], np.nan), grid, None)


def set_aside(folder: Path, record: str, new_files: list[str]) -> None:
    """Move an earlier result, and any other file in the way, to ``previous-N``. ``record`` names its record."""
    old_files = read_json(folder / record).get("files", [])
    gis_caches = [f"{name}.aux.xml" for name in new_files]  # of a map's colours and statistics
    names = {record, *old_files, *new_files, *gis_caches}
    earlier = [path for path in folder.iterdir() if path.name in names]
    if not earlier:
        return
    aside = next(path for n in count(1) if not (path := folder / f"previous-{n}").exists())
    aside.mkdir()
    for path in sorted(earlier, key=lambda path: path.name != record):  # the record first
        path.rename(aside / path.name)
    logger.warning("warning: The earlier result in this folder is now in %s", aside)
