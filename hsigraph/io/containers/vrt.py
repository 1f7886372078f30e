"""GDAL's virtual rasters: stacks and mosaics of local files.

They are put together here and never handed to GDAL, whose VRTs can run code and reach the network.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree import ElementTree

import numpy as np
from numpy.typing import NDArray

from hsigraph.errors import InputError
from hsigraph.io.containers.pam import described_bands
from hsigraph.io.documents import read_xml
from hsigraph.io.files import first_bytes
from hsigraph.rasters.georeference import Georeference, epsg, from_gdal_order
from hsigraph.rasters.raster import Raster

_SOURCES = ("SimpleSource", "ComplexSource")
_COMPUTING = re.compile(r"PixelFunction.*|.*Source|LUT|Exponent|ColorTableComponent|.*Options|SourceDataset")
_DEEPEST = 4
_MOST_BANDS = 65_535
_MOST_IMAGES = 100_000
_ADVICE = (
    "Only stacks and mosaics of local raster files are read. If you trust it, convert it with gdal_translate."
)


class _Span(NamedTuple):
    """A stretch of a source along one axis, and the stretch of the VRT that it fills."""

    start: float
    length: float
    target_start: float
    target_length: float

    def sample(self, wanted: NDArray[Any], side: int) -> tuple[NDArray[np.bool_], NDArray[Any]]:
        """Which of the VRT's ``wanted`` pixels it covers, and the source's nearest pixel to each of those."""
        centres = wanted + 0.5 - self.target_start
        nearest = np.floor(self.start + centres * self.length / self.target_length).astype(int)
        covered = (centres >= 0) & (centres < self.target_length) & (nearest >= 0) & (nearest < side)
        return covered, nearest[covered]


@dataclass(frozen=True)
class _Source:
    """One band of a file, and where it goes."""

    raster: Raster
    band: int
    rows: _Span
    cols: _Span
    no_data: float
    scale: float
    offset: float

    def paint(
        self, image: NDArray[Any], wanted: list[NDArray[Any]], read: Callable[..., NDArray[Any]]
    ) -> None:
        covered_rows, rows = self.rows.sample(wanted[0], self.raster.shape[0])
        covered_cols, cols = self.cols.sample(wanted[1], self.raster.shape[1])
        if not (len(rows) and len(cols)):
            return
        window = read(self.raster, (int(rows[0]), int(rows[-1]) + 1), (int(cols[0]), int(cols[-1]) + 1))
        values = window[..., self.band][np.ix_(rows - rows[0], cols - cols[0])]
        known = (np.asarray(values) != self.no_data) & ~np.ma.getmaskarray(values)
        scaled = np.asarray(values, np.float32) * self.scale + self.offset
        place = np.ix_(covered_rows, covered_cols)
        image[place] = np.where(known, scaled, image[place])


def is_vrt(start: bytes) -> bool:
    return b"<VRTDataset" in start


def open_vrt(path: Path, open_image: Callable[[Path], Raster]) -> Raster:
    """Each file is opened once for each depth, however many of the VRTs within name it."""

    @cache
    def with_count(file: Path, depth: int) -> tuple[Raster, int]:
        """Also how many images one window may have to read."""
        if not is_vrt(first_bytes(file)):
            return open_image(file), 1
        if depth > _DEEPEST:
            raise InputError(
                f"{path} has VRTs that name each other, or lie over {_DEEPEST} deep within it, which is the limit. "
                "Build it again from the images."
            )
        counts: list[int] = []

        def open_source(source: Path) -> Raster:
            raster, count = with_count(source, depth + 1)
            counts.append(count)
            return raster

        raster = _assembled(file, cache(open_source))
        if sum(counts) > _MOST_IMAGES:
            raise InputError(f"{path} reads over {_MOST_IMAGES:,} images, which is the limit. {_ADVICE}")
        return raster, sum(counts)

    return with_count(path, 0)[0]


def _assembled(path: Path, opened: Callable[[Path], Raster]) -> Raster:
    root = _checked(path)
    shape = (int(root.attrib["rasterYSize"]), int(root.attrib["rasterXSize"]))
    bands = root.findall("VRTRasterBand")
    sources = [[_source(path, part, opened) for part in band if part.tag in _SOURCES] for band in bands]
    fills = [np.float32(band.findtext("NoDataValue") or "nan") for band in bands]

    def read(rows: slice, cols: slice) -> NDArray[Any]:
        wanted = [np.arange(*part.indices(side)) for part, side in zip((rows, cols), shape, strict=True)]
        cube = np.full((len(bands), *map(len, wanted)), np.nan, np.float32)
        window = cache(lambda raster, down, across: raster.read(slice(*down), slice(*across)))
        for image, parts, fill in zip(cube, sources, fills, strict=True):
            for source in parts:
                source.paint(image, wanted, window)
            image[image == fill] = np.nan
        return cube.transpose(1, 2, 0)

    roles = [band.findtext("ColorInterp") for band in bands]
    raster = Raster(
        format="VRT",
        shape=(*shape, len(bands)),
        dtype=np.dtype(np.float32),
        read=read,
        alpha_band=roles.index("Alpha") if "Alpha" in roles else None,
        scale=np.array([float(band.findtext("Scale") or 1) for band in bands]),
        offset=np.array([float(band.findtext("Offset") or 0) for band in bands]),
        georeference=_georeference(root),
    )
    return raster.completed(described_bands(path, root, bands))


def _checked(path: Path) -> ElementTree.Element:
    root = read_xml(path)
    for element in root.iter():
        if element.get("subClass") not in (None, "VRTSourcedRasterBand") or (
            element.tag not in _SOURCES and _COMPUTING.fullmatch(element.tag)
        ):
            raise InputError(
                f"{path} computes its values ({element.get('subClass', element.tag)}). {_ADVICE}"
            )
    sides = (root.get(key, "").strip() for key in ("rasterYSize", "rasterXSize"))
    if root.find("VRTRasterBand") is None or not all(re.fullmatch(r"[1-9]\d{0,8}", side) for side in sides):
        raise InputError(f"{path} does not give its bands and its size. Build it again from the images.")
    if len(root.findall("VRTRasterBand")) > _MOST_BANDS:
        raise InputError(f"{path} has over {_MOST_BANDS:,} bands, which is the limit. Build it of fewer.")
    return root


def _source(path: Path, element: ElementTree.Element, opened: Callable[[Path], Raster]) -> _Source:
    name = (element.findtext("SourceFilename") or "").strip()
    relative = element.find("SourceFilename[@relativeToVRT='1']") is not None
    file = path.parent / name if relative else Path(name)
    if re.match(r"/vsi|[\\/]{2}|\w{2,}:", name) or not file.is_file():
        raise InputError(f"{path} names {name!r}, which is not a local file. {_ADVICE}")
    raster = opened(file.resolve())
    band = int(element.findtext("SourceBand") or 1) - 1
    if band not in range(raster.shape[2]):
        raise InputError(
            f"{path} wants band {band + 1} of {name}, which has {raster.shape[2]}. Build it again."
        )
    return _Source(
        raster,
        band,
        rows=_span(element, "y", raster.shape[0]),
        cols=_span(element, "x", raster.shape[1]),
        no_data=float(element.findtext("NODATA") or "nan"),
        scale=float(element.findtext("ScaleRatio") or 1),
        offset=float(element.findtext("ScaleOffset") or 0),
    )


def _span(element: ElementTree.Element, axis: str, side: int) -> _Span:
    def stretch(tag: str) -> tuple[float, float]:
        if (box := element.find(tag)) is None:
            return 0, side
        return float(box.attrib[f"{axis}Off"]), float(box.attrib[f"{axis}Size"])

    return _Span(*stretch("SrcRect"), *stretch("DstRect"))


def _georeference(root: ElementTree.Element) -> Georeference | None:
    if not (numbers := root.findtext("GeoTransform")):
        return None
    system = (root.findtext("SRS") or "").strip()
    if code := re.fullmatch(r"(?i)epsg:(\d+)", system):
        system = epsg(code[1])
    crs = system if "[" in system else None  # only WKT: GDAL would fetch a URL
    return from_gdal_order(numbers.split(","), crs)
