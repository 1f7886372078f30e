"""An unmixer's file: a ``.npz`` of plain arrays, with everything else as JSON in the array ``header``."""

import json
from dataclasses import asdict
from os import PathLike
from typing import Any, NamedTuple, Self

import numpy as np
import torch
from torch import Tensor

from hsigraph.errors import InputError, MissingFileError
from hsigraph.methods.unmixing.chart import Chart
from hsigraph.methods.unmixing.denoiser import TotalVariation
from hsigraph.methods.unmixing.model import MixingModel
from hsigraph.methods.unmixing.subspace import Subspace
from hsigraph.models import Sensor, archive_at, write_archive

FORMAT = "hsigraph.unmixer"
FORMAT_VERSION = 1
# The names of these fields are the format. If one is renamed, its key in the file must stay.
_PARTS = {"chart": Chart, "denoiser": TotalVariation, "subspace": Subspace}


class UnmixerSensor(Sensor):
    estimator = "Unmixer"


class StoredUnmixer(NamedTuple):
    model: MixingModel
    sensor: Sensor
    names: list[str]

    def save(self, path: str | PathLike[str]) -> None:
        sensor = asdict(self.sensor)
        values = _by_key(self.model)
        arrays: Any = {key: value.cpu().numpy() for key, value in values.items() if isinstance(value, Tensor)}
        arrays["examples"] = sensor.pop("examples")
        header = {
            "format": FORMAT,
            "format_version": FORMAT_VERSION,
            "numbers": {key: value for key, value in values.items() if key not in arrays},
            "sensor": sensor,
            "names": self.names,
        }
        write_archive(path, header, arrays)

    @classmethod
    def load(cls, path: str | PathLike[str]) -> Self:
        """From the file, or from a run folder that holds it."""
        path = archive_at(path)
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
                    arrays = {
                        key: torch.from_numpy(file[key]) for key in file if key not in ("header", "examples")
                    }
                    sensor = UnmixerSensor(**header["sensor"], examples=file["examples"])
                    return cls(_from_keys(arrays | header["numbers"]), sensor, header["names"])
        except Exception as error:
            raise InputError(
                f"{path} is not a whole model of an Unmixer. Give the model.npz of a run of method=unmix."
            ) from error
        raise InputError(f"{path} has format version {version}, from a newer hsigraph. Upgrade it.")


def is_saved_unmixer(path: str | PathLike[str]) -> bool:
    """Whether a file, or a run folder's model, is for ``Unmixer.load``."""
    try:
        with np.load(archive_at(path), allow_pickle=False) as file:
            return json.loads(str(file["header"]))["format"] == FORMAT
    except Exception:  # whichever loader is tried next will say what is wrong
        return False


def _by_key(model: MixingModel) -> dict[str, Any]:
    values = dict(vars(model))
    for name in _PARTS:
        if part := values.pop(name):
            values |= {f"{name}.{key}": value for key, value in vars(part).items()}
    return values


def _from_keys(values: dict[str, Any]) -> MixingModel:
    fields = {key: value for key, value in values.items() if "." not in key}
    for name, kind in _PARTS.items():
        if own := {
            key.partition(".")[2]: value for key, value in values.items() if key.startswith(f"{name}.")
        }:
            fields[name] = kind(**own)
    return MixingModel(**fields)
