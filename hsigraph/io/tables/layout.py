"""Which cells of a table are spectra, which way they run, and what the other cells are."""

import re
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hsigraph.errors import InputError
from hsigraph.io.tables.sheet import Sheet
from hsigraph.io.tables.text import number
from hsigraph.rasters.conventions import array_raster
from hsigraph.rasters.names import families, in_nanometres, is_count, listed, wavelengths_in_names
from hsigraph.rasters.raster import Raster

_AXIS = re.compile(
    r"(?i)(wave|lambda|micro|\u03bb).*|(wl|wvl|nm|[u\u00b5\u03bc]m|cm-1|bands?|channel)([\W_]+\D*)?"
)
_CORNER = re.compile(r"(?i)|name|class|material|label|id|sample")
_INDEX = re.compile(r"(?i)|unnamed.*|index|idx|no\.?|n|#|(.*[ _.]|f|object|sample|point|pixel)?id")
_ABOUT = re.compile(
    r"(?i)((map|pixel|file|utm|image)[ _]?)?[xy]|z|row|col(umn)?|line|sample|pixel|lat(itude)?|lon(g|gitude)?"
    r"|(east|north)ing|name|(class|label).*|target|gt|truth|group|type|category|cluster|date|time.*|year"
)
_TOTAL = re.compile(
    r"(?i)((grand |sub)?totals?|sum|mean|average|avg|median|std|stdev|sd|min|max|count|fwhm)\W*"
)
_UNIT = re.compile(r"(?i)wavenumber|cm-1|micro|nano|(?<![a-z])[nu\u00b5\u03bc]m(?![a-z])")
_LONG_AXIS = 8  # so many values do not rise or fall in step by chance


@dataclass(frozen=True, eq=False, kw_only=True)
class SpectralTable:
    """One spectrum a row of ``values``."""

    values: NDArray[np.float64]
    wavelengths: NDArray[np.float64] | None
    names: list[str]
    other_columns: dict[str, list[str]]
    in_columns: bool
    doubts: list[str]


def open_table(path: Path, sheet_name: str | None, band_axis: int | None) -> Raster:
    if band_axis not in (None, 0, 1, -1, -2):
        raise InputError(f"band_axis must be 0 (bands down the rows) or 1 for a table, not {band_axis!r}.")
    table = read_spectral_table(path, sheet_name, None if band_axis is None else band_axis % 2 == 0)
    way, other = ("column", "band_axis=1") if table.in_columns else ("row", "band_axis=0")
    return replace(
        array_raster(table.values, 1),
        format="workbook" if path.suffix.lower().startswith(".xls") else "text table",
        axes=f"a spectrum in each {way}; {other} changes that",
        wavelengths=table.wavelengths,
        doubts=tuple(table.doubts),
    )


def read_spectral_table(
    path: Path, sheet_name: str | None = None, in_columns: bool | None = None, *, is_library: bool = False
) -> SpectralTable:
    """In a library, columns with titles and no wavelengths are spectra; otherwise they are bands."""
    doubts: list[str] = []
    sheet, titles = _below_heading(Sheet.read(path, sheet_name), doubts)
    sheet = _without_totals(sheet, doubts)
    columns = [
        i for i, title in enumerate(titles) if sheet.numeric[i] or (title and not sheet.is_text[:, i].any())
    ]
    if not sheet.numeric.any():
        raise InputError(f"{path} holds a heading but no spectra. Save a table of values as CSV.")
    words = [i for i in range(len(titles)) if i not in columns]
    bands, wavelengths = _band_columns(sheet, titles, columns)
    axis = None if in_columns is False else _axis_column(sheet, titles, columns, wavelengths is not None)
    if in_columns is None:
        in_columns = axis is not None or (
            is_library and any(titles) and wavelengths is None and 0 not in words
        )
    if in_columns:
        kept = [i for i in columns if i != axis and not _is_remark(titles[i], sheet.values[:, i], i)]
        wavelengths = None if axis is None else _down_the_rows(sheet, titles[axis], axis)
        names = [titles[i].removeprefix("'") for i in kept] if any(titles) else []
        if axis is not None and not _AXIS.fullmatch(titles[axis]):
            doubts.append(f"{path}: the first column is taken as wavelengths. Set band_axis=1 if it is not.")
    else:
        kept = bands
        names = list(sheet.cells[:, words[0]]) if words and words[0] < min(bands, default=0) else []
    if not kept:
        raise InputError(f"{path} has no column of a spectrum's values. Check its heading: {listed(titles)}.")
    others = [i for i in range(len(titles)) if i not in kept and not (in_columns and i == axis)]
    if unused := [i for i in others if not (is_library and names and not in_columns and i == words[0])]:
        left_out = listed([titles[i] or f"column {i + 1}" for i in unused], 12)
        doubts.append(f"{path}: left out {left_out}, as no part of the spectra. Rename a column that is one.")
    values = sheet.numbers(np.array(kept))
    return SpectralTable(
        values=values.T if in_columns else values,
        wavelengths=wavelengths,
        names=names,
        other_columns={titles[i]: list(sheet.cells[:, i]) for i in others},
        in_columns=in_columns,
        doubts=doubts,
    )


