"""The model's file: a ``.npz`` of plain arrays, with everything else as JSON in the array ``header``."""

import json
from collections.abc import Sequence
from dataclasses import is_dataclass, replace
from os import PathLike
from typing import Any, NamedTuple, Self

import numpy as np
import torch
from torch import Tensor

from hsigraph.errors import InputError, MissingFileError
from hsigraph.models.archive import archive_at, write_archive
from hsigraph.models.keys import FORMAT_VERSION, KEYS, MODELS, NEW_IN_3, PARTS
from hsigraph.models.model import Model
from hsigraph.models.sensor import Sensor
from hsigraph.models.version1 import Version1Model

_EXAMPLES = "sensor.examples"


class StoredModel(NamedTuple):
    """``classes`` says what each label stands for, and is None for an unnamed cluster.

    ``codes`` are the whole numbers that a person chose for the labels, or None for those that have none.
    """

    model: Model | Version1Model
    sensor: Sensor
    classes: list[Any]
    codes: Sequence[int | None] = ()

    @property
    def format_version(self) -> int:
        """A model that was loaded keeps its format, until it is taught."""
        if isinstance(self.model, Version1Model):
            return 1
        new_parts = [value for key, value in _by_key(self.model).items() if key.startswith(NEW_IN_3)]
        is_new = self.sensor.mends_faults or any(part is not None for part in (*new_parts, *self.codes))
        return FORMAT_VERSION if is_new else 2

    def save(self, path: str | PathLike[str]) -> None:
        values = _by_key(self.model)
        arrays: Any = {key: value.cpu().numpy() for key, value in values.items() if isinstance(value, Tensor)}
        about = _by_key(self.sensor) | {"classes": [_as_json(name) for name in self.classes]}
        if (examples := about.pop("examples")) is not None:
            arrays[_EXAMPLES] = examples
        if self.format_version < 3:
            del about["mends_faults"]
            values = {key: value for key, value in values.items() if key not in NEW_IN_3}
        else:
            about["codes"] = [_as_json(code) for code in self.codes]
        header = {
            "format": "hsigraph.auto",
            "format_version": self.format_version,
            "numbers": {key: value for key, value in values.items() if key not in arrays},
            "about": about,
        }
        write_archive(path, header, arrays)

    @classmethod
    def load(cls, path: str | PathLike[str]) -> Self:
        """From the file, or from a run folder that holds it."""
        path = archive_at(path)
        if not path.is_file():
            raise MissingFileError(
                f"The model {path} does not exist. A run of method=auto leaves one as model.npz."
            )
        try:
            with np.load(path, allow_pickle=False) as file:
                header = json.loads(str(file["header"]))
                if (version := header["format_version"]) <= FORMAT_VERSION:
                    arrays = {
                        key: torch.from_numpy(file[key]) for key in file if key not in ("header", _EXAMPLES)
                    }
                    model = _from_keys(MODELS[version], header["numbers"] | arrays)
                    sensor = _from_keys(Sensor, header["about"] | {"examples": file.get(_EXAMPLES)})
                    return cls(model, sensor, header["about"]["classes"], header["about"].get("codes", ()))
        except Exception as error:
            raise InputError(
                f"{path} is not a whole hsigraph model. Give the model.npz of a run of method=auto."
            ) from error
        raise InputError(f"{path} has format version {version}, from a newer hsigraph. Upgrade it.")


def on_device(model: Any, device: torch.device | str) -> Any:
    """A model, or a part of one, with its tensors on a device."""
    if isinstance(model, Tensor):
        return model.to(device)
    if is_dataclass(model) and not isinstance(model, type):
        return replace(model, **{name: on_device(value, device) for name, value in vars(model).items()})
    return model


def _by_key(part: Any, prefix: str = "") -> dict[str, Any]:
    values: dict[str, Any] = {}
    for key, field in KEYS[type(part)].items():
        value = getattr(part, field)
        values |= _by_key(value, f"{key}.") if is_dataclass(value) else {prefix + key: value}
    return values


def _from_keys(kind: type, values: dict[str, Any], prefix: str = "") -> Any:
    fields = {}
    for key, field in KEYS[kind].items():
        if prefix + key in values:
            fields[field] = values[prefix + key]
        elif any(stored.startswith(f"{prefix}{key}.") for stored in values):
            fields[field] = _from_keys(PARTS[key], values, f"{key}.")
    return kind(**fields)


def _as_json(name: Any) -> int | str | None:
    if isinstance(name, int | np.integer):
        return int(name)
    return None if name is None else str(name)
