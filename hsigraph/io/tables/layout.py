"""Which cells of a table are spectra, which way they run, and what the other cells are.

``read_spectral_table`` applies these rules in turn. Each guess adds a doubt, of which the user is warned.

1. Heading. The titles stand above the first row of numbers. That row is itself the heading if a word marks it as
   one, or if it looks more like wavelengths than like the rows below.
2. Totals. Rows called total, mean and so on are left out, and so is a closing remark.
3. Direction. Spectra run down the columns if one column lists the bands, by its title or by its values. In a library
   they also do if the columns have titles that are not wavelengths. Otherwise they run along the rows.
4. Columns. Words, indices and totals are no part of a spectrum. Where spectra run along the rows, neither are
   coordinates and labels; and if most titles are alike (b1, b2, ...), only those columns are bands.
5. Names. A spectrum in a column is named by its title, and one in a row by a column of words before the bands.
"""

import re
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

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


class _Spectra(NamedTuple):
    """Where the spectra are, if they run one way."""

    columns: list[int]
    wavelengths: NDArray[np.float64] | None
    names: list[str]
    name_column: int | None = None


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
    """``in_columns`` says whether spectra run down the columns; by default the table decides."""
    doubts: list[str] = []
    sheet, titles = _below_heading(Sheet.read(path, sheet_name), doubts)
    sheet = _without_totals(sheet, doubts)
    columns = _value_columns(sheet, titles)

    along_rows = _along_rows(sheet, titles, columns)
    has_wavelengths = along_rows.wavelengths is not None
    axis = None if in_columns is False else _axis_column(sheet, titles, columns, has_wavelengths)
    if in_columns is None:
        titles_are_names = is_library and any(titles) and not has_wavelengths and 0 in columns
        in_columns = axis is not None or titles_are_names
    chosen = _down_columns(sheet, titles, columns, axis, doubts) if in_columns else along_rows
    if not chosen.columns:
        raise InputError(f"{path} has no column of a spectrum's values. Check its heading: {listed(titles)}.")

    others = [i for i in range(len(titles)) if i not in chosen.columns and i != axis]
    if unused := [i for i in others if not (is_library and i == chosen.name_column)]:
        left_out = listed([titles[i] or f"column {i + 1}" for i in unused], 12)
        doubts.append(f"{path}: left out {left_out}, as no part of the spectra. Rename a column that is one.")
    values = sheet.numbers(np.array(chosen.columns))
    return SpectralTable(
        values=values.T if in_columns else values,
        wavelengths=chosen.wavelengths,
        names=chosen.names,
        other_columns={titles[i]: list(sheet.cells[:, i]) for i in others},
        in_columns=in_columns,
        doubts=doubts,
    )


def _below_heading(sheet: Sheet, doubts: list[str]) -> tuple[Sheet, list[str]]:
    """The body and its titles (rule 1)."""
    if len(sheet.cells) < 2:
        return sheet, sheet.titles
    has_numbers = np.asarray((~np.isnan(sheet.values)).any(1))
    start = 1 + int(has_numbers[1:].argmax())  # rows of units or types may follow a heading
    body = sheet.rows(slice(start, None))
    if not (_marked_as_heading(sheet, body) or _looks_like_heading(sheet, body, doubts)):
        return sheet, sheet.titles
    first_row = zip(sheet.cells[0], sheet.values[0], sheet.titles, strict=True)
    titles = [(title or cell) if np.isnan(value) else cell for cell, value, title in first_row]
    return replace(body, above=[*sheet.above, *sheet.cells[:start]]), titles


def _marked_as_heading(sheet: Sheet, body: Sheet) -> bool:
    corner = sheet.cells[0, 0]
    if any(sheet.titles):
        return bool(_AXIS.fullmatch(corner))
    if not corner:
        return bool(_in_step(sheet.values[0, ~np.isnan(sheet.values[0])]))
    words_over_numbers = (sheet.is_text[0] & body.numeric).any()
    return bool(words_over_numbers or _CORNER.fullmatch(corner) or _AXIS.fullmatch(corner))


def _looks_like_heading(sheet: Sheet, body: Sheet, doubts: list[str]) -> bool:
    is_number = ~np.isnan(sheet.values[0])
    first_row = sheet.values[0, is_number]
    below = body.values[:, is_number]
    if any(sheet.titles) and not _stands_apart(first_row, below):
        return False
    where = f"{sheet.path}: line {sheet.lines[0]}"
    if _is_axis(first_row, below):
        doubts.append(f"{where} is taken as the bands' heading. If it is a spectrum, move it down.")
        return True
    if len(first_row) > 2 and _in_step(first_row) and _could_be_nanometres(first_row):
        doubts.append(
            f"{where} is taken as a spectrum. If it holds wavelengths, write their unit, as in 450 nm."
        )
    return False


def _in_step(values: NDArray[Any]) -> Any:
    """Whether each row rises or falls throughout. Wavelengths may step back where two detectors meet."""
    steps = np.diff(values)
    return np.maximum((steps > 0).sum(-1), (steps < 0).sum(-1)) >= max(0.95 * steps.shape[-1], 1)


def _could_be_nanometres(line: NDArray[Any]) -> bool:
    return bool(200 <= line.min() <= line.max() <= 30_000)


