"""ESRI's BIL, BIP, BSQ and FLT files, whose ``.hdr`` has lines such as ``NROWS 100``."""

import re
from pathlib import Path

import numpy as np

from hsigraph.errors import InputError, check_choice
from hsigraph.io.containers.envi_header import Header
from hsigraph.io.containers.raw import INTERLEAVES, Layout, raw_reader
from hsigraph.io.documents import read_text
from hsigraph.io.inputs import named_in
from hsigraph.rasters.georeference import Georeference
from hsigraph.rasters.names import in_nanometres
from hsigraph.rasters.raster import Raster


def is_esri(header_text: str) -> bool:
    return bool(re.search(r"(?im)^[ \t]*+nrows[ \t]++\d", header_text))


def open_esri(path: Path, header_text: str, data: Path) -> Raster:
    listing = re.search(r"(?i)\bwavelengths\s([\d\s.e+-]*+)wavelengths_end", header_text)
    header = Header(re.sub(r"(?m)^[ \t]*+(\w++)[ \t]++(?=\S)", r"\1 = ", header_text), path)
    shape = (
        header.integer("nrows", minimum=1),
        header.integer("ncols", minimum=1),
        header.integer("nbands", 1, 1),
    )
    interleave = header.word("layout") or header.word("interleaving") or data.suffix.lower()[1:]
    interleave = interleave if header.word("layout") or interleave in INTERLEAVES else "bil"
    dtype = _dtype(header, data)
    row = shape[1] * dtype.itemsize
    band_row = header.integer("bandrowbytes", row, minimum=row) if interleave != "bip" else row
    all_bands = shape[2] * band_row
    line = header.integer("totalrowbytes", all_bands, minimum=0 if interleave == "bsq" else all_bands)
    gap = header.integer("bandgapbytes", 0) if interleave == "bsq" else line - all_bands
    layout = Layout(
        shape=shape,
        dtype=dtype,
        interleave=check_choice(f"{path}: LAYOUT", interleave, INTERLEAVES),
        offset=header.integer("skipbytes", 0),
        major_padding=(0, gap),
        minor_padding=(0, band_row - row),
    )
    wavelengths = np.array(listing[1].split(), float) if listing else np.empty(0)
    return Raster(
        format=f"ESRI {interleave}",
        shape=shape,
        dtype=dtype,
        read=raw_reader(data, layout),
        wavelengths=in_nanometres(wavelengths) if len(wavelengths) == shape[2] else None,
        no_data=header.number("nodata" if "nodata" in header.entries else "nodata value"),
        georeference=_georeference(header, shape[0], path),
    )


def _dtype(header: Header, data: Path) -> np.dtype:
    pixel_type = header.word("pixeltype", "float" if data.suffix.lower() == ".flt" else "unsigned")
    bits = header.integer("nbits", 32 if pixel_type == "float" else 8)
    if bits not in (8, 16, 32, 64):
        raise InputError(f"{header.source}: NBITS {bits} is not read. Save it with 8, 16, 32 or 64 bits.")
    order = ">" if header.word("byteorder").startswith("m") else "<"
    kind = {"f": "f", "s": "i"}.get(pixel_type[:1], "u")  # float, signed or unsigned
    return np.dtype(f"{order}{kind}{bits // 8}")


def _georeference(header: Header, n_rows: int, path: Path) -> Georeference | None:
    cell = header.number("cellsize") or 1
    dx = header.number("xdim") or cell
    dy = header.number("ydim") or cell
    # Each pair of keys names a point: this far, in pixels, from the image's top left corner.
    points = {("ulxmap", "ulymap"): (0.5, 0.5), ("xllcorner", "yllcorner"): (0, n_rows)}
    points["xllcenter", "yllcenter"] = (0.5, n_rows - 0.5)
    for keys, (across, down) in points.items():
        x, y = map(header.number, keys)
        if x is not None and y is not None:
            return Georeference((dx, 0.0, x - across * dx, 0.0, -dy, y + down * dy), read_projection(path))
    return None


def read_projection(image: Path) -> str | None:
    """The WKT in the ``.prj`` file beside an image."""
    texts = [read_text(file).strip() for file in named_in(image.parent, f"{image.stem}.prj")]
    return next((text for text in texts if "[" in text), None)
