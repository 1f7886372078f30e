"""What instruments and published libraries say in the lines above their numbers."""

import re
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from hsigraph.errors import InputError
from hsigraph.io.files import first_bytes
from hsigraph.io.inputs import declare
from hsigraph.io.tables.sheet import Sheet
from hsigraph.io.tables.text import SETTING
from hsigraph.io.tables.titles import unit_in

_NAME = re.compile(r"(?im)^[^\w\n]*name\s*:[ \t]*(\S.*)")
_X_UNIT = re.compile(r"(?im)^[^\w\n]*(?:x|wavelength)[-_ ]?(?:units?|axis)\s*[:=,;\t](.*)")
_PERCENT = re.compile(r"(?im)^[^\w\n]*y[-_ ]?units?\s*[:=].*(percent|%)")
_ENVI_COLUMN = re.compile(r"(?m)^[^\w\n]*Column +\d+: *(.*?)(?:~~.*)?$")
_RENISHAW = re.compile(r"#Wave\s+#Intensity")
_USGS_7 = re.compile(r"\S+ +Record=\s*\d+:\s*(.*)")
_USGS_6 = re.compile(r"\W*USGS Digital Spectral Library(?s:.*)\n-{9,}\n(.*)")
_USGS_INSTRUMENT = re.compile(r" \S+ (AREF|RREF|RTGC|TRAN)$")
_USGS_SPECTROMETERS = ("ASD", "BECK", "NIC4", "AVIRIS")
_LONGEST_SETTING = 300  # characters


@dataclass(frozen=True, eq=False)
class Export:
    """``name`` is that of a file's only spectrum. ``wavelengths`` come from another file, in micrometres."""

    titles: list[str] | None = None
    name: str = ""
    unit: str = ""
    is_percent: bool = False
    wavelengths: NDArray[np.float64] | None = None


def export_of(sheet: Sheet, doubts: list[str]) -> Export:
    text = "\n".join(line[:_LONGEST_SETTING] for line in sheet.preamble)
    n_columns = int(sheet.numeric.sum())
    if "(X++(Y..Y))" in text:
        raise InputError(f"{sheet.path} is JCAMP-DX, which is not read. Export it as a table of x and y.")
    titles = [title.strip() for title in _ENVI_COLUMN.findall(text)]
    if len(titles) == n_columns > 1:
        axis = "band" if re.match(r"(?i)band|index", titles[0]) else f"wavelength {titles[0]}"
        return Export([axis, *titles[1:]], name=titles[1])
    if "Spectra Vista" in text and n_columns == 4:
        return Export(["wavelength (nm)", "reference", "target", "reflectance %"])
    if (found := _USGS_6.match(text)) and n_columns == 3:
        return Export(["wavelength (um)", "reflectance", "std dev"], name=_usgs_name(found[1]))
    if (found := _USGS_7.match(text)) and n_columns == 1:
        return Export(
            ["reflectance"], name=_usgs_name(found[1]), wavelengths=_usgs_wavelengths(sheet, found[1])
        )

    if _RENISHAW.search(text):
        doubts.append(
            f"{sheet.path}: Wave is taken as a Raman shift. If it is not, give it the title Wave (nm)."
        )
        return Export(unit="Raman shift")

    stated = _X_UNIT.findall(text)
    remarks = [line for line in sheet.preamble if not (SETTING.match(line) or re.search(r"[\d,;\t]", line))]
    export = Export(unit=unit_in(stated or remarks), is_percent=bool(_PERCENT.search(text)))
    if name := _NAME.search(text):
        export = replace(export, name=name[1].strip(' \t,;"'))
    if n_columns == 2 and not any(sheet.titles) and (stated or "Spectral Data" in text):
        return replace(export, titles=["wavelength", "value"])
    return export


def describes_bands(path: Path) -> bool:
    """Whether it is one of the files in which USGS lists a spectrometer's bands or a spectrum's errors."""
    is_named_so = re.search(r"(?i)wavelengths|wavenumber|bandpass|resolution|errorbars", path.name)
    return bool(is_named_so) and b"Record=" in first_bytes(path, 200)


def usgs_wavelength_lists(folder: Path) -> list[Path]:
    files = [
        file
        for place in (folder, folder.parent)
        for file in sorted(place.glob("*[Ww]avelengths*.[Tt][Xx][Tt]"))
    ]
    return [declare(file) for file in files if file.is_file() and describes_bands(file)]


def _usgs_name(title: str) -> str:
    return _USGS_INSTRUMENT.sub("", " ".join(title.split()))


def _usgs_wavelengths(sheet: Sheet, title: str) -> NDArray[np.float64] | None:
    """From the file that lists as many, beside the spectrum or above its chapter's folder."""
    files = usgs_wavelength_lists(sheet.path.absolute().parent)
    spectrometer = next((name for name in _USGS_SPECTROMETERS if f" {name}" in title), "")
    # A library that was resampled to a sensor has only that sensor's list, whatever measured the spectrum.
    for group in ([file for file in files if spectrometer in file.name], files):
        lists = {file: Sheet.read(file).values[:, 0] for file in group}
        fitting = {file: values for file, values in lists.items() if len(values) == len(sheet.values)}
        if len({values.tobytes() for values in fitting.values()}) > 1:
            names = " and ".join(file.name for file in fitting)
            raise InputError(
                f"{sheet.path} has no wavelengths, and both {names} could be its. Move one away."
            )
        if fitting:
            return next(iter(fitting.values()))
    return None
