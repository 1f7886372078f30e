"""A folder, or a pattern such as ``B*.tif``, with a file for each band."""

import glob
import re
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np

from hsigraph.errors import InputError, MissingFileError
from hsigraph.io.files import FilePath
from hsigraph.io.grids import on_grid, same_grid
from hsigraph.rasters.names import listed, natural_order, wavelengths_in_names
from hsigraph.rasters.raster import Raster, joined

_IMAGE_SUFFIXES = (".tif", ".tiff", ".png", ".jpg", ".jpeg", ".jp2", ".hdr", ".img", ".npy", ".nc")
_SIDECARS = (".xml", ".ovr", ".msk", ".prj", ".tfw", ".pgw", ".jgw", ".wld", ".aux")


def is_pattern(path: FilePath) -> bool:
    return bool(re.search(r"[*?]|\[.+\]", str(path))) and not Path(path).expanduser().exists()


def matching(pattern: Path) -> list[Path]:
    names = glob.glob(str(pattern))  # noqa: PTH207 (Path.glob takes no absolute pattern)
    return [Path(name) for name in sorted(names, key=natural_order)]


def band_files(path: Path) -> list[Path]:
    """The images of a folder, or all that match a pattern, in natural order; of an ENVI pair, the header."""
    if path.is_dir():
        files = [file for file in path.iterdir() if file.suffix.lower() in _IMAGE_SUFFIXES]
    else:
        files = matching(path)
    files = [f for f in files if f.is_file() and f.name[0] != "." and f.suffix.lower() not in _SIDECARS]
    described = {file.with_suffix("") for file in files if file.suffix.lower() == ".hdr"}
    files = [f for f in files if f.suffix.lower() == ".hdr" or not {f, f.with_suffix("")} & described]
    return sorted(files, key=lambda file: natural_order(str(file.with_suffix(""))))


def stack(path: Path, files: list[Path], open_file: Callable[[Path], Raster]) -> Raster:
    if not files:
        raise MissingFileError(
            f"{path} does not exist, and matches no file. Check the path; relative ones start at {Path.cwd()}."
        )
    if len(files) == 1:
        return open_file(files[0])
    parts = [open_file(file) for file in files]
    names = [file.name for file in files]
    parts = [as_one_band(file, part) for file, part in zip(files, parts, strict=True)]
    finest = min([part for part in parts if part.georeference] or parts, key=_pixel_size)
    moved = [name for name, part in zip(names, parts, strict=True) if not same_grid(part, finest)]
    if moved and not all(part.georeference for part in parts):
        raise InputError(
            f"{path}: {listed(moved)} differ in size from the other files, and not all are georeferenced. "
            "Give a pattern that matches the bands alone, such as 'FOLDER/band_*.tif'."
        )
    raster = joined(
        [p if same_grid(p, finest) else on_grid(p, finest.georeference, finest.shape) for p in parts]
    )
    raster = replace(
        raster, format=f"{len(parts)} files, {raster.format}", axes=f"a band a file: {listed(names)}"
    )
    if raster.wavelengths is None and raster.shape[2] == len(parts):
        raster = replace(raster, wavelengths=wavelengths_in_names([file.stem for file in files]))
    if moved:
        raster = raster.noting(f"{listed(moved)} resampled to the finest grid, by nearest neighbour")
    return raster


def as_one_band(file: Path, part: Raster) -> Raster:
    """A 2-D array is an image here, and a grey picture may have three equal channels."""
    if part.is_table and file.suffix.lower() == ".npy":
        return replace(
            part,
            shape=(part.shape[0], part.shape[2], 1),
            read=lambda rows, cols: part.read(rows, slice(None))[:, 0, cols, None],
            is_table=False,
            guessed_axes=False,
        )
    if part.shape[2] == 1:
        return part
    samples = [part.read(rows, slice(None)) for rows in part.sampled_rows(4)] if part.shape[2] == 3 else []
    if samples and all((sample == sample[..., :1]).all() for sample in samples):
        return part.with_bands(np.arange(1))
    raise InputError(
        f"{file} has {part.shape[2]} bands, so it is not one band of a stack. Name that file itself, or many "
        "images, as in FOLDER/*.hdr; or quote a pattern for the bands alone: 'FOLDER/band_*.tif'."
    )


def _pixel_size(part: Raster) -> float:
    if part.georeference is None:
        return 1 / (part.shape[0] * part.shape[1])
    a, b, _, d, e, _ = part.georeference.transform
    return abs(a * e - b * d)
