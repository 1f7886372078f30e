"""From a line scanner's counts to reflectance, by white and dark references."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hsigraph.errors import InputError
from hsigraph.io.files import FilePath, reading
from hsigraph.io.formats import open_raster
from hsigraph.rasters.raster import Raster

_SUFFIXES = (".hdr", ".tif", ".tiff", ".npy")
_MOSTLY_ALIVE = 0.9  # of a band's columns; below this it is the band that goes, not those columns


def find_reference(capture: Path, kind: str) -> Path | None:
    """The ``white`` or ``dark`` reference named after the capture, or else one that names no capture."""
    if not capture.is_file() or kind in capture.stem.lower().split("ref")[:1]:
        return None
    found: dict[str, Path] = {}
    for file in sorted(capture.parent.iterdir(), key=lambda file: (file.suffix.lower() != ".hdr", file.name)):
        rest, marked = re.subn(rf"[\W_]*{kind}[\W_]?(ref(erence)?)?[\W_]*", "", _bare_name(file), count=1)
        if marked and file.suffix.lower() in _SUFFIXES and _bare_name(file) != _bare_name(capture):
            found.setdefault(rest, file)
    return found.get(_bare_name(capture)) or found.get("")


def _bare_name(file: Path) -> str:
    """Of scan.hdr, scan.raw and scan.raw.hdr alike."""
    return re.sub(r"\.(raw|bil|bip|bsq|img|dat)$", "", file.stem.lower())


def with_calibration(
    raster: Raster, capture: Path | None, calibrate: bool, white: FilePath | None, dark: FilePath | None
) -> Raster:
    """Naming a reference asks for calibration too."""
    if not isinstance(calibrate, bool):
        raise InputError(f"calibrate must be true or false, not {calibrate!r}. white= names a reference.")
    beside = {kind: capture and find_reference(capture, kind) for kind in ("white", "dark")}
    if not (calibrate or white or dark):
        if not beside["white"]:
            return raster
        names = " and ".join(file.name for file in beside.values() if file)
        return raster.doubting(
            f"The values are raw counts. calibrate=true uses the references beside them: {names}."
        )
    white = white or beside["white"]
    if not white:
        raise InputError(
            "No white reference, such as WHITEREF_NAME.hdr, lies beside the capture. Give white=FILE."
        )
    return _calibrated(raster, Path(white), dark or beside["dark"])


def _calibrated(raster: Raster, white: Path, dark: FilePath | None) -> Raster:
    """``(counts - dark) / (white - dark)``, with each reference averaged over its lines."""
    dark_level = _mean_line(dark, raster) if dark else np.zeros(raster.shape[1:], np.float32)
    span = _mean_line(white, raster) - dark_level
    alive = span > 0
    dead_bands = alive.mean(0) < _MOSTLY_ALIVE
    if dead_bands.all():
        raise InputError(
            f"{white} is no brighter than the dark reference. Check that the two are not swapped."
        )
    span[~alive] = np.nan

    def read(rows: slice, cols: slice) -> NDArray[Any]:
        return (raster.values(rows, cols) - dark_level[cols]) / span[cols]

    bad_bands = raster.bad_bands | {"white is no brighter than dark": dead_bands}
    result = replace(raster.with_values(read), bad_bands=bad_bands)
    result = result.noting(
        f"calibrated by column, with white {white.name} and dark {Path(dark).name if dark else 'zero'}"
    )
    if lost := int((~alive[:, ~dead_bands]).any(1).sum()):
        result = result.doubting(
            f"In {lost} column(s) white is no brighter than dark in some band; they are masked."
        )
    if not dark:
        result = result.doubting("No dark reference was found, so it is taken as 0. Give dark=FILE.")
    return result


def _mean_line(path: FilePath, capture: Raster) -> NDArray[np.float32]:
    reference = open_raster(path)
    if reference.shape[2] != capture.shape[2] or reference.shape[1] not in (1, capture.shape[1]):
        raise InputError(
            f"The reference {path} has {reference.shape[1]} columns and {reference.shape[2]} bands, but the capture "
            f"{capture.shape[1]} and {capture.shape[2]}. Give references taken with the same settings."
        )
    total = np.zeros(reference.shape[1:])
    count = np.zeros(reference.shape[1:])
    with reading(path), np.errstate(invalid="ignore"):
        for _, rows in reference.strips(range(reference.shape[0])):
            values = reference.values(rows)
            total += np.nansum(values, 0, np.float64)
            count += np.isfinite(values).sum(0)
        return np.broadcast_to(total / count, capture.shape[1:]).astype(np.float32)
