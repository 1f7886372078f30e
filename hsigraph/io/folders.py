"""Which of a folder's files are its image: a product's bands, a camera's capture, or a file for each band."""

import re
from pathlib import Path
from typing import NamedTuple

from hsigraph.errors import InputError, MissingFileError
from hsigraph.io.products import FOLDERS
from hsigraph.io.stacks import band_files
from hsigraph.rasters.names import families, listed

_PICTURES = (".png", ".jpg", ".jpeg")
_CONTAINERS = (".h5", ".he5", ".hdf5", ".hspy", ".mat", ".npz", ".vrt")
_NOT_A_BAND = re.compile(r"(?i)preview|thumb|quicklook|browse|mask|truth|label|(^|_)(qa|scl|tci|gt|rgb)(_|$)")
_REFERENCE = re.compile(r"(?i)(white|dark)[\W_]?ref|(^|_)(white|dark)(_|$)")
_OF_RESULTS = ("outputs", "multirun")
_WRAPPERS = 3  # folders that hold only the next, as unpacking an archive leaves them


class Choice(NamedTuple):
    """``notes`` and ``doubts`` are as a ``Raster``'s."""

    files: list[Path]
    notes: tuple[str, ...] = ()
    doubts: tuple[str, ...] = ()


def stands_for_its_folder(file: Path) -> bool:
    """Other programs open a product by its metadata file."""
    if file.name.lower() == "manifest.xml":
        return (file.parent / "capture").is_dir()
    return any(re.fullmatch(product.METADATA, file.name, re.IGNORECASE) for product in FOLDERS)


def choose_files(folder: Path, named: Path | None = None, depth: int = 0) -> Choice:
    """``named`` is a product's metadata file. It tells which is meant, of several products in one folder."""
    images = band_files(folder)
    if named:
        prefix = re.sub(r"(?i)(MTL|METADATA).*", "", named.name)
        images = [file for file in images if file.name.startswith(prefix)] or images
    for product in FOLDERS:
        if files := product.images_of(folder, images):
            others = [file.name for file in images if file not in files]
            return Choice(
                files, notes=(f"left out the product's other layers: {listed(others)}",) if others else ()
            )
    if (folder / "capture").is_dir() and all(map(_is_picture, images)):
        return _capture(folder)
    images = images or sorted(file for file in folder.glob("[!.]*") if file.suffix.lower() in _CONTAINERS)
    files = likely_bands(images)
    are_bands = bool(families(file.name for file in files))
    inner = sorted(part for part in folder.glob("[!._]*") if part.is_dir() and part.name not in _OF_RESULTS)
    if not are_bands and all(map(_is_picture, files)):
        with_cubes = [part for part in inner if not all(map(_is_picture, band_files(part)))]
        inner = with_cubes or ([] if files else inner)
        if len(inner) == 1 and depth < _WRAPPERS:
            choice = choose_files(inner[0], depth=depth + 1)
            notes = (f"read from the folder {inner[0].name}", *choice.notes)
            return Choice(choice.files, notes, choice.doubts + _left_out(folder, images))
        if inner:
            raise InputError(
                f"{folder} has no cube itself, but has the folders {listed([part.name for part in inner])}. "
                f"Name one, or all of them as {folder / '*'}."
            )
    if not files:
        raise MissingFileError(
            f"{folder} is a folder with no image in it. Check the path; relative ones start at {Path.cwd()}."
        )
    unread = [file for file in images if file not in files and not _REFERENCE.search(file.stem)]
    return Choice(files, doubts=_left_out(folder, unread))


def _capture(folder: Path) -> Choice:
    """Specim's cameras keep the counts in capture/, a preview beside that, and any reflectance in results/."""
    computed = sorted(folder.glob("*/REFLECTANCE*.hdr"))
    images = [file for file in band_files(folder / "capture") if file not in computed]
    files = likely_bands(images) or computed
    if len(files) != 1:
        raise InputError(
            f"{folder / 'capture'} has {len(files)} captures. Name the header of the one you mean."
        )
    doubts = [
        f"The capture is read, and not the camera's reflectance. For that, name {file}."
        for file in computed
        if file not in files
    ]
    return Choice(files, notes=(f"the folder's capture is {files[0].name}",), doubts=tuple(doubts))


def likely_bands(files: list[Path]) -> list[Path]:
    """The files whose names differ only in their numbers, if most do. Pictures give way to any other format."""
    for unlikely in (_NOT_A_BAND, _REFERENCE):
        files = [file for file in files if not unlikely.search(file.stem)] or files
    family = next(iter(families(file.name for file in files)), [])
    if 2 * len(family) > len(files):
        return [file for file in files if file.name in family]
    return [file for file in files if not _is_picture(file)] or files


def _is_picture(file: Path) -> bool:
    return file.suffix.lower() in _PICTURES


def _left_out(folder: Path, files: list[Path]) -> tuple[str, ...]:
    names = listed([file.name for file in files])
    return (f"Left out {names} of {folder}. A pattern such as '*.tif' takes all.",) if files else ()
