"""Which cells of a table are spectra, which way they run, and what the other cells are.

``read_spectral_table`` applies these rules in turn. Each guess adds a doubt, of which the user is warned.

1. Heading. The titles stand above the first row of numbers, perhaps in a comment or in an instrument's own words.
   That row is itself the heading if a word marks it as one, or if it looks more like wavelengths than like the rows
   below. Where the first column has words and then wavelengths, the rows with words only describe the spectra.
2. Asides. Rows called total, mean and so on are left out, and so are a repeated heading and rows of words at
   either end. A row with more numbers than the heading has titles is refused.
3. Long tables. If one column lists the same bands again and again, each row is one value. The other columns tell
   the spectra apart, and x and y that fill a grid make an image of them.
4. Direction. Spectra run down the columns if a column lists the bands, by its title or by its values. Where several
   do, each spectrum has the wavelengths before it. In a library they also run down columns whose titles are
   names. Otherwise they run along the rows.
5. Columns. Words, indices and totals are no part of a spectrum, nor are the raw signals beside a reflectance. Where
   spectra run along the rows, neither are coordinates and labels; and if most titles are numbers, or are alike
   (b1, b2, ...), only those columns are bands. A title of 0 among wavelengths is no band.
6. Names. A spectrum in a column is named by its title. One in a row is named by the column called name, class or the
   like, wherever that is; or else by the first column of words.
"""

from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hsigraph.errors import InputError
from hsigraph.io.tables import titles as words
from hsigraph.io.tables.body import below_heading, require_titles_over_all, without_asides, without_rows
from hsigraph.io.tables.exports import Export, export_of
from hsigraph.io.tables.found import SpectralTable
from hsigraph.io.tables.long import folded, repeating_axis
from hsigraph.io.tables.naming import names_of_columns, with_names_from_columns
from hsigraph.io.tables.sheet import Sheet
from hsigraph.io.tables.text import number
from hsigraph.io.tables.trends import (
    LONG_AXIS,
    could_be_nanometres,
    could_be_wavelengths,
    in_step,
    is_axis,
    placeholders,
    stands_apart,
)
from hsigraph.rasters.names import families, listed, wavelengths_in_names
from hsigraph.rasters.units import NANOMETRES, SpectralAxis, is_count, spectral_axis

IN_ROWS = "a spectrum in each row"
IN_COLUMNS = "a spectrum in each column"

_MOST_SIGNALS = 8


def read_spectral_table(
    path: Path, sheet_name: str | None = None, in_columns: bool | None = None, *, is_library: bool = False
) -> SpectralTable:
    """``in_columns`` says whether spectra run down the columns; by default the table decides."""
    doubts: list[str] = []
    whole = Sheet.read(path, sheet_name, doubts=doubts)
    export = export_of(whole, doubts)
    if export.titles:
        stated = iter(export.titles)
        headed, titles = whole, [next(stated) if is_numeric else "" for is_numeric in whole.numeric]
    else:
        headed, titles = below_heading(whole, doubts)
    sheet = without_asides(headed, titles, doubts)
    require_titles_over_all(sheet, titles)
    reader = _Reader(sheet, titles, export, is_library, doubts)
    table = reader.spectra(in_columns)
    if table.layout == IN_ROWS:
        table = replace(table, good_bands=_good_bands_in_a_row(headed, reader.bands))
    return replace(table, doubts=doubts)


