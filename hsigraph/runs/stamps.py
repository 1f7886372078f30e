"""Telling whether a run or a campaign's fit has been done already."""

import hashlib
import json
from collections.abc import Iterable
from importlib.metadata import version
from pathlib import Path
from typing import Any

from hsigraph.io.sources import essence_of, files_of
from hsigraph.records import INPUT_KEYS, read_record
from hsigraph.runs.own_code import definition_digests, own_code_digests
from hsigraph.runs.settings import Settings

_HASHED_BYTES = 2**28  # of each input; beyond them, its size and time of change stand for its content
# Settings that version 0.2 lacked. At their defaults they are left out, so that its fingerprints still hold.
_LATER_KEYS = ("answers_variable", "true_endmembers")


def fingerprint(settings: list[Any], inputs: Iterable[Path] = ()) -> str:
    """A hash of the package's version, some settings and some files. Stored work resumes only while it is the same."""
    digest = hashlib.sha256(json.dumps([version("hsigraph"), *settings], sort_keys=True).encode())
    for path in inputs:
        budget = _HASHED_BYTES
        for file in files_of(path):
            if essence := essence_of(file):
                digest.update(essence)
                continue
            with file.open("rb") as stream:
                content = stream.read(budget)
            digest.update(content)
            budget -= len(content)
            stat = file.stat()
            if stat.st_size > len(content):
                digest.update(f"{stat.st_size} {stat.st_mtime_ns}".encode())
    return digest.hexdigest()


def run_fingerprint(settings: Settings) -> str:
    """Of all that decides a run's result."""
    config: dict[str, Any] = settings.to_dict() | {"summary": None, "cache_gb": None}
    for key in _LATER_KEYS:
        if config[key] == getattr(Settings, key):
            del config[key]
    inputs = []
    for key in INPUT_KEYS:
        group, _, name = key.rpartition(".")
        value = (config.get(group, {}) if group else config).get(name)
        if isinstance(value, str):
            inputs.append(Path(value).expanduser())
    own_code = own_code_digests(config)
    stamp = fingerprint([config, own_code] if own_code else [config], inputs)
    return f"{stamp}-{fingerprint([definition_digests(config)])}"


def is_finished(folder: Path, stamp: str) -> bool:
    """Whether the folder holds the whole result of the run with this fingerprint."""
    record = read_record(folder)
    as_in_version_2 = stamp.partition("-")[0]  # it did not record the files that define the method
    is_same_run = record.get("fingerprint") in (stamp, as_in_version_2)
    return is_same_run and all((folder / name).exists() for name in record["files"])