def _stands_apart(line: NDArray[Any], others: NDArray[Any]) -> bool:
    """Whether most of ``line`` lies outside the range of the ``others``, by more than that range's width."""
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
    """Rule 2. A closing remark is a last row with one cell and no number."""
    words = (row[is_text] for row, is_text in zip(sheet.cells, sheet.is_text, strict=True))
    totals = np.array([any(map(_TOTAL.fullmatch, row)) for row in words])
    one_word = np.isnan(sheet.values[-1]).all() and (sheet.cells[-1] != "").sum() == 1
    totals[-1] |= one_word and sheet.numeric.sum() > 1
    if totals.all() or not totals.any():
        return sheet
    dropped = zip(sheet.lines[totals], sheet.cells[totals], strict=True)
    rows = listed([f"line {line} ({next(filter(None, row))})" for line, row in dropped])
    doubts.append(f"{sheet.path}: left out {rows}, as no spectrum. Rename a row that is one.")
    return sheet.rows(~totals)


def _value_columns(sheet: Sheet, titles: list[str]) -> list[int]:
    """The columns of numbers, and those with a title and only blanks."""
    if not sheet.numeric.any():
        raise InputError(f"{sheet.path} holds a heading but no spectra. Save a table of values as CSV.")
    has_words = np.asarray(sheet.is_text.any(0))
    return [i for i, title in enumerate(titles) if sheet.numeric[i] or (title and not has_words[i])]


def _is_remark(title: str, values: NDArray[Any], position: int) -> bool:
    """An index, a total, or a second description of the bands."""
    if not title:
        return position == 0 and len(values) > 3 and is_count(values)
    return any(pattern.fullmatch(title) for pattern in (_INDEX, _TOTAL, _AXIS))


def _along_rows(sheet: Sheet, titles: list[str], columns: list[int]) -> _Spectra:
    """Rules 4 and 5, for a spectrum in each row."""
    bands = [i for i in columns if not _is_remark(titles[i], sheet.values[:, i], i)]
    bands = [i for i in bands if not _ABOUT.fullmatch(titles[i])]
    if any(titles):
        bands = [i for i in bands if i > 0 or titles[i]]  # an index has no title
        alike = next(iter(families(titles[i].replace(",", ".") for i in bands)), [])
        if len(alike) > max(len(bands) / 2, 3):
            bands = [i for i in bands if titles[i].replace(",", ".") in alike]

    heading = [number(titles[i]) for i in bands]
    if bands and np.isfinite(np.array(heading, float)).all():
        corner = titles[0] if _AXIS.fullmatch(titles[0]) else ""
        wavelengths = in_nanometres(heading, _unit(sheet, corner, bands[0]))
    else:
        wavelengths = wavelengths_in_names([titles[i] for i in bands])

    name_column = next((i for i in range(min(bands, default=0)) if i not in columns), None)
    names = [] if name_column is None else list(sheet.cells[:, name_column])
    return _Spectra(bands, wavelengths, names, name_column)


def _down_columns(
    sheet: Sheet, titles: list[str], columns: list[int], axis: int | None, doubts: list[str]
) -> _Spectra:
    """Rules 4 and 5, for a spectrum in each column. The column ``axis`` lists the bands."""
    kept = [i for i in columns if i != axis and not _is_remark(titles[i], sheet.values[:, i], i)]
    names = [titles[i].removeprefix("'") for i in kept] if any(titles) else []
    if axis is None:
        return _Spectra(kept, None, names)
    if not _AXIS.fullmatch(titles[axis]):
        doubts.append(
            f"{sheet.path}: the first column is taken as wavelengths. Set band_axis=1 if it is not."
        )
    return _Spectra(kept, _wavelengths_in_column(sheet, titles[axis], axis), names)


def _axis_column(sheet: Sheet, titles: list[str], columns: list[int], headed: bool) -> int | None:
    """The column that lists the bands, if any (rule 3). ``headed``: the titles could be wavelengths too."""
    named = [i for i in columns if _AXIS.fullmatch(titles[i])]
    if named:
        axis = next((i for i in named if not is_count(sheet.values[:, i])), named[0])
        return None if headed and is_count(sheet.values[:, axis]) else axis
    first = columns[0]
    line = sheet.values[:, first]
    if headed or (titles[first] and (_INDEX.fullmatch(titles[first]) or _ABOUT.fullmatch(titles[first]))):
        return None
    could_be = not is_count(line) and (_could_be_nanometres(line) or (line % 1).any())
    return first if could_be and _is_axis(line, sheet.values[:, columns[1:]].T) else None


def _wavelengths_in_column(sheet: Sheet, title: str, axis: int) -> NDArray[np.float64] | None:
    values = sheet.numbers(np.array([axis]))[:, 0]
    if np.isnan(values).any():
        raise InputError(
            f"{sheet.path}, line {sheet.lines[np.isnan(values)][0]}: the wavelength is blank. Fill it in."
        )
    is_band = re.fullmatch(r"(?i)bands?|channel", title)
    return None if is_band else in_nanometres(values, _unit(sheet, title, axis))


def _unit(sheet: Sheet, title: str, column: int) -> str:
    """The first unit that is named in ``title``, or in a cell above the column."""
    found = _UNIT.search(" ".join([title, *(row[column] for row in sheet.above)]))
    return found[0] if found else ""
