"""An unmixer's file: a ``.npz`` of plain arrays, with everything else as JSON in the array ``header``."""

import json
from dataclasses import asdict
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np
import torch

from hsigraph.errors import InputError, MissingFileError
from hsigraph.methods.unmixing.model import MixingModel
from hsigraph.models import Sensor

FORMAT = "hsigraph.unmixer"
FORMAT_VERSION = 1
# These names are the format. If a field of the model is renamed, its key must stay.
_ARRAYS = ("spectra", "classes", "band_weights")
_NUMBERS = ("shade", "smoothing", "min_fraction")


class StoredUnmixer(NamedTuple):
    model: MixingModel
    sensor: Sensor
    names: list[str]

    def save(self, path: str | PathLike[str]) -> None:
        sensor = asdict(self.sensor)
        arrays: Any = {key: getattr(self.model, key).cpu().numpy() for key in _ARRAYS}
        arrays["examples"] = sensor.pop("examples")
        header = {
            "format": FORMAT,
            "format_version": FORMAT_VERSION,
            "numbers": {key: getattr(self.model, key) for key in _NUMBERS},
            "sensor": sensor,
            "names": self.names,
        }
        partial = Path(f"{path}.partial")
        with partial.open("wb") as stream:
            np.savez_compressed(stream, header=np.array(json.dumps(header)), **arrays)
        partial.replace(path)

    @classmethod
    def load(cls, path: str | PathLike[str]) -> Self:
        """From the file, or from a run folder that holds it."""
        path = _model_file(path)
        if not path.is_file():
            raise MissingFileError(
                f"The model {path} does not exist. A run of method=unmix leaves one as model.npz."
            )
        try:
            with np.load(path, allow_pickle=False) as file:
                header = json.loads(str(file["header"]))
                if header["format"] != FORMAT:
                    raise KeyError(header["format"])
                if (version := header["format_version"]) <= FORMAT_VERSION:
                    arrays: Any = {key: torch.from_numpy(file[key]) for key in _ARRAYS}
                    sensor = Sensor(**header["sensor"], examples=file["examples"])
                    return cls(MixingModel(**arrays, **header["numbers"]), sensor, header["names"])
        except Exception as error:
            raise InputError(
                f"{path} is not a whole model of an Unmixer. Give the model.npz of a run of method=unmix."
            ) from error
        raise InputError(f"{path} has format version {version}, from a newer hsigraph. Upgrade it.")


def is_saved_unmixer(path: str | PathLike[str]) -> bool:
    """Whether a file, or a run folder's model, is for ``Unmixer.load``."""
    try:
        with np.load(_model_file(path), allow_pickle=False) as file:
            return json.loads(str(file["header"]))["format"] == FORMAT
    except Exception:  # whichever loader is tried next will say what is wrong
        return False


def _model_file(path: str | PathLike[str]) -> Path:
    return Path(path, "model.npz") if Path(path).is_dir() else Path(path)
