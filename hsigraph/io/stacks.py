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
from hsigraph.rasters.names import families, listed, natural_order, wavelengths_in_names
from hsigraph.rasters.raster import Raster, joined

_IMAGE_SUFFIXES = (".tif", ".tiff", ".png", ".jpg", ".jpeg", ".jp2", ".hdr", ".img", ".npy", ".nc")
_SIDECARS = (".xml", ".ovr", ".msk", ".prj", ".tfw", ".pgw", ".jgw", ".wld", ".aux")
_NOT_A_BAND = re.compile(r"(?i)preview|thumb|quicklook|browse|mask|truth|label|(^|_)(qa|scl|tci|gt|rgb)(_|$)")


def is_pattern(path: FilePath) -> bool:
    return bool(re.search(r"[*?]|\[.+\]", str(path))) and not Path(path).expanduser().exists()


def band_files(path: Path) -> list[Path]:
    """The images of a folder, or all that match a pattern, in natural order; of an ENVI pair, the header."""
    if path.is_dir():
        files = [file for file in path.iterdir() if file.suffix.lower() in _IMAGE_SUFFIXES]
    else:
        files = [Path(name) for name in glob.glob(str(path))]  # noqa: PTH207 (Path.glob takes no absolute pattern)
    files = [f for f in files if f.is_file() and f.name[0] != "." and f.suffix.lower() not in _SIDECARS]
    described = {file.with_suffix("") for file in files if file.suffix.lower() == ".hdr"}
    files = [f for f in files if f.suffix.lower() == ".hdr" or not {f, f.with_suffix("")} & described]
    return sorted(files, key=lambda file: natural_order(str(file.with_suffix(""))))


def stack(path: Path, files: list[Path], open_file: Callable[[Path], Raster]) -> Raster:
    if not files:
        problem = (
            "is a folder with no image in it" if path.is_dir() else "does not exist, and matches no file"
        )
        raise MissingFileError(f"{path} {problem}. Check the path; relative ones start at {Path.cwd()}.")
    chosen = _bands_of_a_folder(files) if path.is_dir() else files
    if len(chosen) == len(files) == 1:
        return open_file(files[0])
    parts = [open_file(file) for file in chosen]
    names = [file.name for file in chosen]
    parts = [_as_one_band(file, part) for file, part in zip(chosen, parts, strict=True)]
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
        raster = replace(raster, wavelengths=wavelengths_in_names([file.stem for file in chosen]))
    if moved:
        raster = raster.noting(f"{listed(moved)} resampled to the finest grid, by nearest neighbour")
    if others := [file.name for file in files if file not in chosen]:
        raster = raster.doubting(f"Left out {listed(others)} of {path}. A pattern such as '*.tif' takes all.")
    return raster


def _bands_of_a_folder(files: list[Path]) -> list[Path]:
    """The files whose names differ only in their numbers, if most do."""
    files = [file for file in files if not _NOT_A_BAND.search(file.stem)] or files
    family = next(iter(families(file.name for file in files)), [])
    return [file for file in files if file.name in family] if 2 * len(family) > len(files) else files


def _as_one_band(file: Path, part: Raster) -> Raster:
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
        "images with no quotes, as in FOLDER/*.hdr; or quote a pattern for the bands alone: 'FOLDER/band_*.tif'."
    )


def _pixel_size(part: Raster) -> float:
    if part.georeference is None:
        return 1 / (part.shape[0] * part.shape[1])
    a, b, _, d, e, _ = part.georeference.transform
    return abs(a * e - b * d)
