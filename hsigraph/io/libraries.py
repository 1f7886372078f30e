"""The files of a spectral library: a table, an array, an ENVI library, or a folder of such files."""

import logging
import os
import re
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np

from hsigraph.errors import DataWarning, InputError
from hsigraph.io.arrays import array_reader
from hsigraph.io.containers.envi_header import find_pair
from hsigraph.io.containers.signatures import is_binary
from hsigraph.io.files import FilePath, existing, first_bytes, reading
from hsigraph.io.formats import open_raster
from hsigraph.io.tables.exports import describes_bands
from hsigraph.io.tables.found import SpectralTable
from hsigraph.io.tables.layout import read_spectral_table
from hsigraph.io.tables.notation import FILL_FROM
from hsigraph.io.tables.text import TABLE_SUFFIXES
from hsigraph.rasters.names import listed, natural_order
from hsigraph.rasters.variables import Variables
from hsigraph.rasters.wavelengths import find_wavelengths

logger = logging.getLogger(__name__)

ENDMEMBER_ARRAYS = {"m", "endmembers"}
_MOST_FILES = 20_000
_TEXT_SUFFIXES = (".asc", ".dat", ".dpt", ".prn", ".xy", ".ttt", ".trt")
_ASD_ADVICE = "is in ASD's binary format. Export it as text with ViewSpec Pro"
_ABOUT_THE_LIBRARY = re.compile(r"(?i)read_?me|licen[cs]e|\.ancillary\.|^~\$")


def read_library(path: FilePath, *, is_logged: bool = True) -> list[SpectralTable]:
    """Its spectra in order, as tables whose spectra share their wavelengths."""
    path = existing(path, folder_too=True)
    with reading(path):
        is_folder = path.is_dir() and not array_reader(path)
        tables, doubts = _from_folder(path) if is_folder else _from_one_file(path)
    for doubt in doubts:
        warnings.warn(doubt, DataWarning, stacklevel=3)
    layouts = listed(list(dict.fromkeys(table.layout for table in tables)), 3)
    if is_logged:
        logger.info("Library: %d spectra; %s", sum(len(table.values) for table in tables), layouts)
    return [part for table in tables for part in table.by_wavelengths()]


def _from_one_file(path: Path) -> tuple[list[SpectralTable], list[str]]:
    table = _from_file(path)
    if len(table.values) == 1 and not table.names and _is_text(path):
        table = replace(table, names=[_name_of(path)])
    return [table], table.doubts


def _from_file(path: Path) -> SpectralTable:
    if path.suffix.lower() == ".asd":
        raise InputError(f"{path} {_ASD_ADVICE}.")
    if _is_text(path):
        return read_spectral_table(path, is_library=True)
    if read_variables := array_reader(path):
        return _from_arrays(path, read_variables(path))
    raster = open_raster(path)
    if not raster.is_table:
        raise InputError(f"{path} is an image, not a library of spectra.")
    values = raster.values(slice(None), slice(None))[:, 0].astype(np.float64)
    return SpectralTable(
        values=np.where(np.abs(values) < FILL_FROM, values, np.nan),
        layout=raster.format,
        wavelengths=raster.wavelengths,
        wavelength_unit=raster.wavelength_unit,
        names=list(raster.class_names.values()),
        good_bands=raster.good_bands,
    )


def _is_text(path: Path) -> bool:
    if path.suffix.lower() in _TEXT_SUFFIXES:
        return not is_binary(first_bytes(path)) and find_pair(path)[0] is None
    return path.suffix.lower() in TABLE_SUFFIXES


