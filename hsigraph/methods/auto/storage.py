"""The model's file: a ``.npz`` of plain arrays, with everything else as JSON in the array ``header``.

A field is stored under its name, and a part's field as ``part.field``. So renaming one changes the format.
"""

import json
from dataclasses import asdict, is_dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import torch
from torch import Tensor

from hsigraph.errors import InputError, MissingFileError
from hsigraph.methods.auto.classifier import Classifier
from hsigraph.methods.auto.denoiser import Denoiser
from hsigraph.methods.auto.hierarchy import Hierarchy
from hsigraph.methods.auto.model import Model, Places
from hsigraph.methods.auto.sensor import Sensor
from hsigraph.methods.auto.version1 import Version1Model
from hsigraph.methods.auto.views import Views
from hsigraph.solvers.mixture import Mixture

FORMAT_VERSION = 2

_PARTS = {
    "denoiser": Denoiser,
    "views": Views,
    "mixture": Mixture,
    "hierarchy": Hierarchy,
    "places": Places,
    "classifier": Classifier,
}

AnyModel = TypeVar("AnyModel")


def moved(model: AnyModel, device: torch.device | str) -> AnyModel:
    """A model, or a part of one, with its tensors on a device."""
    if isinstance(model, Tensor):
        return model.to(device)  # type: ignore[return-value]
    if is_dataclass(model) and not isinstance(model, type):
        return replace(model, **{name: moved(value, device) for name, value in vars(model).items()})
    return model


def save(path: str | PathLike[str], model: Model | Version1Model, sensor: Sensor, classes: list[Any]) -> None:
    fields = dict[str, Any]()
    for name, value in vars(moved(model, "cpu")).items():
        fields |= {f"{name}.{k}": v for k, v in vars(value).items()} if is_dataclass(value) else {name: value}
    arrays: Any = {name: value.numpy() for name, value in fields.items() if isinstance(value, Tensor)}
    about = asdict(sensor) | {"classes": [_as_json(name) for name in classes]}
    if (examples := about.pop("examples")) is not None:
        arrays["sensor.examples"] = examples
    header = {
        "format": "hsigraph.auto",
        "format_version": FORMAT_VERSION if isinstance(model, Model) else 1,
        "numbers": {name: value for name, value in fields.items() if name not in arrays},
        "about": about,
    }
    partial = Path(f"{path}.partial")
    with partial.open("wb") as stream:
        np.savez_compressed(stream, header=np.array(json.dumps(header)), **arrays)
    partial.replace(path)


def load(path: str | PathLike[str]) -> tuple[Model | Version1Model, Sensor, list[Any]]:
    """From the file, or from a run folder that holds it."""
    path = Path(path, "model.npz") if Path(path).is_dir() else Path(path)
    if not path.is_file():
        raise MissingFileError(
            f"The model {path} does not exist. A run of method=auto leaves one as model.npz."
        )
    try:
        with np.load(path, allow_pickle=False) as file:
            header = json.loads(str(file["header"]))
            if (version := header["format_version"]) <= FORMAT_VERSION:
                arrays = {name: torch.from_numpy(file[name]) for name in file if name != "header"}
                if "sensor.examples" in arrays:
                    header["about"]["examples"] = arrays.pop("sensor.examples").numpy()
                fields, classes = header["numbers"] | arrays, header["about"].pop("classes")
                model = Version1Model(**fields) if version == 1 else _assembled(fields)
                return model, Sensor(**header["about"]), classes
    except Exception as error:
        raise InputError(
            f"{path} is not a whole hsigraph model. Give the model.npz of a run of method=auto."
        ) from error
    raise InputError(f"{path} has format version {version}, from a newer hsigraph. Upgrade it.")


def _assembled(fields: dict[str, Any]) -> Model:
    whole = {name: value for name, value in fields.items() if "." not in name}
    for part, kind in _PARTS.items():
        if own := {k.removeprefix(f"{part}."): v for k, v in fields.items() if k.startswith(f"{part}.")}:
            whole[part] = kind(**own)
    return Model(**whole)


def _as_json(name: Any) -> int | str | None:
    if isinstance(name, int | np.integer):
        return int(name)
    return None if name is None else str(name)
