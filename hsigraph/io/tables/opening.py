"""A table of spectra as a scene's values."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from hsigraph.errors import InputError
from hsigraph.io.tables.found import SpectralTable, on_shared_wavelengths
from hsigraph.io.tables.layout import IN_ROWS, read_spectral_table
from hsigraph.rasters.conventions import array_raster
from hsigraph.rasters.raster import Raster


def open_table(path: Path, sheet_name: str | None, band_axis: int | None) -> Raster:
    if band_axis not in (None, 0, 1, -1, -2):
        raise InputError(f"band_axis must be 0 (bands down the rows) or 1 for a table, not {band_axis!r}.")
    table = read_spectral_table(path, sheet_name, None if band_axis is None else band_axis % 2 == 0)
    if table.wavelengths is not None and table.wavelengths.ndim == 2:
        table = _where_all_have_values(path, table)
    values = table.values if table.grid is None else table.values.reshape(*table.grid, -1)
    return replace(
        array_raster(values, values.ndim - 1),
        format="workbook" if path.suffix.lower().startswith(".xls") else "text table",
        axes=f"{table.layout}; band_axis={0 if table.layout == IN_ROWS else 1} changes that",
        wavelengths=table.wavelengths,
        wavelength_unit=table.wavelength_unit,
        bad_bands={} if table.good_bands is None else {"flagged by the table": ~table.good_bands},
        sample_ids=tuple(table.ids),
        doubts=tuple(table.doubts),
    )


def _where_all_have_values(path: Path, table: SpectralTable) -> SpectralTable:
    """Spectra with their own wavelengths, at all those that lie within the range of every one."""
    parts = table.by_wavelengths()
    values, shared = on_shared_wavelengths(parts)
    assert shared is not None and table.wavelengths is not None
    is_covered = (shared >= np.fmin.reduce(table.wavelengths, 1).max()) & (
        shared <= np.fmax.reduce(table.wavelengths, 1).min()
    )
    if not is_covered.any():
        raise InputError(f"The spectra in {path} have no range of wavelengths in common. Split the file.")
    doubt = (
        f"{path}: the spectra have different wavelengths, and are interpolated over the range that all cover."
    )
    return replace(
        table, values=values[:, is_covered], wavelengths=shared[is_covered], doubts=[*table.doubts, doubt]
    )
