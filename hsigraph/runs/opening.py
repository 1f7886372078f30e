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
from hsigraph.io.codes import complete_codes
from hsigraph.io.containers.envi_header import Header
from hsigraph.io.files import FilePath, reading
from hsigraph.io.sources import counts_sidecars, digest_of, has_changed
from hsigraph.methods import Unmixer
from hsigraph.records import FRACTIONS, PATH_KEYS, Record, read_record
from hsigraph.report import SCALES, Unmixing, cluster_spectra, palette
from hsigraph.runs.earlier import as_version_2_read_it
from hsigraph.runs.folder import FORMAT_VERSION
from hsigraph.runs.inputs import open_input, preview_step
from hsigraph.runs.settings import Group, Settings
from hsigraph.runtime import Device


@dataclass(frozen=True, eq=False, kw_only=True)
class Run:
    """``settings`` are the record's, with absolute paths. ``notes`` are for the user."""

    folder: Path
    record: Record
    settings: Settings
    source: SceneFile
    notes: list[str]
    has_a_stand_in: bool = False  # it was opened with another image, though its own is still there
    is_read_as_version_2: bool = False

    @classmethod
    def open(cls, folder: Path, file: FilePath | None = None, command: str = "", remedy: str = "") -> Self:
        """``file`` is the input, if it has moved. ``command`` is what an error tells the user to run to name it.

        A ``remedy`` replaces that advice.
        """
        record = _finished_record(folder)
        config = _with_absolute_paths(record["config"], _directory(folder, record))
        remedy = remedy or "Name it: " + (command or f"hsigraph view {folder} file=PATH")
        original = config["file"]
        path = original if file is None else str(Path(file).expanduser().absolute())
        digest = None if path is None else digest_of(Path(path))
        if path is not None and digest is None:
            raise InputError(f"This run's input {path} has moved. {remedy}")
        notes = []
        for key in ("truth", "true_endmembers", "library"):
            if config.get(key) is not None and not Path(config[key]).exists():
                notes.append(f"The {key} {config[key]} has moved, so it is left out.")
                config[key] = None

        settings = Settings.from_dict(config | {"file": path})
        source = open_input(settings, _named_scene)
        earlier = (
            None if counts_sidecars(record.get("input_digest")) else as_version_2_read_it(source, settings)
        )
        if earlier:
            source = earlier
            notes.append(
                "An earlier version missed this file's scale or bad bands. Run it again for a better map."
            )
        rows, cols, _ = record["shape"]
        if source.shape[:2] != (rows, cols):
            raise InputError(
                f"{path} has {source.shape[0]} x {source.shape[1]} pixels, but this run's input "
                f"had {rows} x {cols}. {remedy}"
            )
        run = cls(
            folder=folder,
            record=record,
            settings=settings,
            source=source,
            notes=notes,
            is_read_as_version_2=bool(earlier),
        )
        if digest is not None and run._input_has_changed(digest):
            if file is None:
                raise InputError(
                    f"This run's input {path} has changed. Is it still the one you mean? {remedy}"
                )
            notes.append(f"{path} is not the same as the run's input, so the map may differ from the run's.")
            run = replace(run, has_a_stand_in=original != path and Path(original or "").exists())
        return replace(run, source=run._as_clustered())

    @cached_property
    def labels(self) -> NDArray[np.int64]:
        return self._stored("labels")

    @cached_property
    def layers(self) -> dict[str, NDArray[np.float32]]:
        return {name: self._stored(name) for name in SCALES if (self.folder / f"{name}.npy").exists()}

    def mixture(self, device: Device) -> Unmixing | None:
        """None unless the run is an unmixing."""
        if not self.record.get("fractions"):
            return None
        self._stored("fractions", -1)  # to say now if it is damaged
        return Unmixing(
            method=Unmixer.load(self.folder, device=device),
            source=self.source,
            path=self.folder / FRACTIONS,
            residual=self._stored("residual"),
            shade=self._stored("shade") if (self.folder / "shade.npy").exists() else None,
        )

    @property
    def codes(self) -> list[int]:
        """Each label's value in the maps for a GIS."""
        return complete_codes(self.record.get("codes", []), len(self.record["names"]))

    @property
    def colors(self) -> NDArray[np.uint8]:
        if "colors" in self.record:
            return np.array(self.record["colors"], np.uint8)
        # Version 0.1 kept them only in the maps.
        count = len(self.record["names"])
        header = self.folder / "labels.hdr"
        table = Header.read(header).numbers("class lookup", 3 * count + 3) if header.exists() else None
        return palette(count, is_old=True) if table is None else table.reshape(-1, 3)[1:].astype(np.uint8)

    def _stored(self, name: str, *more_sides: int) -> NDArray[Any]:
        path = self.folder / f"{name}.npy"
        with reading(path):
            return np.load(path, "r").reshape(*self.source.shape[:2], *more_sides)

    def _input_has_changed(self, digest: str) -> bool:
        if "input_digest" in self.record:
            return has_changed(Path(str(self.settings.file)), self.record["input_digest"], digest)
        # Version 0.1 kept no digest, so compare the clusters' mean spectra.
        if self.settings.alters_the_cube or self._restored.exists() or preview_step(self.source):
            return False
        if not (self.folder / "spectra.csv").exists():
            return False
        stored = read_spectra(self.folder / "spectra.csv").values
        found = cluster_spectra(self.source.read().cube, self.labels, len(self.record["names"]))
        if stored.shape != found.shape:
            return False
        return not np.allclose(
            stored, found, rtol=1e-3, atol=1e-4 * np.nanmax(np.abs(stored)), equal_nan=True
        )

    @property
    def _restored(self) -> Path:
        return self.folder / "restored.npy"

    def _as_clustered(self) -> SceneFile:
        """The input with the damage and the repairs that the run made."""
        if not self._restored.exists() and not any(self.settings.corrupt.values()):
            return self.source
        scene = datasets.corrupt(self.source.read(), **self.settings.corrupt, random_state=self.settings.seed)
        if self._restored.exists():
            scene = replace(scene, cube=np.load(self._restored).reshape(scene.shape))
        return open_scene(scene)


