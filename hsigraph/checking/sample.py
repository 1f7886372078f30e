"""``check.json``: the points that were drawn, and which map they were drawn from."""

import hashlib
import json
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from hsigraph.campaigns import Campaign
from hsigraph.errors import InputError
from hsigraph.io.files import reading
from hsigraph.records import RECORD, CheckFile, read_json, write_whole

FORMAT_VERSION = 1
OWN_FOLDER = "."  # the ``file`` of a run that is no campaign's


@dataclass(frozen=True, kw_only=True)
class Point:
    """A pixel to answer. The fields are keys in check.json, so none may be renamed."""

    id: int  # from 1, in the order in which to answer
    file: str  # its run's folder, from the one that is checked
    row: int  # in that run's map
    col: int
    file_row: int  # in the whole file, if the run was of a crop
    file_col: int
    x: float | None = None
    y: float | None = None
    longitude: float | None = None
    latitude: float | None = None


@dataclass(frozen=True, kw_only=True)
class Sample:
    """The fields are the keys of check.json, so none may be renamed."""

    seed: int
    digests: dict[str, str]  # of each file's labels
    unit: str  # of the areas: hectares, pixels or spectra
    areas: list[float]  # for each label, of the pixels that could be drawn
    taught_areas: list[float]  # and of those that taught the map
    n_taught: int
    points: list[Point]

    @classmethod
    def load(cls, folder: Path) -> Self | None:
        path = folder / CheckFile.SAMPLE
        if not path.exists():
            return None
        stored = read_json(path)
        try:
            if stored.pop("format_version") <= FORMAT_VERSION:
                points = [Point(**point) for point in stored.pop("points")]
                return cls(**stored, points=points)
        except (KeyError, TypeError) as error:
            raise InputError(
                f"{path} is damaged. Remove it, and give the command with which you drew the sample."
            ) from error
        raise InputError(f"{path} is from a newer hsigraph. Upgrade it.")

    def save(self, folder: Path) -> None:
        write_whole(folder / CheckFile.SAMPLE, json.dumps({"format_version": FORMAT_VERSION} | asdict(self)))


def mapped_files(folder: Path) -> list[str]:
    """The run folders that make up the map, from this one."""
    campaign = Campaign.load(folder)
    names = [member.name for member in campaign.sound] if campaign else [OWN_FOLDER]
    if finished := [name for name in names if "names" in read_json(folder / name / RECORD)]:
        return finished
    raise InputError(
        f"{folder} holds no finished run. Give the folder of a run, a campaign or an export, such as outputs/DATE/TIME."
    )


def digests_of(folder: Path) -> dict[str, str]:
    digests = {}
    for name in mapped_files(folder):
        with (folder / name / "labels.npy").open("rb") as stream:
            digests[name] = hashlib.file_digest(stream, "sha256").hexdigest()
    return digests


def stored_labels(run_folder: Path) -> NDArray[Any]:
    """``(rows, cols)``, left on disk."""
    path = run_folder / "labels.npy"
    with reading(path):
        labels = np.load(path, "r")
    return labels.reshape(len(labels), -1)


def mapped_labels(folder: Path, points: list[Point]) -> list[int]:
    """What the map says at each point. It is stored with none of them, so that no file gives it away."""
    labels: dict[int, int] = {}
    for name in {point.file for point in points}:
        own = stored_labels(folder / name)
        labels |= {point.id: int(own[point.row, point.col]) for point in points if point.file == name}
    return [labels[point.id] for point in points]
