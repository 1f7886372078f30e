"""All the repairs that one scene needs: found once, and made in any window of it."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from hsigraph.features.faults.dead import WIDEST_DEAD, copy_into_dead, dead_columns
from hsigraph.features.faults.lone import Fences
from hsigraph.features.faults.robust import Array, complete_spectra
from hsigraph.features.faults.seams import Mosaic, find_mosaic
from hsigraph.features.faults.spectra import (
    Predictor,
    UsualSpectra,
    band_estimates,
    saturation_levels,
    wild_values,
)
from hsigraph.features.faults.stripes import Stripes, find_stripes
from hsigraph.rasters.names import listed, ranges

_SPECTRA = 2000
_BEYOND_DOUBT = 2.5  # times the tolerance; it takes two pixels this wild to show a fault
_STRIP_VALUES = 2**19
_MOST_MISSING = 0.9  # of a pixel's bands; beyond that, the rest cannot tell what they were


class Probe(NamedTuple):
    """Some whole rows or whole columns of a scene, and the places in it of the cube's ``rows`` and ``cols``."""

    cube: Array
    rows: Array
    cols: Array


@dataclass(frozen=True, kw_only=True)
class Repairs:
    """Each field is None unless its fault was found. They are in the order in which the repairs are made."""

    dead: Array | None = None  # (cols, bands)
    stripes: Stripes | None = None
    mosaic: Mosaic | None = None
    ceilings: Array | None = None  # (bands,)
    predictor: Predictor | None = None  # of wild values
    subspace: UsualSpectra | None = None  # fills the dead, saturated and wild values of a pixel
    bad_bands: Array | None = None
    estimates: Array | None = None  # of the bad bands
    fences: Fences | None = None

    @property
    def are_needed(self) -> bool:
        return any(value is not None for value in vars(self).values())

    @property
    def margin(self) -> int:
        """How far a pixel's repair depends on its neighbours."""
        return (self.fences is not None) + WIDEST_DEAD * (self.dead is not None)

    def __call__(self, probe: Probe) -> Array:
        """A window, mended. The probe itself is never changed."""
        if not self.are_needed:
            return probe.cube
        cube = np.array(probe.cube, order="C")
        height = max(_STRIP_VALUES // cube[0].size, 1)
        for top in range(0, len(cube), height):
            self._mend_strip(cube[top : top + height], probe.rows[top : top + height], probe.cols)
        if self.fences is not None:
            places, values = self.fences.lone_values(cube)
            cube[places] = values
        return cube

    def _mend_strip(self, cube: Array, rows: Array, cols: Array) -> None:
        missing = np.zeros(cube.shape, bool) if self.ceilings is None else cube >= self.ceilings
        if self.stripes is not None:
            cube *= self.stripes.gain[cols]
            cube += self.stripes.offset[cols]
        if self.mosaic is not None:
            cube *= self.mosaic.gain(rows, cols)
        if self.dead is not None:
            copy_into_dead(cube, self.dead[cols])
            is_partly_dead = self.dead[cols].mean(1, keepdims=True) < 0.5
            missing = np.where(self.dead[cols], is_partly_dead, missing)
        spectra = cube.reshape(-1, cube.shape[2])
        if self.subspace is not None:
            self._fill(spectra, missing.reshape(spectra.shape), self.subspace)
        if self.estimates is not None:
            spectra[:, self.bad_bands] = spectra @ self.estimates[:-1] + self.estimates[-1]

    def _fill(self, spectra: Array, missing: Array, subspace: UsualSpectra) -> None:
        if self.predictor is not None:
            missing = missing | wild_values(spectra, missing, self.predictor, subspace)
        share = missing.mean(1)
        damaged = np.flatnonzero((share > 0) & (share < _MOST_MISSING))
        spectra[damaged] = subspace.filled(spectra[damaged], missing[damaged])


def find_repairs(rows: Probe, cols: Probe | None, bands: Array) -> tuple[Repairs, list[str]]:
    """The repairs, and a sentence on each fault. ``bands`` are the numbers by which the sentences call them."""
    if not np.isfinite(rows.cube[..., 0]).any():
        return Repairs(), []
    repairs, notes = _find_in_layout(rows, cols, bands)
    levelled = repairs(rows)
    raw = Repairs(dead=repairs.dead)(rows)
    spectra = complete_spectra(levelled, _SPECTRA)
    repairs, of_spectra = _find_in_spectra(spectra, complete_spectra(raw, _SPECTRA), repairs, bands)
    notes += of_spectra
    fences = Fences.learn(spectra) if levelled.shape[1] > 1 else None
    if fences is not None and len(fences.lone_values(levelled)[1]):
        repairs = replace(repairs, fences=fences)
        if repairs.predictor is None:
            notes.append(
                "Some single pixels have hot or dead values. Those were taken from the pixels around."
            )
    return repairs, notes


def _find_in_layout(rows: Probe, cols: Probe | None, bands: Array) -> tuple[Repairs, list[str]]:
    repairs = Repairs()
    notes = []
    cube = rows.cube
    dead = dead_columns(cube)
    if dead.any():
        repairs = replace(repairs, dead=dead)
        cube = repairs(rows)
        where = "all bands" if dead.any(0).all() else f"bands {_in_short(bands[dead.any(0)])}"
        notes.append(f"Columns {_in_short(rows.cols[dead.any(1)])} are dead in {where}, and were filled in.")
    stripes = find_stripes(cube)
    are_all_striped = stripes is not None and stripes.columns.mean() > 0.5
    if stripes is not None:
        which = "Most columns" if are_all_striped else f"Columns {_in_short(rows.cols[stripes.columns])}"
        notes.append(f"{which} are striped, and were levelled with those beside them.")
    # What is left of stripes can look like a seam, so a seam must also stand out among the stripes.
    may_have_seams = stripes is None or _mosaic_of(rows, cols, repairs) is not None
    repairs = replace(repairs, stripes=stripes)
    if may_have_seams and (mosaic := _mosaic_of(rows, cols, repairs)) is not None:
        repairs = replace(repairs, mosaic=mosaic)
        seams = listed([f"row {at}" for at in mosaic.rows] + [f"column {at}" for at in mosaic.cols])
        ratio = np.median(mosaic.gains.max((0, 1)) / mosaic.gains.min((0, 1)))
        notes.append(f"Tiles that meet at {seams} differ in gain by {ratio - 1:.0%}, and were levelled.")
    return repairs, notes


def _mosaic_of(rows: Probe, cols: Probe | None, repairs: Repairs) -> Mosaic | None:
    cube = repairs(rows)
    if cols is None:
        return find_mosaic(cube, rows.rows, None, rows.cols)
    return find_mosaic(cube, rows.rows, cube if cols is rows else repairs(cols), cols.cols)


def _find_in_spectra(spectra: Array, raw: Array, repairs: Repairs, bands: Array) -> tuple[Repairs, list[str]]:
    """``spectra`` are levelled, and ``raw`` are the same pixels before that."""
    notes = []
    ceilings = saturation_levels(raw)
    is_saturated = raw >= ceilings
    predictor = Predictor.learn(spectra)
    if is_saturated.any():
        outcome = "were kept as they are" if predictor is None else "were estimated from the other bands"
        where = _in_short(bands[np.isfinite(ceilings)])
        share = _percent(is_saturated.any(1).mean())
        notes.append(f"Bands {where} are saturated in {share} of the pixels. Those values {outcome}.")
    if predictor is None:
        return repairs, notes

    is_bad = predictor.bad_bands(spectra)
    is_suspect = predictor.suspect_values(spectra) & ~is_bad
    if not (is_bad.any() or is_suspect.any() or is_saturated.any() or repairs.dead is not None):
        return repairs, notes
    expected = spectra - predictor.excess(predictor.scores(spectra)) * predictor.spread
    cleaned = np.where(is_suspect, expected, spectra)
    if is_bad.any():
        repairs = replace(repairs, bad_bands=is_bad, estimates=band_estimates(cleaned, is_bad))
        notes.append(
            f"Bands {_in_short(bands[is_bad])} are very noisy or have spikes. They were left out, and "
            "estimated from the bands beside them."
        )

    is_whole = ~is_saturated.any(1)
    noise = np.where(is_bad, np.inf, predictor.scatter * predictor.spread)
    subspace = UsualSpectra.learn(cleaned[is_whole] if is_whole.mean() > 0.2 else cleaned, noise)
    has_wild = wild_values(spectra, is_saturated, predictor, subspace, _BEYOND_DOUBT).any(1).sum() > 1
    if has_wild:
        repairs = replace(repairs, predictor=predictor)
        is_wild = wild_values(spectra, is_saturated, predictor, subspace).any(1)
        notes.append(
            f"About {_percent(is_wild.mean())} of the pixels have hot or dead values in a few bands. "
            "Those were estimated from the other bands."
        )
    if has_wild or is_saturated.any() or repairs.dead is not None:
        repairs = replace(repairs, subspace=subspace, ceilings=ceilings if is_saturated.any() else None)
    return repairs, notes


def _in_short(numbers: Array) -> str:
    return listed(ranges(numbers).split(", "), 10)


def _percent(share: float) -> str:
    return f"{float(f'{100 * share:.2g}'):g}%"
