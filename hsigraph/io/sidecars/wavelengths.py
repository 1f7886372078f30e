"""A plain list of wavelengths beside a cube; and a warning where they are stated in a form that is not read."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from hsigraph.io.documents import read_text
from hsigraph.io.files import first_bytes
from hsigraph.io.inputs import declare, named_in
from hsigraph.rasters.names import numbers_in
from hsigraph.rasters.raster import Raster
from hsigraph.rasters.units import SpectralAxis, is_count, spectral_axis, unit_in_name

_OF_METADATA = (".xml", ".json", ".yaml", ".yml", ".txt", ".spc", ".imd", ".met")
_LONGEST_LINE = 1000
_MENTION = re.compile(rb"(?i)wave_?length")


def wavelength_lists(path: Path) -> list[Path]:
    """Those named after the cube come first. In a folder of bands, the list lies among them."""
    folder = path if path.is_dir() else path.parent
    stems = (f"{path.stem}_wavelengths", f"{path.stem}.wavelengths", "wavelengths")
    names = [f"{stem}{suffix}" for stem in stems for suffix in (".txt", ".csv")]
    found = named_in(folder, f"{path.stem}.wvl", f"{path.name}.wvl", *names) if folder.is_dir() else []
    return [declare(file) for file in found]


def with_listed_wavelengths(raster: Raster, path: Path) -> Raster:
    """For a cube that states none itself."""
    n_bands = raster.shape[2]
    if raster.wavelengths is not None or n_bands == 1:
        return raster
    unused = list(raster.unused)
    lists = wavelength_lists(path)
    for file in lists:
        axis = _listed_axis(read_text(file), n_bands)
        if axis.wavelengths is not None:
            return replace(raster, **axis._asdict()).noting(f"the wavelengths are from {file.name}")
        unused.append(f"{file.name} does not list one number for each of {n_bands} bands")
    if not unused and path.is_file():
        names = [
            f"{stem}{suffix}"
            for stem in (path.stem, path.name, f"{path.stem}_metadata")
            for suffix in _OF_METADATA
        ]
        mentions = [
            file for file in named_in(path.parent, *names) if _MENTION.search(first_bytes(file, 2**20))
        ]
        unused = [f"{file.name} speaks of wavelengths in a form that is not read" for file in mentions]
    if not unused:
        return raster
    wanted = lists[0].name if lists else f"{path.stem}.wvl" if path.is_file() else "wavelengths.txt"
    return raster.doubting(
        f"{unused[0]}, so the bands have no wavelengths. List them in {wanted}, one on each line."
    )


def _listed_axis(text: str, n_bands: int) -> SpectralAxis:
    """From one row, or from the first column that does not number the bands. A heading may give the unit."""
    lines = [line for line in text.splitlines() if line.strip()]
    if len(text) > _LONGEST_LINE * (n_bands + 10):
        return SpectralAxis()
    if all(re.fullmatch(r"\s*\d+,\d+\s*", line) for line in lines[-n_bands:]):
        if not is_count([int(line.split(",")[0][:9]) for line in lines[-n_bands:]]):
            lines = [line.replace(",", ".") for line in lines]
    elif ";" in text or "\t" in text:
        lines = [line.replace(",", ".") for line in lines]
    rows = [row for line in lines if (row := numbers_in(line))]
    if len(rows) == 1:
        rows = [[value] for value in rows[0]]
    if len(rows) != n_bands or len({len(row) for row in rows}) > 1:
        return SpectralAxis()
    values = next(
        (column for column in np.transpose(rows) if (np.diff(column) != 1).any() or column[0] > 100), None
    )
    if values is None or not np.isfinite(values).all():
        return SpectralAxis()
    return spectral_axis(values, "" if numbers_in(lines[0]) else unit_in_name(lines[0][:200]))
