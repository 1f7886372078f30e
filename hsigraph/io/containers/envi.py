"""ENVI images and spectral libraries. GDAL refuses many real headers, so it only interprets their map info."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from hsigraph.errors import InputError, check_choice
from hsigraph.io.containers.envi_header import Header, format_header
from hsigraph.io.containers.raw import INTERLEAVES, Layout, raw_reader
from hsigraph.rasters.georeference import Georeference, with_a_name
from hsigraph.rasters.raster import Raster

_MAP_KEYS = ("map info", "projection info", "coordinate system string")
_DECISIVE_KEYS = {
    "samples",
    "lines",
    "bands",
    "data type",
    "interleave",
    "byte order",
    "header offset",
    "map info",
}
_DECISIVE_KEYS |= {"wavelength", "wavelength units", "bbl", "data ignore value", "reflectance scale factor"}
_PCI_BLOCK = 512


def open_envi(header: Header, data: Path) -> Raster:
    shape = header.shape
    interleave = check_choice(f"{header.source}: interleave", header.word("interleave", "bsq"), INTERLEAVES)
    if is_library := "library" in header.word("file type") or data.suffix.lower() == ".sli":
        shape = (shape[0], 1, shape[1])
        interleave = "bip"
    layout = Layout(
        shape=shape,
        dtype=header.dtype,
        interleave=interleave,
        offset=header.integer("header offset", 0),
        major_padding=_major_padding(header, shape, interleave),
        minor_padding=_padding(header, "minor frame offsets"),
        ends_the_file=header.word("file type") != "pci",
    )
    raster = Raster(
        format="ENVI spectral library" if is_library else f"ENVI {interleave}",
        shape=shape,
        dtype=header.dtype,
        read=raw_reader(data, layout, gzipped=bool(header.integer("file compression", 0))),
        georeference=map_info(header),
        is_table=is_library,
        **header.band_metadata(shape[2]),
    )
    if is_library and len(raster.class_names) == shape[0]:
        raster = replace(raster, sample_ids=tuple(raster.class_names.values()))
    if "interleave" not in header.entries and shape[2] > 1 and not is_library:
        raster = raster.doubting(
            f"{header.source} gives no interleave, so it is taken as bsq. If it is not, add 'interleave = bil' or bip."
        )
    if "byte order" not in header.entries and header.dtype.itemsize > 1:
        raster = raster.noting("the header gives no byte order, so it is taken as little-endian")
    return replace(raster, doubts=(*raster.doubts, *_unused_entries(header)))


def _unused_entries(header: Header) -> Iterator[str]:
    for key in dict.fromkeys(header.contradicted):
        if key in _DECISIVE_KEYS:
            yield f"{header.source} gives {key!r} twice, and the last is taken. Remove the wrong one."
    if "data reflectance gain values" in header.entries:
        yield f"{header.source}: 'data reflectance gain values' is not applied. For that, name it 'data gain values'."
    keys = sorted({"geo points", "rpc info"} & set(header.entries))
    if keys and "map info" not in header.entries:
        yield f"{header.source}: {keys[0]!r} is not used, so the maps are not georeferenced. Warp the image first."
    if "read procedures" in header.entries and header.word("file type") != "pci":
        yield f"{header.source} names its own 'read procedures', but is read as a plain cube. Check its picture."


def _major_padding(header: Header, shape: tuple[int, int, int], interleave: str) -> tuple[int, int]:
    """A PCI file that is interleaved by pixel starts each line on a new block."""
    if header.word("file type") == "pci" and interleave == "bip":
        return 0, -shape[1] * shape[2] * header.dtype.itemsize % _PCI_BLOCK
    return _padding(header, "major frame offsets")


def _padding(header: Header, key: str) -> tuple[int, int]:
    if (numbers := header.numbers(key, 2)) is None:
        return 0, 0
    if not ((numbers >= 0) & (numbers % 1 == 0)).all():
        raise InputError(f"{header.source}: {key!r} must be two whole numbers of bytes. Correct that entry.")
    return int(numbers[0]), int(numbers[1])


def map_entries(header: Header) -> dict[str, list[str]]:
    """The entries that place the image, ready for ``format_header``."""
    return {key: [header.entries[key]] for key in _MAP_KEYS if key in header.entries}


def map_info(header: Header) -> Georeference | None:
    if "map info" not in header.entries:
        return None
    from rasterio.io import MemoryFile

    from hsigraph.io.containers.gdal import georeference_of, quietly

    layout = {"samples": 2, "lines": 2, "bands": 1, "data type": 1, "interleave": "bsq", "byte order": 0}
    text = format_header(layout | map_entries(header))
    with MemoryFile(bytes(4), filename="a.img") as image, quietly():
        folder = image.name.split("/")[2]
        with MemoryFile(text.encode(), dirname=folder, filename="a.hdr"), image.open() as dataset:
            if (found := georeference_of(dataset)) is None:
                raise InputError(f"{header.source}: 'map info' cannot be read. Correct or remove that entry.")
            return replace(found, crs=found.crs and with_a_name(found.crs))
