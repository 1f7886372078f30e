"""Telling a file's kind by its first bytes, and what to do about the kinds that are not read."""

from pathlib import Path

from hsigraph.errors import InputError

# Named drivers only: some of GDAL's others follow links to other files and hosts.
_DRIVERS = {
    (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"): "GTiff",
    (b"EHFA_HEADER",): "HFA",
    (b"HEAD74", b"HEADER"): "LAN",
    (b"\x89PNG",): "PNG",
    (
        b"\xff\xd8\xff\xe0",
        b"\xff\xd8\xff\xe1",
        b"\xff\xd8\xff\xe2",
        b"\xff\xd8\xff\xdb",
        b"\xff\xd8\xff\xee",
    ): "JPEG",
    (b"\0\0\0\x0cjP  ", b"\xff\x4f\xff\x51"): "JP2OpenJPEG",
}
_UNPACK = "a compressed archive. Unpack it, and name the image inside"
_ADVICE = {
    (b"PK\x03\x04", b"\x1f\x8b", b"7z\xbc\xaf", b"Rar!", b"BZh", b"\xfd7zXZ"): _UNPACK,
    (b"\x0e\x03\x13\x01",): "HDF4. Convert it with h4toh5 or gdal_translate",
    (b"CDF\x05",): "NetCDF with 64-bit data. Convert it with 'nccopy -k nc4'",
    (b"\xd0\xcf\x11\xe0",): "an old Office file. Save it as .xlsx or CSV",
    (b"\x80\x02", b"\x80\x03", b"\x80\x04", b"\x80\x05"): "a pickle, which is never loaded. Use numpy.save",
    (b"%PDF",): "a PDF document. Name the image itself",
    (b"GIF8", b"BM", b"RIFF"): "a picture in a format that is not read. Save it as PNG or TIFF",
    (
        b"SIMPLE  =",
        b"NITF",
        b"GRIB",
        b"PCIDSK",
    ): "in a format that is not read. Convert it with gdal_translate",
    (b"\0\0\x27\x0a", b"SQLite format"): "a vector file or a database. Polygons go in truth= or mask=",
    (b"version https://git-lfs",): "a Git LFS pointer, not the data. Run 'git lfs pull'",
    (
        b"<!doctype html",
        b"<!DOCTYPE html",
        b"<html",
    ): "a web page, as a failed download leaves. Download it again",
}


def gdal_driver(start: bytes) -> str | None:
    return next((driver for marks, driver in _DRIVERS.items() if start.startswith(marks)), None)


def is_binary(start: bytes) -> bool:
    """Text in any encoding has next to no control characters; UTF-16 and UTF-32 add zeros."""
    if start.startswith((b"\xff\xfe", b"\xfe\xff")):
        return False
    n_controls = sum(byte < 32 and byte not in b"\0\t\n\r\f\x1a\x1b" for byte in start)
    return n_controls > 0.02 * len(start) or b"\0" * 8 in start.rstrip(b"\0")


def unreadable(path: Path, start: bytes, *, table: bool = False) -> InputError:
    """The error for a file that no reader takes."""
    if not start:
        return InputError(f"{path} is empty. Copy or download it again.")
    if advice := next((advice for marks, advice in _ADVICE.items() if start.startswith(marks)), None):
        return InputError(f"{path} is {advice}.")
    if start[257:262] == b"ustar":
        return InputError(f"{path} is {_UNPACK}.")
    if table:
        return InputError(f"{path} is binary, not a table. Save it as CSV, or give it its true extension.")
    if start.strip(b"\0") and not is_binary(start):
        return InputError(f"{path} is text, not an image. If it is a table of spectra, name it .csv.")
    return InputError(
        f"{path} is binary, in no format that is read, and has no ENVI header ({path.stem}.hdr) beside it. "
        "If it is a raw cube, put its header there; otherwise convert it to GeoTIFF or ENVI."
    )
