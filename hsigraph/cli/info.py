"""``hsigraph info FILE``."""

import sys
import warnings
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from hsigraph.errors import InputError
from hsigraph.io import open_scene
from hsigraph.io.account import account, warn_of_sparse_bands
from hsigraph.scene import Scene

_SAMPLED_ROWS = 32
_OPTIONS: dict[str, Any] = {
    "variable": str,
    "band_axis": int,
    "no_data": float,
    "bands": str,
    "wavelengths": str,
    "calibrate": {"true": True, "false": False}.__getitem__,
    "white": str,
    "dark": str,
}
_USAGE = f"Usage: hsigraph info FILE [KEY=VALUE ...], with the keys {', '.join(_OPTIONS)}"


def info(arguments: Sequence[str]) -> None:
    file, options = _parsed(arguments)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        source = open_scene(file, **options)
        raster = source.raster
        rows, cols, bands = source.raster.shape
        # From a few rows, so that a large file answers at once.
        parts = [source.window(part) for part in raster.sampled_rows(_SAMPLED_ROWS)]
        sample = _checked(parts, guessed_axes=raster.guessed_axes)
    shape = f"{rows} spectra" if raster.is_table else f"{rows} rows x {cols} columns"
    facts = {
        "format": raster.format,
        "shape": f"{shape} x {bands} bands",
        "type": f"{raster.dtype.name}; {4 * rows * cols * bands / 1e6:,.1f} MB as float32",
    } | account(raster, source.bands, sample)
    if sample.shape[0] < rows:
        facts["no data"] += f" in {sample.shape[0]} sampled rows"
    sys.stdout.writelines(f"{name:<16}{fact}\n" for name, fact in facts.items())
    messages = dict.fromkeys(str(warning.message) for warning in caught)
    sys.stdout.writelines(f"{'warning':<16}{message}\n" for message in messages)


def _parsed(arguments: Sequence[str]) -> tuple[str, dict[str, Any]]:
    given = dict(word.split("=", 1) for word in arguments if "=" in word and word.split("=")[0] in _OPTIONS)
    files = [word for word in arguments if word.partition("=")[0] not in given]
    if len(files) != 1 or files[0] in ("-h", "--help"):
        raise InputError(_USAGE)
    try:
        return files[0], {key: _OPTIONS[key](value) for key, value in given.items()}
    except (ValueError, KeyError):
        raise InputError(_USAGE) from None


def _checked(parts: list[Scene], *, guessed_axes: bool) -> Scene:
    cube = np.concatenate([part.cube for part in parts])
    valid = np.concatenate([part.valid for part in parts])
    sample = replace(parts[0], cube=cube, valid=valid).without_dead_bands()
    warn_of_sparse_bands(sample)
    if guessed_axes and len(parts) == 1:
        sample.warn_if_bands_come_first()
    return sample
