"""The file in which any model is kept: NumPy arrays beside a JSON ``header``, with no pickle."""

import json
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np


def write_archive(path: str | PathLike[str], header: dict[str, Any], arrays: dict[str, Any]) -> None:
    """The file appears whole or not at all."""
    partial = Path(f"{path}.partial")
    with partial.open("wb") as stream:
        np.savez_compressed(stream, header=np.array(json.dumps(header)), **arrays)
    partial.replace(path)


def archive_at(path: str | PathLike[str]) -> Path:
    """The file itself, or the one in a run folder."""
    return Path(path, "model.npz") if Path(path).is_dir() else Path(path)
