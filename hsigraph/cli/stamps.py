"""Telling whether a job has been done already."""

import hashlib
import json
from importlib.metadata import version
from pathlib import Path
from typing import Any

from omegaconf import DictConfig, OmegaConf

from hsigraph.runs.records import INPUT_KEYS, RECORD, read_json

_HASHED_WHOLE = 2**28


def is_finished(folder: Path, stamp: str) -> bool:
    record = read_json(folder / RECORD)
    return record.get("fingerprint") == stamp and all((folder / name).exists() for name in record["files"])


def fingerprint(config: DictConfig) -> str:
    """Of the settings, the package's version and the input files."""
    from hsigraph.io.sources import files_of

    settings: Any = OmegaConf.to_container(config, resolve=True)
    digest = hashlib.sha256(
        json.dumps(
            [version("hsigraph"), settings | {"summary": None, "cache_gb": None}], sort_keys=True
        ).encode()
    )
    names = (OmegaConf.select(config, key) for key in INPUT_KEYS)
    for path in (Path(name).expanduser() for name in names if isinstance(name, str)):
        budget = _HASHED_WHOLE
        for file in files_of(path):
            with file.open("rb") as stream:
                digest.update(start := stream.read(budget))
            budget -= len(start)
            if (stat := file.stat()).st_size > len(start):
                digest.update(f"{stat.st_size} {stat.st_mtime_ns}".encode())
    return digest.hexdigest()