def _from_arrays(path: Path, file: Variables) -> SpectralTable:
    tables = {name: a for name, a in file.arrays.items() if a.is_numeric and a.ndim == len(a.long_sides) == 2}
    named = [name for name in tables if name.lower() in (*ENDMEMBER_ARRAYS, "spectra")]
    named = named or [name for name in tables if name.lower() == "library"] or list(tables)
    if len(named) != 1:
        raise InputError(
            f"{path} must hold one matrix of spectra, or name it 'endmembers'; it has {list(tables)}."
        )
    values = tables[named[0]].whole().astype(np.float64)
    found = find_wavelengths(file, named[0])
    values = values.T if found and values.shape[1] != len(found[0]) else values
    names, classes = (
        next((texts for key in keys if len(texts := file.texts(key)) == len(values)), [])
        for keys in (["names"], [f"{named[0]}_class", "classes"])
    )
    wavelengths = found[0] if found else None
    return SpectralTable(
        values=values, layout="an array", wavelengths=wavelengths, names=names or classes, classes=classes
    )


def _from_folder(folder: Path) -> tuple[list[SpectralTable], list[str]]:
    """A file that cannot be read is left out, since such a folder often holds notes and lists too."""
    tables: dict[Path, SpectralTable] = {}
    failures: dict[Path, str] = {}
    for file in _files_of_spectra(folder):
        try:
            with reading(file):
                tables[file] = _as_part_of(folder, file, _from_file(file))
        except InputError as error:
            failures[file] = str(error)
    if any(table.wavelengths is not None for table in tables.values()):
        failures |= {
            file: f"{file} has no wavelengths." for file in tables if tables[file].wavelengths is None
        }
    elif len({table.values.shape[1] for table in tables.values()}) > 1:
        raise InputError(f"The files in {folder} have no wavelengths, and differ in length. Add wavelengths.")
    kept = [table for file, table in tables.items() if file not in failures]
    cause = next(iter(failures.values()), "Give a folder with a text file for each spectrum.")
    if not kept:
        raise InputError(f"{folder} holds no spectra that can be read. {cause}")
    if len(units := {table.wavelength_unit for table in kept}) > 1:
        raise InputError(
            f"{folder} mixes spectra in {' and '.join(sorted(units))}. Keep one kind in a folder."
        )

    doubts = [doubt for table in kept for doubt in table.doubts]
    if len(doubts) > 3:
        doubts = [*doubts[:2], f"{doubts[2]} There are {len(doubts) - 3} more such remarks on {folder}."]
    if failures:
        doubts.append(f"Left out {listed([file.name for file in failures])} of {folder}. {cause}")
    return kept, doubts


def _files_of_spectra(folder: Path) -> list[Path]:
    suffixes = (*TABLE_SUFFIXES, *_TEXT_SUFFIXES, ".sli", ".asd")
    files: list[Path] = []
    for place, folders, names in os.walk(folder):
        folders[:] = [name for name in folders if not name.startswith((".", "__MACOSX"))]
        files += [Path(place, name) for name in names if not name.startswith(".")]
        if len(files) > _MOST_FILES:
            raise InputError(
                f"{folder} holds over {_MOST_FILES:,} files, the most for a library. Give a part of it."
            )
    files = [file for file in files if file.suffix.lower() in suffixes and file.is_file()]
    files = [file for file in files if not (_ABOUT_THE_LIBRARY.search(file.name) or describes_bands(file))]
    return sorted(files, key=lambda file: natural_order(str(file)))


def _as_part_of(folder: Path, file: Path, table: SpectralTable) -> SpectralTable:
    """Named, classed by its subfolder, and with percentages as fractions, so that all the files have one scale."""
    n_spectra = len(table.values)
    names = table.names
    if len(names) != n_spectra or (n_spectra == 1 and table.is_named_by_title):
        names = [_name_of(file)] * n_spectra
    classes = table.classes or ([] if file.parent == folder else [file.parent.name] * n_spectra)
    return replace(
        table, names=names, classes=classes, values=table.values / 100 if table.is_percent else table.values
    )


def _name_of(file: Path) -> str:
    return re.sub(r"(?i)\.(spectrum|asd)(\.\w+)?$", "", file.stem)
