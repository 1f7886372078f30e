"""The small JSON files that say what became of a job. The command reads them before it has loaded torch."""

import json
import os
from enum import StrEnum
from pathlib import Path
from typing import Any, NotRequired, TypedDict, cast

RECORD = "metrics.json"
STATUS = "unfinished.json"
PLAN = "campaign.json"
EDITS = "edits.json"
MODEL = "model.npz"
REVIEW = "answers.json"
CONTRADICTED = "contradicted.csv"
TAUGHT = "taught.npy"
FRACTIONS = "fractions.npy"
ENDMEMBERS = "endmembers.csv"


class CheckFile(StrEnum):
    """The files of a map's check. They go wherever that map goes."""

    SAMPLE = "check.json"
    TABLE = "check.csv"
    POINTS = "check.geojson"
    WORKBOOK = "check.xlsx"  # this and the next are read if a person saves them
    GEOPACKAGE = "check.gpkg"
    ACCURACY = "check_accuracy.csv"
    MATRIX = "check_matrix.csv"


# The settings that name a file to read. A dotted one is a key of a config group.
PATH_KEYS = ("file", "truth", "mask", "white", "dark", "model", "library", "true_endmembers")
INPUT_KEYS = (*PATH_KEYS, "method.answers", "method.endmembers", "method.mask", "restore.mask")


class ReviewRecord(TypedDict, total=False):
    """The keys of a record that describe the answers which taught its map. A campaign keeps them in answers.json."""

    answers: list[dict[str, Any]] | None  # by class
    contradicted_polygons: list[dict[str, Any]] | None
    held_out: dict[str, Any] | None


class FractionsRecord(TypedDict):
    """Each material's fractions, summed over an unmixed scene, and the mean residual."""

    pixels: list[float]
    areas: list[float] | None  # square metres of ground
    residual: float


class MapRecord(ReviewRecord):
    """The keys of a record that describe the map."""

    scene: str
    shape: list[int]
    n_valid: int
    n_clusters: int
    names: list[str]
    codes: NotRequired[list[int]]  # for each label, its value in the maps for a GIS
    colors: NotRequired[list[list[int]]]
    sizes: NotRequired[list[int]]
    pixel_area: NotRequired[float | None]  # square metres: the mean of the mapped pixels
    areas: NotRequired[list[float] | None]  # square metres of ground, for each label
    fractions: NotRequired[FractionsRecord | None]
    novel_share: NotRequired[float | None]
    suggestions: NotRequired[list[list[dict[str, Any]]] | None]
    scores: dict[str, Any] | None
    scoring: NotRequired[str | None]


class InputRecord(TypedDict):
    """The keys of a record that find the input again, and tell whether it has changed."""

    config: dict[str, Any]
    directory: NotRequired[str]
    input_digest: NotRequired[str | None]


class Record(MapRecord, InputRecord):
    """The keys of a run's metrics.json. Stored runs have them, so none may be renamed.

    Version 0.1 lacks most of those that are not required. ``write_run`` adds ``format_version`` and ``files``.
    """

    method: str
    other_counts: NotRequired[list[int]]
    faults: NotRequired[list[str]]
    firmness: NotRequired[list[float] | None]
    regions: NotRequired[bool]
    seconds: dict[str, float]
    peak_memory_mb: dict[str, float]
    device: str
    device_name: NotRequired[str]
    versions: dict[str, str]
    warnings: list[str]
    threads: int
    overrides: list[str]
    command: str
    reading: NotRequired[dict[str, str]]
    supervision: str | None
    restoration: dict[str, float | None] | None
    seed: int
    cached: list[str]
    fingerprint: str
    format_version: NotRequired[int]
    files: NotRequired[list[str]]


def read_record(folder: Path) -> Record:
    """A run's record. It is empty if the run has not finished, or the file is damaged."""
    return cast(Record, read_json(folder / RECORD))


def read_json(path: Path) -> dict[str, Any]:
    """Empty if the file is absent or damaged."""
    try:
        return dict(json.loads(path.read_text(encoding="utf-8")))
    except (OSError, ValueError, TypeError):
        return {}


def write_whole(path: Path, text: str) -> None:
    """A reader finds the old text or the new, even if this process is killed."""
    partial = path.with_name(f".{path.name}.partial")
    with partial.open("w", encoding="utf-8") as stream:
        stream.write(text)
        stream.flush()
        os.fsync(stream.fileno())
    partial.replace(path)
