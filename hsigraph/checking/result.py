"""What the answers say of the map: its accuracy, and its classes' areas."""

import math
from dataclasses import dataclass, replace
from difflib import get_close_matches
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hsigraph.checking.sample import Sample
from hsigraph.metrics import AreaEstimates, estimate_areas

_FEW_POINTS = 10  # of a true class


class Figure(NamedTuple):
    """An estimate, its margin of 1.96 standard errors, and its 95% interval. They are NaN if it is unknown."""

    value: float = math.nan
    margin: float = math.nan
    low: float = math.nan
    high: float = math.nan

    def text(self, decimals: int = 2) -> str:
        if math.isnan(self.value):
            return ""
        return f"{self.value:,.{decimals}f} ({self.low:,.{decimals}f} to {self.high:,.{decimals}f})"


class ClassFigures(NamedTuple):
    name: str
    n_points: int  # that are answered, of those where the map has this class
    mapped_area: float
    users: Figure
    producers: Figure
    area: Figure


@dataclass(frozen=True, eq=False, kw_only=True)
class CheckResult:
    """``counts[mapped class, true class]`` are of points. ``names`` end with any classes that the map lacks."""

    sample: Sample
    names: list[str]
    counts: NDArray[np.int64]
    n_cannot_tell: int

    @cached_property
    def estimates(self) -> AreaEstimates:
        """Accuracies are of the pixels that did not teach the map. Areas include those that did, as they are mapped."""
        found = estimate_areas(self.counts, np.where(self._is_unanswered, 0, self.sample.areas))
        known = self._for_each_class(self.sample.taught_areas)
        return replace(found, areas=found.areas + known, area_intervals=found.area_intervals + known[:, None])

    @property
    def overall(self) -> Figure:
        return Figure(self.estimates.overall, self.estimates.overall_margin, *self.estimates.overall_interval)

    @cached_property
    def classes(self) -> list[ClassFigures]:
        found = self.estimates
        users = _figures(found.users, found.user_margins, found.user_intervals)
        users += [Figure()] * (len(self.names) - len(users))
        producers = _figures(found.producers, found.producer_margins, found.producer_intervals)
        areas = _figures(found.areas, found.area_margins, found.area_intervals)
        for label in np.flatnonzero(self._is_unanswered):
            producers[label] = Figure()
            if not self.counts[:, label].any():  # or else it has an area in the rest of the map
                areas[label] = Figure()
        n_points = self._for_each_class(self.counts.sum(1)).tolist()
        mapped = self._for_each_class(np.add(self.sample.areas, self.sample.taught_areas)).tolist()
        return list(map(ClassFigures, self.names, n_points, mapped, users, producers, areas))

    @property
    def area_decimals(self) -> int:
        """Enough to show a thousandth of the map."""
        if self.sample.unit != "hectares":
            return 0
        return max(3 - math.floor(math.log10(sum(self.sample.areas))), 0)

    @property
    def notes(self) -> list[str]:
        """What a reader must know before trusting the figures."""
        n_mapped = len(self.counts)
        n_true = self.counts.sum(0)
        n_open = len(self.sample.points) - n_true.sum() - self.n_cannot_tell
        notes = []
        if n_open:
            notes.append(
                f"{n_open} of the {len(self.sample.points)} points have no answer yet. The figures hold if the "
                "others were answered in their order, and not chosen."
            )
        if self.n_cannot_tell:
            notes.append(
                f"{self.n_cannot_tell} of the points could not be told, and are left out. If the map is worse in "
                "such places, it is less accurate than shown."
            )
        if self._is_unanswered.any():
            share = self._is_unanswered @ np.array(self.sample.areas) / sum(self.sample.areas)
            notes.append(
                f"No answer lies where the map has {self._listed(self._is_unanswered)}. The figures leave out that "
                f"{share:.1%} of the map, so the area of such a class counts only what lies elsewhere."
            )
        if not n_true[:n_mapped].any():
            notes.append(
                "No answer is a class of the map, so its accuracy is 0, though the areas hold. For an accuracy, answer "
                "with the map's own names or numbers, or name its classes in the viewer and check the export."
            )
        else:
            notes += [self._lacking(label) for label in range(n_mapped, len(self.names))]
        if (is_rare := (n_true > 0) & (n_true < _FEW_POINTS)).any():
            notes.append(
                f"Fewer than {_FEW_POINTS} points are truly {self._listed(is_rare)}, so those figures are rough. "
                "A larger n adds points."
            )
        if self.sample.n_taught:
            notes.append(
                f"The {self.sample.n_taught:,} pixels that taught the map count towards the areas, "
                "but not the accuracies."
            )
        return notes

    @property
    def _is_unanswered(self) -> NDArray[np.bool_]:
        """For each mapped class."""
        return (np.array(self.sample.areas) > 0) & ~self.counts.any(1)

    def _for_each_class(self, of_the_mapped: Any) -> NDArray[Any]:
        return np.pad(of_the_mapped, (0, len(self.names) - len(self.counts)))

    def _listed(self, is_chosen: NDArray[np.bool_]) -> str:
        return " or ".join(repr(self.names[label]) for label in np.flatnonzero(is_chosen))

    def _lacking(self, label: int) -> str:
        name = self.names[label]
        note = f"The map has no class {name!r}, which is the answer at {self.counts[:, label].sum()} of the points."
        nearest = get_close_matches(name, self.names[:label], 1)
        return f"{note} If that is a slip for {nearest[0]!r}, correct it." if nearest else note


def _figures(values: Any, margins: Any, intervals: Any) -> list[Figure]:
    return [Figure(*row) for row in np.column_stack([values, margins, intervals]).tolist()]