class _Reader:
    """Rules 3 to 6, for a body with its titles."""

    def __init__(
        self, sheet: Sheet, titles: list[str], export: Export, is_library: bool, doubts: list[str]
    ) -> None:
        if not sheet.numeric.any():
            raise InputError(f"{sheet.path} holds a heading but no spectra. Save a table of values as CSV.")
        self.sheet = sheet
        self.titles = titles
        self.title_counts = Counter(titles)
        self.export = export
        self.is_library = is_library
        self.doubts = doubts
        # The columns of numbers, and those with a title and only blanks.
        has_words = np.asarray(sheet.is_text.any(0))
        self.columns = [
            i for i, title in enumerate(titles) if sheet.numeric[i] or (title and not has_words[i])
        ]
        self.bands = self._bands_of_rows()
        self.heading = self._axis_in_heading()

    def spectra(self, in_columns: bool | None) -> SpectralTable:
        if in_columns is False:
            return self._along_rows()
        is_headed = self.heading.wavelengths is not None
        if not is_headed and (axis := repeating_axis(self.sheet, self.titles, self.columns)) is not None:
            return self._long(axis)
        axes = self._axis_columns(is_headed)
        is_a_list = len(self.titles) == 1 and (self.is_library or self.export.titles is not None)
        titles_are_names = (
            self.is_library and any(self.titles) and not is_headed and not self._rows_are_spectra()
        )
        if in_columns or axes or is_a_list or titles_are_names:
            return self._down_columns(axes)
        if not any(self.titles) and could_be_wavelengths(self.sheet.values[:, 0]):
            self._doubt("the first column is taken as values. If it holds wavelengths, give it that title.")
        return self._along_rows()

    def _rows_are_spectra(self) -> bool:
        """Whether the titles are those of bands, or the rows have names."""
        titles = [self.titles[i] for i in self.bands]
        are_numbered = len(titles) > 1 and all(map(words.BAND.fullmatch, titles))
        if are_numbered and titles[0][0].lower() not in "xv":  # R calls any column V1 or X1
            return True
        is_titled = any(pattern.fullmatch(title) for pattern in words.NAMES for title in self.titles)
        has_words = len(self.columns) < len(self.titles)
        return 0 not in self.columns or (has_words and (is_titled or are_numbered))

    def _long(self, axis: int) -> SpectralTable:
        table = folded(self.sheet, self.titles, self.columns, axis)
        if not words.AXIS.fullmatch(self.titles[axis]):
            self._doubt(f"column {axis + 1} is taken as wavelengths that start again for each spectrum.")
        assert table.wavelengths is not None
        is_listed = ~np.isnan(table.wavelengths)
        if self.sheet.numeric[axis]:
            positions, unit = self._axis(table.wavelengths[is_listed], self.titles[axis], axis)
        else:
            positions, unit = spectral_axis(table.wavelengths, NANOMETRES)
        if positions is not None:
            table.wavelengths[is_listed] = positions
        table = replace(
            table, wavelengths=None if positions is None else table.wavelengths, wavelength_unit=unit
        )
        return with_names_from_columns(table)[0]

    def _along_rows(self) -> SpectralTable:
        others = self._columns_but(self.bands)
        table = SpectralTable(
            values=self._values(self.bands),
            layout=IN_ROWS,
            other_columns={self._title(i): list(self.sheet.cells[:, i]) for i in others},
            **self.heading._asdict(),
        )
        table, name_column = with_names_from_columns(table)
        naming = [i for i in others if self._title(i) == name_column or words.CLASS.fullmatch(self.titles[i])]
        identifying = [
            i for i in others if list(self.sheet.cells[:, i]) == table.ids and not self.sheet.numeric[i]
        ]
        self._leave_out([i for i in others if i not in (naming if self.is_library else identifying)])
        return table

    def _bands_of_rows(self) -> list[int]:
        """The columns that are bands, if a spectrum is in each row."""
        titles = self.titles
        bands = [i for i in self.columns if not (self._is_remark(i) or words.ABOUT.fullmatch(titles[i]))]
        if not any(titles):
            return bands
        bands = [i for i in bands if i > 0 or titles[i]]  # an index has no title
        heading = np.array([number(titles[i]) for i in bands], float)
        is_number = np.isfinite(heading)
        if is_number.sum() > max(len(bands) / 2, 2):
            return [int(i) for i in np.array(bands)[is_number][~placeholders(heading[is_number])]]
        alike = set(next(iter(families(titles[i].replace(",", ".") for i in bands)), []))
        if len(alike) > max(len(bands) / 2, 3):
            return [i for i in bands if titles[i].replace(",", ".") in alike]
        return bands

    def _axis_in_heading(self) -> SpectralAxis:
        heading = np.array([number(self.titles[i]) for i in self.bands], float)
        if self.bands and np.isfinite(heading).all():
            corner = self.titles[0] if words.AXIS.fullmatch(self.titles[0]) else ""
            return spectral_axis(heading, self._unit(corner, self.bands[0]))
        return SpectralAxis(wavelengths_in_names([self.titles[i] for i in self.bands]))

    def _axis_columns(self, is_headed: bool) -> list[int]:
        """The columns that list the bands. ``is_headed``: the titles could be wavelengths too."""
        values = self.sheet.values
        named = [i for i in self.columns if words.AXIS.fullmatch(self.titles[i]) and self.sheet.numeric[i]]
        listing = [i for i in named if not is_count(values[:, i])]
        if is_headed:
            return [i for i in listing if in_step(_known(values[:, i]))][:1]
        if named:
            # Neighbours list the same bands in two ways, and so does a column with no spectrum after it.
            starts = [i for i in listing if i - 1 not in listing and i < self.columns[-1]]
            return starts if len(starts) > 1 else (listing or named)[:1]
        if len(self.columns) % 2 == 0 and len(self.columns) > 2:
            lines = [_known(values[:, i]) for i in self.columns[::2]]
            measured = values[:, self.columns[1::2]].T
            if all(
                len(line) >= LONG_AXIS and in_step(line) and stands_apart(line, measured) for line in lines
            ):
                return self.columns[::2]
        return self.columns[:1] if self._first_column_is_an_axis() else []

    def _first_column_is_an_axis(self) -> bool:
        first, *others = self.columns
        title = self.titles[first]
        line = self.sheet.values[~self.sheet.is_text[:, first], first]
        if not others or is_count(line) or not (could_be_nanometres(line) or (line % 1).any()):
            return False
        if self.is_library and title.lower() in ("", "x") and len(line) >= LONG_AXIS:
            return bool(in_step(line))
        is_a_corner = (
            self.is_library and words.CORNER.fullmatch(title) and not words.BAND.fullmatch(self.titles[-1])
        )
        if title and not is_a_corner and (words.INDEX.fullmatch(title) or words.ABOUT.fullmatch(title)):
            return False
        return is_axis(line, self.sheet.values[:, others].T)

    def _down_columns(self, axes: list[int]) -> SpectralTable:
        """Each spectrum has the last of the ``axes`` before it, or else the first."""
        if axes:
            below_the_bands = np.logical_and.accumulate(np.isnan(self.sheet.values[::-1, axes]).all(1))[::-1]
            is_worded = self.sheet.is_text[:, axes].any(1)
            self.sheet = without_rows(self.sheet, below_the_bands & is_worded, self.doubts)
        kept = [i for i in self.columns if i not in axes and not self._is_remark(i)]
        flags = next((i for i in kept if words.GOOD_BANDS.fullmatch(self.titles[i])), None)
        kept = [i for i in kept if i != flags]
        signals = self._raw_signals(kept)
        kept = [i for i in kept if i not in signals]
        values = self._values(kept).T
        self._leave_out(self._columns_but([*kept, *axes, *signals, flags]))

        own_axes = [max((axis for axis in axes if axis < i), default=axes[0]) for i in kept] if axes else []
        names = names_of_columns(self.sheet, self.titles, kept, own_axes, self.export.name)
        layout = f"the spectrum in the column {self.titles[kept[0]]}" if signals else IN_COLUMNS
        return SpectralTable(
            values=values,
            layout=layout + (", with the wavelengths before it" if len(axes) > 1 else ""),
            names=names,
            ids=names,
            is_named_by_title=not self.export.name,
            good_bands=None if flags is None else self.sheet.values[:, flags] != 0,
            is_percent=self.export.is_percent or all(map(self._is_percent, kept)),
            **self._axis_in_columns(own_axes, values)._asdict(),
        )

    def _is_percent(self, column: int) -> bool:
        units = [self.titles[column], *(row[column] for row in self.sheet.above[-1:])]
        return bool(words.RATIO.fullmatch(self.titles[column])) and "%" in "".join(units)

    def _raw_signals(self, columns: list[int]) -> list[int]:
        """In the file of one measurement, the columns beside its first ratio."""
        if len(columns) > _MOST_SIGNALS:
            return []
        ratios = [i for i in columns if words.RATIO.fullmatch(self.titles[i])]
        signals = [i for i in columns if words.RAW_SIGNAL.fullmatch(self.titles[i]) and i not in ratios]
        is_one_measurement = ratios and signals and len(ratios) + len(signals) == len(columns)
        is_one_ratio = len({self.titles[i] for i in ratios}) == len(ratios) <= 2
        return signals + ratios[1:] if is_one_measurement and is_one_ratio else []

    def _axis_in_columns(self, own_axes: list[int], values: NDArray[np.float64]) -> SpectralAxis:
        if not own_axes:
            return spectral_axis(self.export.wavelengths, "um")
        lines = (
            self.sheet.numbers(own_axes).T.copy()
            if len(set(own_axes)) > 1
            else self.sheet.numbers(own_axes[:1]).T
        )
        unplaced = np.isnan(lines) & ~np.isnan(values) if len(lines) > 1 else np.isnan(lines)
        if unplaced.any():
            line = self.sheet.lines[unplaced.any(0)][0]
            raise InputError(f"{self.sheet.path}, line {line}: the wavelength is blank. Fill it in.")
        if not words.AXIS.fullmatch(self.titles[own_axes[0]]) and not (self.is_library and len(values) == 1):
            which = "every other column" if len(lines) > 1 else "the first column"
            remedy = "Give it a title if it is not." if self.is_library else "Set band_axis=1 if it is not."
            self._doubt(f"{which} is taken as wavelengths. {remedy}")
        for line, axis in zip(lines, own_axes, strict=False):
            positions, unit = self._axis(_known(line), self.titles[axis], axis)
            if positions is None:
                return SpectralAxis()
            line[~np.isnan(line)] = positions
        return SpectralAxis(lines[0] if (lines == lines[0]).all() else lines, unit)

    def _axis(self, positions: NDArray[np.float64], title: str, column: int) -> SpectralAxis:
        if words.BAND_NUMBER.fullmatch(title):
            return SpectralAxis()
        return spectral_axis(positions, self._unit(title, column))

    def _unit(self, title: str, column: int) -> str:
        """The first that is named in ``title``, in a cell of its own above the column, or in the preamble."""
        above = [row[column] for row in self.sheet.above]
        units = [cell for cell in above if words.AXIS.fullmatch(cell) or words.is_a_unit(cell)]
        return words.unit_in([title, *units]) or self.export.unit

    def _is_remark(self, column: int) -> bool:
        """An index, a total, or a second description of the bands."""
        if not (title := self.titles[column]):
            return column == 0 and len(self.sheet.values) > 3 and is_count(self.sheet.values[:, 0])
        return any(pattern.fullmatch(title) for pattern in (words.INDEX, words.TOTAL, words.AXIS))

    def _values(self, columns: list[int]) -> NDArray[np.float64]:
        if not columns:
            raise InputError(
                f"{self.sheet.path} has no column of a spectrum's values. Check its heading: {listed(self.titles)}."
            )
        return self.sheet.numbers(columns)

    def _columns_but(self, used: Iterable[int | None]) -> list[int]:
        used = set(used)
        return [i for i in range(len(self.titles)) if i not in used]

    def _title(self, column: int) -> str:
        title = self.titles[column]
        return title if title and self.title_counts[title] == 1 else f"column {column + 1}"

    def _leave_out(self, columns: list[int]) -> None:
        if titles := [self._title(i) for i in columns if (self.sheet.cells[:, i] != "").any()]:
            self._doubt(
                f"left out {listed(titles, 12)}, as no part of the spectra. Rename a column that is one."
            )

    def _doubt(self, doubt: str) -> None:
        self.doubts.append(f"{self.sheet.path}: {doubt}")


def _known(line: NDArray[Any]) -> NDArray[Any]:
    return line[~np.isnan(line)]


def _good_bands_in_a_row(sheet: Sheet, bands: list[int]) -> NDArray[np.bool_] | None:
    rows = (i for i, row in enumerate(sheet.cells) if words.GOOD_BANDS.fullmatch(row[0]))
    return next((np.asarray(sheet.values[i, bands] != 0) for i in rows), None)