def _below_heading(sheet: Sheet, doubts: list[str]) -> tuple[Sheet, list[str]]:
    """The first row of numbers may be wavelengths, and rows of units or types may follow it."""
    if len(sheet.cells) < 2:
        return sheet, sheet.titles
    rest = sheet.rows(slice(1, None))
    rest = rest.rows(slice(int(np.argmax((~np.isnan(rest.values)).any(1))), None))
    first = sheet.cells[0]
    numbers = ~np.isnan(sheet.values[0])
    heading = sheet.values[0, numbers]
    if any(sheet.titles):
        marked = bool(_AXIS.fullmatch(first[0]))
    else:
        words_over_numbers = (sheet.is_text[0] & rest.numeric).any()
        is_corner = bool(_CORNER.fullmatch(first[0]) or _AXIS.fullmatch(first[0]))
        marked = (words_over_numbers or is_corner) and (bool(first[0]) or _in_step(heading))
    if not marked:
        if any(sheet.titles) and not _stands_apart(heading, rest.values[:, numbers]):
            return sheet, sheet.titles
        if not _is_axis(heading, rest.values[:, numbers]):
            if len(heading) > 2 and _in_step(heading) and _could_be_nanometres(heading):
                doubts.append(
                    f"{sheet.path}: line {sheet.lines[0]} is taken as a spectrum. If it holds wavelengths, "
                    "write their unit, as in 450 nm."
                )
            return sheet, sheet.titles
        doubts.append(
            f"{sheet.path}: line {sheet.lines[0]} is taken as the bands' heading. If it is a spectrum, move it down."
        )
    titles = [
        cell if is_number else title or cell
        for cell, title, is_number in zip(first, sheet.titles, numbers, strict=True)
    ]
    return replace(rest, above=[*sheet.above, *sheet.cells[: len(sheet.cells) - len(rest.cells)]]), titles


def _in_step(values: NDArray[Any]) -> Any:
    """Whether each row rises or falls throughout. Wavelengths may step back where two detectors meet."""
    steps = np.diff(values)
    return np.maximum((steps > 0).sum(-1), (steps < 0).sum(-1)) >= max(0.95 * steps.shape[-1], 1)


def _could_be_nanometres(line: NDArray[Any]) -> bool:
    return bool(200 <= line.min() <= line.max() <= 30_000)


def _stands_apart(line: NDArray[Any], others: NDArray[Any]) -> bool:
    low = np.fmin.reduce(others, None)
    high = np.fmax.reduce(others, None)
    return bool(np.mean((line < 2 * low - high) | (line > 2 * high - low)) > 0.5 and len(others) > 1)


