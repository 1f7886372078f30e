"""Opening a run folder again, of any version, with the scene that it was made from."""

import re
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, Self

import numpy as np
import yaml
from numpy.typing import NDArray

from hsigraph import datasets
from hsigraph.errors import InputError
from hsigraph.io import SceneFile, open_scene, read_spectra
from hsigraph.io.containers.envi_header import Header
from hsigraph.io.files import FilePath, reading
from hsigraph.io.sources import digest_of
from hsigraph.report.colors import SCALES, palette
from hsigraph.report.outcome import cluster_spectra
from hsigraph.runs.folder import FORMAT_VERSION
from hsigraph.runs.inputs import patch_of, preview_step, reading_options
from hsigraph.runs.records import INPUT_KEYS, RECORD, read_json


@dataclass(frozen=True, eq=False, kw_only=True)
class Run:
    """``settings`` are the record's, with paths that hold from any folder. ``notes`` are for the user."""

    folder: Path
    record: dict[str, Any]
    settings: dict[str, Any]
    source: SceneFile
    notes: list[str]
    has_a_stand_in: bool = False  # another image, though the run's own is still there

    @classmethod
    def open(cls, folder: Path, file: FilePath | None = None, command: str = "") -> Self:
        """``file`` is the input, if it is no longer where the run found it. ``command`` is how a user would name it."""
        if not {"config", "names", "shape"} <= set(record := read_json(folder / RECORD)):
            raise InputError(
                f"{folder} holds no finished run. Give a run's folder, such as outputs/DATE/TIME."
            )
        if record.get("format_version", 1) > FORMAT_VERSION:
            raise InputError(f"{folder} is from a newer hsigraph. Upgrade it.")
        settings = _located(record["config"], _directory(folder, record))
        notes = []
        remedy = "Name it: " + (command or f"hsigraph view {folder} file=PATH")
        original = settings["file"]
        if file is not None:
            settings["file"] = str(Path(file).expanduser().absolute())
        if settings["file"] is not None and digest_of(Path(settings["file"])) is None:
            raise InputError(f"This run's input {settings['file']} has moved. {remedy}")
        for key in ("truth", "library"):
            if settings.get(key) is not None and not Path(settings[key]).exists():
                notes.append(f"The {key} {settings[key]} has moved, so it is left out.")
                settings[key] = None
        run = cls(folder=folder, record=record, settings=settings, source=_source(settings), notes=notes)
        if list(run.source.shape[:2]) != record["shape"][:2]:
            raise InputError(
                f"{settings['file']} has {run.source.shape[0]} x {run.source.shape[1]} pixels, but this run's input "
                f"had {record['shape'][0]} x {record['shape'][1]}. {remedy}"
            )
        if settings["file"] is not None and run._input_has_changed():
            run = replace(run, has_a_stand_in=original != settings["file"] and Path(original or "").exists())
            if file is None:
                raise InputError(
                    f"This run's input {settings['file']} has changed. Is it still the one you mean? {remedy}"
                )
            notes.append(
                f"{settings['file']} is not the same as the run's input, so the map may differ from the run's."
            )
        return replace(run, source=run._as_clustered())

    @cached_property
    def labels(self) -> NDArray[np.int64]:
        return self._stored("labels")

    @cached_property
    def layers(self) -> dict[str, NDArray[np.float32]]:
        return {name: self._stored(name) for name in SCALES if (self.folder / f"{name}.npy").exists()}

    @property
    def colors(self) -> NDArray[np.uint8]:
        """Version 0.1 kept them in the maps alone."""
        count = len(self.record["names"])
        header = self.folder / "labels.hdr"
        if "colors" in self.record:
            return np.array(self.record["colors"], np.uint8)
        table = Header.read(header).numbers("class lookup", 3 * count + 3) if header.exists() else None
        return palette(count) if table is None else table.reshape(-1, 3)[1:].astype(np.uint8)

    def _stored(self, name: str) -> NDArray[Any]:
        with reading(path := self.folder / f"{name}.npy"):
            return np.load(path, "r").reshape(self.source.shape[:2])

    def _input_has_changed(self) -> bool:
        """A record of version 0.1 has no digest, but the clusters' mean spectra tell as well."""
        if "input_digest" in self.record:
            return digest_of(Path(self.settings["file"])) != self.record["input_digest"]
        if self._was_altered() or preview_step(self.source) or not (self.folder / "spectra.csv").exists():
            return False
        cube = self.source.read().cube
        then = read_spectra(self.folder / "spectra.csv").values
        now = cluster_spectra(cube, self.labels, len(self.record["names"]))
        return then.shape == now.shape and not np.allclose(
            then, now, 1e-3, 1e-4 * np.nanmax(np.abs(then)), True
        )

    def _was_altered(self) -> bool:
        return (self.folder / "restored.npy").exists() or any(self.settings["corrupt"].values())

    def _as_clustered(self) -> SceneFile:
        """With the damage and the repairs that the run made."""
        if not self._was_altered():
            return self.source
        scene = datasets.corrupt(
            self.source.read(), **self.settings["corrupt"], random_state=self.settings["seed"]
        )
        if (restored := self.folder / "restored.npy").exists():
            scene = replace(scene, cube=np.load(restored).reshape(scene.shape))
        return open_scene(scene)


def _directory(folder: Path, record: dict[str, Any]) -> Path:
    """Where the command was given. For a run of version 0.1, only Hydra noted that."""
    if "directory" in record:
        return Path(record["directory"])
    try:
        return Path(
            yaml.safe_load((folder / ".hydra/hydra.yaml").read_text("utf-8"))["hydra"]["runtime"]["cwd"]
        )
    except (OSError, KeyError, TypeError, yaml.YAMLError):
        return Path.cwd()


def _located(settings: dict[str, Any], directory: Path) -> dict[str, Any]:
    """A path starts where the command was given or, if the files have since moved with the run, here."""

    def locate(name: Any) -> str:
        then = directory / Path(str(name)).expanduser()
        here = Path(str(name)).absolute()
        return str(here if here.exists() and not then.exists() else then)

    return settings | {key: locate(settings[key]) for key in INPUT_KEYS if settings.get(key) is not None}


def _source(settings: dict[str, Any]) -> SceneFile:
    source = open_scene(
        settings["file"] or _named_scene(dict(settings["scene"])), **reading_options(settings)
    )
    return (
        source
        if settings.get("patch") is None
        else patch_of(source, settings["patch"], settings["patch_grid"])
    )


def _named_scene(recipe: dict[str, Any]) -> Any:
    """A folder from someone else must not choose what code runs."""
    target = str(recipe.pop("_target_"))
    if not (own := re.fullmatch(r"hsigraph\.(?:datasets\.)?(load_scene|synthetic_scene|toy_scene)", target)):
        raise InputError(
            f"This run's scene came from {target}. Save it as a file, and name that with file=PATH."
        )
    return getattr(datasets, own[1])(**recipe)
