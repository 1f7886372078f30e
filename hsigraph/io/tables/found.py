"""The spectra that were found in a table."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hsigraph.rasters.units import NANOMETRES

_MOST_SHARED_BANDS = 10_000


@dataclass(frozen=True, eq=False, kw_only=True)
class SpectralTable:
    """One spectrum in each row of ``values``.

    Where each spectrum has its own ``wavelengths``, they have the shape of ``values``, and short rows end in NaN.
    ``names`` say what each spectrum is of, ``classes`` how the table groups them, and ``ids`` which sample each is.
    ``grid`` is the rows and columns of the image that the spectra fill, if they do. ``layout`` says how the table
    was read. A column's title often says only what was measured, so ``is_named_by_title`` marks the names that a
    file's own name may replace.
    """

    values: NDArray[np.float64]
    layout: str
    wavelengths: NDArray[np.float64] | None = None
    wavelength_unit: str = NANOMETRES
    names: list[str] = field(default_factory=list)
    classes: list[str] = field(default_factory=list)
    ids: list[str] = field(default_factory=list)
    other_columns: dict[str, list[str]] = field(default_factory=dict)
    good_bands: NDArray[np.bool_] | None = None
    grid: tuple[int, int] | None = None
    is_percent: bool = False
    is_named_by_title: bool = False
    doubts: list[str] = field(default_factory=list)

    def by_wavelengths(self) -> list["SpectralTable"]:
        """As tables whose spectra share their wavelengths: itself, or one for each spectrum."""
        if self.wavelengths is None or self.wavelengths.ndim == 1:
            return [self]
        return [
            replace(
                self,
                values=y[None, ~np.isnan(x)],
                wavelengths=x[~np.isnan(x)],
                names=self.names[i : i + 1],
                classes=self.classes[i : i + 1],
            )
            for i, (x, y) in enumerate(zip(self.wavelengths, self.values, strict=True))
        ]


def on_shared_wavelengths(tables: list[SpectralTable]) -> tuple[NDArray[np.float64], NDArray[Any] | None]:
    """All the spectra at all their wavelengths, by interpolation; NaN beyond a spectrum's ends and in its gaps."""
    axes = [table.wavelengths for table in tables if table.wavelengths is not None]
    if all(np.array_equal(axis, axes[0]) for axis in axes):
        return np.concatenate([table.values for table in tables]), next(iter(axes), None)
    shared = np.unique(np.concatenate(axes))
    shared = shared[:: 1 + len(shared) // _MOST_SHARED_BANDS]
    rows = []
    for table, axis in zip(tables, axes, strict=True):
        order = np.argsort(axis, kind="stable")
        rows += [
            np.interp(shared, axis[order], row[order], left=np.nan, right=np.nan) for row in table.values
        ]
    return np.array(rows), shared