def _is_axis(line: NDArray[Any], others: NDArray[Any]) -> bool:
    """Whether a line of numbers is more like wavelengths or band numbers than like the ``others``."""
    if len(line) < 3 or not others.size or not _in_step(line):
        return False
    no_chance = max(len(line), len(others)) >= _LONG_AXIS and len(line) > 3
    return is_count(line) or _stands_apart(line, others) or (no_chance and not _in_step(others).any())


def _without_totals(sheet: Sheet, doubts: list[str]) -> Sheet:
    labels = [
        next(filter(_TOTAL.fullmatch, row[words]), "")
        for row, words in zip(sheet.cells, sheet.is_text, strict=True)
    ]
    totals = np.array(labels) != ""
    # A closing remark fills one cell.
    totals[-1] |= (
        np.isnan(sheet.values[-1]).all() and (sheet.cells[-1] != "").sum() == 1 < sheet.numeric.sum()
    )
    if totals.any() and not totals.all():
        rows = listed(
            [
                f"line {line} ({row[row != ''][0]})"
                for line, row in zip(sheet.lines[totals], sheet.cells[totals], strict=True)
            ]
        )
        doubts.append(f"{sheet.path}: left out {rows}, as no spectrum. Rename a row that is one.")
        return sheet.rows(~totals)
    return sheet


def _is_remark(title: str, values: NDArray[Any], position: int) -> bool:
    """An index, a total, or a second description of the bands."""
    if not title:
        return position == 0 and len(values) > 3 and is_count(values)
    return any(pattern.fullmatch(title) for pattern in (_INDEX, _TOTAL, _AXIS))


def _band_columns(
    sheet: Sheet, titles: list[str], columns: list[int]
) -> tuple[list[int], NDArray[np.float64] | None]:
    """If spectra run along the rows: the columns whose titles are alike, or else all that nothing rules out."""
    kept = [i for i in columns if not _is_remark(titles[i], sheet.values[:, i], i)]
    kept = [i for i in kept if not _ABOUT.fullmatch(titles[i]) and (titles[i] or i or not any(titles))]
    family = next(iter(families(titles[i].replace(",", ".") for i in kept)), [])
    if 2 * len(family) > len(kept) and len(family) > 3 and any(titles):
        kept = [i for i in kept if titles[i].replace(",", ".") in family]
    heading = [number(titles[i]) for i in kept]
    if kept and np.isfinite(np.array(heading, float)).all():
        corner = titles[0] if _AXIS.fullmatch(titles[0]) else ""
        return kept, in_nanometres(heading, _unit([corner, *(row[kept[0]] for row in sheet.above)]))
    return kept, wavelengths_in_names([titles[i] for i in kept])


def _axis_column(sheet: Sheet, titles: list[str], columns: list[int], headed: bool) -> int | None:
    """The column that lists the bands, if spectra run down. ``headed``: the titles could be wavelengths too."""
    named = [i for i in columns if _AXIS.fullmatch(titles[i])]
    if named:
        axis = next((i for i in named if not is_count(sheet.values[:, i])), named[0])
        return None if headed and is_count(sheet.values[:, axis]) else axis
    first = columns[0]
    line = sheet.values[:, columns[0]]
    if headed or (titles[first] and (_INDEX.fullmatch(titles[first]) or _ABOUT.fullmatch(titles[first]))):
        return None
    could_be = not is_count(line) and (_could_be_nanometres(line) or (line % 1).any())
    return first if could_be and _is_axis(line, sheet.values[:, columns[1:]].T) else None


def _down_the_rows(sheet: Sheet, title: str, axis: int) -> NDArray[np.float64] | None:
    values = sheet.numbers(np.array([axis]))[:, 0]
    if np.isnan(values).any():
        raise InputError(
            f"{sheet.path}, line {sheet.lines[np.isnan(values)][0]}: the wavelength is blank. Fill it in."
        )
    is_band = re.fullmatch(r"(?i)bands?|channel", title)
    return None if is_band else in_nanometres(values, _unit([title, *(row[axis] for row in sheet.above)]))


def _unit(texts: list[str]) -> str:
    found = _UNIT.search(" ".join(texts))
    return found[0] if found else ""
