"""ENVI images and spectral libraries. GDAL refuses many real headers, so it only interprets their map info."""

from dataclasses import replace
from pathlib import Path

from hsigraph.errors import InputError, check_choice
from hsigraph.io.containers.envi_header import Header, format_header
from hsigraph.io.containers.raw import INTERLEAVES, Layout, raw_reader
from hsigraph.rasters.georeference import Georeference
from hsigraph.rasters.raster import Raster

_MAP_KEYS = ("map info", "projection info", "coordinate system string")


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
        major_padding=_padding(header, "major frame offsets"),
        minor_padding=_padding(header, "minor frame offsets"),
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
        raster = raster.noting("the header gives no interleave, so it is taken as bsq")
    if "byte order" not in header.entries and header.dtype.itemsize > 1:
        raster = raster.noting("the header gives no byte order, so it is taken as little-endian")
    return raster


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
            return found
