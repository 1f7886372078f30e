"""The run folder. It gets a whole result or none, and never loses an earlier one."""

import json
import logging
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import count
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hsigraph.errors import InputError, check_choice, check_number, require_extra
from hsigraph.io.handoff import write_polygons, write_style
from hsigraph.io.queries import write_queries
from hsigraph.io.spectra import write_spectra
from hsigraph.io.writing import write_cube, write_labels
from hsigraph.methods import Auto
from hsigraph.report.html import report
from hsigraph.report.maps import map_picture
from hsigraph.report.outcome import Outcome
from hsigraph.runs.records import EDITS, RECORD, read_json

logger = logging.getLogger(__name__)

FORMAT_VERSION = 1
CUBE_NAMES = {"geotiff": "restored.tif", "envi": "restored.img"}


class Outputs(NamedTuple):
    """The choices among the files. ``min_area`` is None for no polygons."""

    with_report: bool
    cube_name: str
    min_area: float | None

    @classmethod
    def of(cls, settings: dict[str, Any], *, with_report: bool) -> "Outputs":
        """Checked before any work is done. ``with_report`` holds unless the settings say."""
        if settings.get("polygons"):
            require_extra("vector", "polygons=true")
        return cls(
            with_report if settings.get("report") is None else settings["report"],
            CUBE_NAMES[check_choice("restored_format", settings["restored_format"], CUBE_NAMES)],
            check_number("min_area", settings["min_area"]) if settings.get("polygons") else None,
        )


def write_run(folder: Path, outcome: Outcome, log: list[str], outputs: Outputs) -> None:
    scene = outcome.scene
    with _staging(folder) as staging:
        np.save(staging / "labels.npy", outcome.labels[:, 0] if scene.is_table else outcome.labels)
        (staging / "map.png").write_bytes(map_picture(outcome))
        write_spectra(staging / "spectra.csv", outcome.spectra, scene, outcome.names)
        if outcome.library:
            write_spectra(staging / "medians.csv", outcome.medians, scene, outcome.names)
        if outcome.restored is not None:
            np.save(staging / "restored.npy", outcome.restored)
        for layer, values in outcome.layers.items():
            np.save(staging / f"{layer}.npy", values[:, 0] if scene.is_table else values)
        _write_for_a_gis(staging, outcome, outputs)
        if isinstance(outcome.method, Auto):
            outcome.method.save(staging / "model.npz")
        if outcome.queries:
            write_queries(staging / "queries.csv", scene, outcome.queries)
        if outputs.with_report:
            (staging / "report.html").write_text(report(outcome), encoding="utf-8")
        (staging / "run.log").write_text("".join(f"{line}\n" for line in log), encoding="utf-8")
        files = sorted(path.name for path in staging.iterdir())
        record = {"format_version": FORMAT_VERSION} | outcome.record | {"files": files}
        (staging / RECORD).write_text(json.dumps(record, indent=2), encoding="utf-8")
        set_aside(folder, RECORD, [*files, EDITS])
        for file in (*files, RECORD):  # the record last: it marks the result as whole
            (staging / file).replace(folder / file)


@contextmanager
def _staging(folder: Path) -> Iterator[Path]:
    try:
        with tempfile.TemporaryDirectory(prefix=".writing-", dir=folder) as name:
            yield Path(name)
    except OSError as error:  # NumPy reports a full disk with no error number
        raise InputError(
            f"Cannot write the results in {folder}: {error.strerror or error}. Free some space, or choose "
            "another folder with hydra.run.dir=."
        ) from error


def _write_for_a_gis(folder: Path, outcome: Outcome, outputs: Outputs) -> None:
    scene = outcome.scene
    lookup = outcome.lookup
    grid = lookup.georeference if lookup else scene.georeference

    def on_map(image: NDArray[Any], blank: float) -> NDArray[Any]:
        return lookup.to_map(image, blank) if lookup else image

    if outcome.restored is not None:
        write_cube(folder / outputs.cube_name, on_map(outcome.restored, np.nan), grid, scene.wavelengths)
    if not scene.is_table:
        write_labels(folder, labels := on_map(outcome.labels, -1), grid, outcome.names, outcome.colors[0])
        write_style(folder / "labels.qml", outcome.names, outcome.colors[0])
        if outputs.min_area is not None:
            write_polygons(folder / "labels.gpkg", labels, grid, outcome.names, outputs.min_area)
        for layer, values in outcome.layers.items():
            write_cube(folder / f"{layer}.tif", on_map(values[..., None], np.nan), grid, None)


def set_aside(folder: Path, record: str, new_files: list[str]) -> None:
    """Move an earlier result, and any other file in the way, to a folder of its own."""
    old_files = read_json(folder / record).get("files", [])
    # A GIS caches a map's colours and statistics beside it.
    names = {*old_files, *new_files, *(f"{name}.aux.xml" for name in new_files)}
    if earlier := sorted(
        (p for p in folder.iterdir() if p.name in {record, *names}), key=lambda p: p.name != record
    ):
        aside = next(path for n in count(1) if not (path := folder / f"previous-{n}").exists())
        aside.mkdir()
        for path in earlier:
            path.rename(aside / path.name)
        logger.warning("warning: The earlier result in this folder is now in %s", aside)
