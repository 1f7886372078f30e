"""ENVI headers: finding them, reading them as sensors write them, and writing them plainly."""

import re
import unicodedata
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hsigraph.errors import InputError, MissingFileError
from hsigraph.io.containers.signatures import is_binary
from hsigraph.io.documents import read_document
from hsigraph.io.files import first_bytes
from hsigraph.io.inputs import named_in
from hsigraph.io.tables.encodings import decode
from hsigraph.io.tables.text import number
from hsigraph.rasters.names import names_an_axis, numbers_in, wavelengths_in_names
from hsigraph.rasters.units import SpectralAxis, spectral_axis, unit_in_name

_ENTRY = re.compile(r'^([^=\n;#{}]++)=(?:\s*+"?\{([^}]*+)(\}?)|([^\n]*))', re.MULTILINE)
# Keys that cameras and scripts write in place of ENVI's own.
_VARIANTS = {
    "wavelength units": ("wavelength unit", "wavelengths units", "wavelengthunits"),
    "bbl": ("bad band list", "bad bands list", "badbandlist", "good wavelengths"),
    "data ignore value": (
        "data ignore",
        "ignore value",
        "nodata",
        "nodata value",
        "no data value",
        "fill value",
    ),
    "byte order": ("byteorder",),
    "header offset": ("headeroffset",),
}
_QUOTES = "\"'\u201c\u201d\u2018\u2019"
DATA_TYPES = {1: "u1", 2: "i2", 3: "i4", 4: "f4", 5: "f8", 12: "u2", 13: "u4", 14: "i8", 15: "u8"}
_DATA_SUFFIXES = (
    "",
    ".img",
    ".dat",
    ".raw",
    ".bsq",
    ".bil",
    ".bip",
    ".sli",
    ".bin",
    ".cube",
    ".hyspex",
    ".envi",
    ".flt",
    ".tif",
    ".tiff",
    ".jp2",
    ".pix",
)


