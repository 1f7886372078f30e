"""ENVI's regions of interest as text: remarks that start with a semicolon, and a line for each pixel."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from hsigraph.errors import InputError
from hsigraph.io.files import first_bytes
from hsigraph.io.tables.encodings import decode

_HEADING = re.compile(r"(?:Map|File) [XY]|[^\s,;]+")


@dataclass(frozen=True)
class Regions:
    """``lines`` has each pixel's line number and cells. They come region by region, as many as ``counts`` says."""

    path: Path
    names: list[str]
    counts: list[int]
    size: tuple[int, int] | None
    headings: list[str]
    lines: list[tuple[int, list[str]]]

    @property
    def owners(self) -> NDArray[np.int64]:
        """For each pixel, its region's place in ``names``."""
        return np.repeat(np.arange(len(self.names)), self.counts)

    def as_table(self) -> list[tuple[int, list[str]]]:
        """With each pixel's region in front, as its class."""
        owned = zip(self.owners, self.lines, strict=True)
        body = [(line, [self.names[owner], *cells]) for owner, (line, cells) in owned]
        return [(body[0][0] - 1, ["class", *self.headings]), *body]

    def positions(self) -> NDArray[np.int64]:
        """Rows and columns, from 0. The map coordinates would not do, since they are those of a pixel's corner."""
        titles = [heading.removeprefix("File ") for heading in self.headings]
        if not (self.size and {"X", "Y"} <= set(titles)):
            raise InputError(f"{self.path} does not say where its pixels are. Export their locations too.")
        columns = titles.index("Y"), titles.index("X")
        found = np.array([[cells[column] for column in columns] for _, cells in self.lines], float) - 1
        is_inside = ((found >= 0) & (found < self.size)).all(1)
        if not is_inside.all():
            raise InputError(
                f"{self.path}, line {self.lines[is_inside.argmin()][0]}: that pixel lies outside the file's own "
                "dimensions. Export the regions again, as a Shapefile or a classification image."
            )
        return found.astype(np.int64)


def read_regions(path: Path) -> Regions | None:
    """None for any other file."""
    if not re.match(rb"\W{0,6};\s*(ENVI Output of ROIs|Number of ROIs|ROI name)", first_bytes(path)):
        return None
    text = decode(path.read_bytes(), path)
    numbered = [(number, line.strip()) for number, line in enumerate(text.split("\n"), 1) if line.strip()]
    lines = [(number, line.replace(",", " ").split()) for number, line in numbered if line[0] != ";"]
    names = _remarks("ROI name", text)
    counts = [int(count) for count in _remarks("ROI npts", text) if count.isdecimal()]
    if not lines or len(names) != len(counts) or sum(counts) != len(lines):
        raise InputError(
            f"{path} announces {sum(counts):,} pixels in {len(names)} regions, but lists {len(lines):,}. "
            "Export the regions again."
        )
    headings = _HEADING.findall([line for number, line in numbered if number < lines[0][0]][-1])
    for number, cells in lines:
        if len(cells) != len(headings):
            raise InputError(
                f"{path}, line {number}: there are {len(cells)} values under {len(headings)} headings. "
                "Export the regions again."
            )
    sides = re.search(r"File Dimension:\s*(\d+) x (\d+)", text)
    return Regions(path, names, counts, (int(sides[2]), int(sides[1])) if sides else None, headings, lines)


def _remarks(key: str, text: str) -> list[str]:
    return [value.strip() for value in re.findall(rf"(?m)^\s*;\s*{key}:(.*)", text)]
