"""Everything that the files and the report say about a run."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hsigraph.io.library import Library, Suggestion
from hsigraph.rasters.georeference import Lookup
from hsigraph.report.colors import Colors, matching_colors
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
    """``labels`` is ``(rows, cols)``. For a cube too large to hold, ``scene`` has only every ``step``-th pixel."""

    scene: Scene
    labels: NDArray[Any]
    method: Any
    known_names: list[str | None] = field(default_factory=list)
    queries: dict[tuple[int, int], str] = field(default_factory=dict)
    restored: NDArray[np.float32] | None = None
    layers: dict[str, NDArray[np.float32]] = field(default_factory=dict)
    step: int = 1
    lookup: Lookup | None = None
    chosen_colors: NDArray[np.uint8] | None = None
    library: Library | None = None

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

    @cached_property
    def colors(self) -> Colors:
        return matching_colors(self.shown, self.scene.truth, len(self.sizes), self.chosen_colors)

    @cached_property
    def novel_share(self) -> float | None:
        novelty = self.layers.get("novelty")
        return None if novelty is None else float((novelty > 1).sum() / max(self.sizes.sum(), 1))

    @cached_property
    def suggestions(self) -> list[list[Suggestion]] | None:
        return None if self.library is None else [self.library.suggest(spectrum) for spectrum in self.medians]

    @cached_property
    def medians(self) -> NDArray[np.float32]:
        """For the library: a few bright pixels at its edge would bend a dark cluster's mean."""
        return cluster_spectra(self.scene.cube, self.shown, len(self.sizes), median=True)

    @cached_property
    def spectra(self) -> NDArray[np.float32]:
        """Each cluster's mean, NaN for an empty one."""
        cube = self.scene.cube if self.restored is None else self.restored
        return cluster_spectra(cube, self.shown, len(self.sizes))