class Header:
    """The entries of a header, under lower-case keys. Empty values count as absent."""

    def __init__(self, text: str, source: object = "The header") -> None:
        self.source = source
        self.entries: dict[str, str] = {}
        self.contradicted: list[str] = []
        text = re.sub(r"^[ \t]*+;.*$", "", text.replace("\u00a0", " "), flags=re.MULTILINE)
        for entry in _ENTRY.finditer(text):
            key, listed, closing, plain = entry.groups("")
            key = " ".join(key.lower().replace("_", " ").split())
            if listed and not closing:
                raise InputError(
                    f"{source}: the list {key[:50]!r} has no closing brace. The header may be cut short."
                )
            if value := (listed or plain).strip():
                if self.entries.get(key, value) != value:
                    self.contradicted.append(key)
                self.entries[key] = value
        for key, variants in _VARIANTS.items():
            if key not in self.entries and (found := [name for name in variants if name in self.entries]):
                self.entries[key] = self.entries[found[0]]

    @classmethod
    def read(cls, path: Path) -> "Header":
        return cls(header_text(path), path)

    def word(self, key: str, default: str = "") -> str:
        """Without the comment, the quotes or the full stop that a person may have added."""
        value = re.split(r"[;#]", self.entries.get(key, default), maxsplit=1)[0]
        return unicodedata.normalize("NFKC", value).strip().strip(_QUOTES).rstrip(".").lower()

    def items(self, key: str) -> list[str]:
        return [item.strip() for item in self.entries.get(key, "").split(",") if item.strip()]

    def numbers(self, key: str, count: int) -> NDArray[np.float64] | None:
        if key not in self.entries:
            return None
        text = re.sub(r"[;#].*", "", self.entries[key]).replace("\u2212", "-")
        items = [item[0] for item in islice(re.finditer(rf"[^,\s\[\]{_QUOTES}]+", text), count + 10**6)]
        if len(items) > count > 1 and len(spaced := text.split(None, count)) == count:  # decimal commas
            items = [item.strip(",").replace(",", ".") for item in spaced]
        values = [number(item) for item in items] if len(items) == count else [None]
        if None in values:
            raise InputError(
                f"{self.source}: {key!r} must hold {count} number(s), but has {len(items)} item(s) "
                f"({self.entries[key][:30]!r}). Correct or remove that entry."
            )
        return np.array(values, dtype=np.float64)

    def number(self, key: str) -> float | None:
        values = self.numbers(key, 1)
        return None if values is None else float(values[0])

    def integer(self, key: str, default: int | None = None, minimum: int = 0) -> int:
        value = self.number(key) if key in self.entries else default
        if value is None:
            raise InputError(f"{self.source} has no {key!r}. Add a line such as '{key} = N'.")
        if not minimum <= value < np.inf or value % 1:
            raise InputError(
                f"{self.source}: {key!r} must be a whole number of at least {minimum}, not {value:g}."
            )
        return int(value)

    @property
    def shape(self) -> tuple[int, int, int]:
        return (
            self.integer("lines", minimum=1),
            self.integer("samples", minimum=1),
            self.integer("bands", minimum=1),
        )

    @property
    def dtype(self) -> np.dtype[Any]:
        code = self.integer("data type")
        order = self.integer("byte order", 0)
        if code not in DATA_TYPES or order > 1:
            raise InputError(
                f"{self.source}: data type {code} with byte order {order} is not a type of real number."
            )
        return np.dtype("<>"[order] + DATA_TYPES[code])

    def axis(self, count: int) -> SpectralAxis:
        if key := self._axis_key(count):
            return spectral_axis(
                self.numbers(key, count), unit_in_name(key, "", self.word("wavelength units"))
            )
        return SpectralAxis()

    def _axis_key(self, count: int) -> str | None:
        if "wavelength" in self.entries:
            return "wavelength"
        keys = filter(names_an_axis, self.entries)
        return next((key for key in keys if len(numbers_in(self.entries[key])) == count), None)

    def band_metadata(self, n_bands: int) -> dict[str, Any]:
        """What it says about the values, as fields of a ``Raster``. A GeoTIFF may have such a sidecar."""
        good = self.numbers("bbl", n_bands)
        gain = self.numbers("data gain values", n_bands)
        offset = self.numbers("data offset values", n_bands)
        factor = self.number("reflectance scale factor") or 1
        names = self.items("band names")
        wavelengths, unit = self.axis(n_bands)
        names = names if len(names) == n_bands else [""]
        unfit = [key for key in self.entries if names_an_axis(key)] if not self._axis_key(n_bands) else []
        fields = {
            "unused": tuple(f"{self.source}: {key!r} has not one number for each band" for key in unfit[:1])
            or None,
            "wavelengths": wavelengths_in_names(names) if wavelengths is None else wavelengths,
            "wavelength_unit": None if wavelengths is None else unit,
            "widths": self._widths(wavelengths, n_bands),
            "bad_bands": None if good is None else {"flagged by the header's bbl": good == 0},
            "alpha_band": n_bands - 1 if names[-1].lower() == "alpha" else None,
            "band_names": tuple(names) if any(names) else None,
            "no_data": self.number("data ignore value"),
            "scale": None if gain is None and factor == 1 else (1 if gain is None else gain) / factor,
            "offset": None if offset is None else offset / factor,
            "class_names": dict(enumerate(self.items("class names") or self.items("spectra names"))) or None,
        }
        return {key: value for key, value in fields.items() if value is not None}

    def _widths(self, nanometres: Any, n_bands: int) -> Any:
        """``fwhm``, which is in the wavelengths' unit. Only a library needs it, so a faulty one is passed over."""
        try:
            widths = self.numbers("fwhm", n_bands)
            stated = self.numbers(self._axis_key(n_bands) or "", n_bands)
        except InputError:
            return None
        if nanometres is None or widths is None or stated is None or not ((widths > 0) & (stated > 0)).all():
            return None
        return widths * nanometres / stated


def format_header(entries: dict[str, Any]) -> str:
    """The text of a header. A list goes in braces, on one line."""
    lines = ["ENVI"]
    for key, value in entries.items():
        if isinstance(value, list):
            words = ", ".join(map(str, value)).split()
            value = "{" + " ".join(words) + "}"
        lines.append(f"{key} = {value}")
    return "\n".join(lines) + "\n"


def header_text(path: Path) -> str:
    if is_binary(first_bytes(path)):
        raise InputError(
            f"{path} is binary, not a text header. It may be damaged, or of another format that uses .hdr "
            "(Analyze, Radiance). Copy the header again, or convert the image to ENVI or GeoTIFF."
        )
    raw = read_document(path)
    return decode(raw, path if b"names" in raw.lower() else None)  # only names are shown


def find_pair(path: Path) -> tuple[Path | None, Path]:
    """The header, if there is one, and the data file, given either of them. Letter case does not matter."""

    def first(stem: str, suffixes: tuple[str, ...]) -> Path | None:
        found = named_in(path.parent, *(stem + suffix for suffix in suffixes))
        return min(found, key=lambda file: not file.name.startswith(stem), default=None)

    if path.suffix.lower() != ".hdr":
        return first(path.name, (".hdr",)) or first(path.stem, (".hdr",)), path
    if data := first(path.stem, _DATA_SUFFIXES):
        return path, data
    raise MissingFileError(
        f"{path} is a header, but its data file is not beside it. Expected {path.stem} with no extension or with "
        f"one of {' '.join(_DATA_SUFFIXES[1:])}; otherwise name the data file itself."
    )
