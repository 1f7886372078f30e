"""Everything that the files and the report say about a run."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hsigraph.io.codes import complete_codes
from hsigraph.io.library import Library, Suggestion
from hsigraph.metrics import match_clusters
from hsigraph.rasters.georeference import Lookup
from hsigraph.report.colors import Colors, matching_colors
from hsigraph.report.mixture import Unmixing
from hsigraph.report.naming import classes_by_name
from hsigraph.report.review import AnswerReport
from hsigraph.scene import Scene

_MEDIAN_SAMPLE = 5000


def cluster_spectra(
    cube: NDArray[Any], labels: NDArray[Any], count: int, *, median: bool = False
) -> NDArray[np.float32]:
    """Each label's mean or median; NaN for one that no pixel has."""
    means = np.full((count, cube.shape[-1]), np.nan, np.float32)
    for label in np.unique(labels[labels >= 0]):
        spectra = cube[labels == label]
        if median:
            means[label] = np.median(spectra[:: 1 + len(spectra) // _MEDIAN_SAMPLE], 0)
        else:
            means[label] = spectra.mean(0, dtype=np.float64)
    return means


@dataclass(eq=False, kw_only=True)
class Outcome:
    """``labels`` is ``(rows, cols)``. For a cube too large to hold, ``scene`` has only every ``step``-th pixel.

    ``known_names`` and ``known_codes`` are a person's own, by label. ``taught`` are the ``(n, 2)`` rows and columns
    of the pixels that taught the map, which are never scored.
    """

    scene: Scene
    labels: NDArray[Any]
    method: Any
    known_names: list[str | None] = field(default_factory=list)
    known_codes: list[int | None] = field(default_factory=list)
    taught: NDArray[np.int64] | None = None
    review: AnswerReport | None = None
    queries: dict[tuple[int, int], str] = field(default_factory=dict)
    restored: NDArray[np.float32] | None = None
    layers: dict[str, NDArray[np.float32]] = field(default_factory=dict)
    step: int = 1
    lookup: Lookup | None = None
    chosen_colors: NDArray[np.uint8] | None = None
    library: Library | None = None
    mixture: Unmixing | None = None

    @property
    def shown(self) -> NDArray[Any]:
        """The labels of ``scene``'s pixels."""
        return self.labels[:: self.step, :: self.step]

    @cached_property
    def sizes(self) -> NDArray[np.int64]:
        return np.bincount(self.labels.ravel() + 1, minlength=len(self.known_names) + 1)[1:]

    @cached_property
    def names(self) -> list[str]:
        known = dict(enumerate(self.known_names))
        return [known.get(label) or f"cluster {label + 1}" for label in range(len(self.sizes))]

    @property
    def all_layers(self) -> dict[str, NDArray[np.float32]]:
        return self.layers | (self.mixture.layers if self.mixture else {})

    @cached_property
    def codes(self) -> list[int]:
        """Each label's value in the maps for a GIS."""
        return complete_codes(self.known_codes, len(self.sizes))

    @cached_property
    def taught_pixels(self) -> NDArray[np.int64]:
        """``taught``, and the queries that have been answered."""
        answered = np.array([at for at, name in self.queries.items() if name], np.int64).reshape(-1, 2)
        return answered if self.taught is None else np.concatenate([self.taught, answered])

    @property
    def queries_hold_the_answers(self) -> bool:
        """Those from polygons, points or a raster are too many to list, and stay in their own file."""
        return self.review is None or any(self.queries.values())

    def true_classes(self, truth: NDArray[Any]) -> list[int | None]:
        """For each label, the class of ``truth`` that has its name."""
        class_names = self.scene.class_names
        class_ids = sorted({*np.unique(truth[truth > 0]).tolist(), *class_names} - {0})
        return classes_by_name(self.known_names, self.known_codes, class_ids, class_names)

    @cached_property
    def matches(self) -> dict[int, int]:
        """The true class that each label is shown with: that of its name, or else the best match, one to one."""
        truth = self.scene.truth
        if truth is None or not truth[self.shown >= 0].any():
            return {}
        named = {label: class_id for label, class_id in enumerate(self.true_classes(truth)) if class_id}
        return named or match_clusters(self.shown, truth)

    @cached_property
    def colors(self) -> Colors:
        return matching_colors(self.matches, self.scene.truth, len(self.sizes), self.chosen_colors)

    @cached_property
    def novel_share(self) -> float | None:
        novelty = self.layers.get("novelty")
        return None if novelty is None else float((novelty > 1).sum() / max(self.sizes.sum(), 1))

    @cached_property
    def suggestions(self) -> list[list[Suggestion]] | None:
        if self.library is None:
            return None
        if self.mixture:
            return [self.library.suggest(endmember, skip_gaps=True) for endmember in self.spectra]
        return [self.library.suggest(spectrum) for spectrum in self.medians]

    @cached_property
    def medians(self) -> NDArray[np.float32]:
        """For the library: a few bright pixels at its edge would bend a dark cluster's mean."""
        return cluster_spectra(self.scene.cube, self.shown, len(self.sizes), median=True)

    @cached_property
    def spectra(self) -> NDArray[np.float32]:
        """Each cluster's mean, NaN for an empty one. For an unmixing, the endmembers."""
        if self.mixture:
            return self.mixture.endmembers(self.scene).astype(np.float32)
        cube = self.scene.cube if self.restored is None else self.restored
        return cluster_spectra(cube, self.shown, len(self.sizes))