def _finished_record(folder: Path) -> Record:
    record = read_record(folder)
    if not {"config", "names", "shape"} <= set(record):
        raise InputError(f"{folder} holds no finished run. Give a run's folder, such as outputs/DATE/TIME.")
    if record.get("format_version", 1) > FORMAT_VERSION:
        raise InputError(f"{folder} is from a newer hsigraph. Upgrade it.")
    return record


def _directory(folder: Path, record: Record) -> Path:
    """Where the command was given. For a run of version 0.1, only Hydra noted that."""
    if "directory" in record:
        return Path(record["directory"])
    try:
        noted = yaml.safe_load((folder / ".hydra/hydra.yaml").read_text("utf-8"))
        return Path(noted["hydra"]["runtime"]["cwd"])
    except (OSError, KeyError, TypeError, yaml.YAMLError):
        return Path.cwd()


def _with_absolute_paths(config: dict[str, Any], directory: Path) -> dict[str, Any]:
    """A path starts where the command was given or, if the files have since moved with the run, here."""

    def locate(name: str) -> str:
        there = directory / Path(name).expanduser()
        here = Path(name).absolute()
        return str(here if here.exists() and not there.exists() else there)

    return config | {key: locate(str(config[key])) for key in PATH_KEYS if config.get(key) is not None}


def _named_scene(group: Group) -> Any:
    """Only this package's own scenes, because a folder from someone else must not choose what code runs."""
    arguments = dict(group)
    target = str(arguments.pop("_target_"))
    own = re.fullmatch(r"hsigraph\.(?:datasets\.)?(load_scene|synthetic_scene|toy_scene)", target)
    if not own:
        raise InputError(
            f"This run's scene came from {target}. Save it as a file, and name that with file=PATH."
        )
    return getattr(datasets, own[1])(**arguments)
