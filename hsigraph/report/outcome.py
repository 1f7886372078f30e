"""Everything that the files and the report say about a run."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import torch
from numpy.typing import NDArray

from hsigraph.rasters.georeference import Lookup
from hsigraph.report.colors import matching_colors
from hsigraph.runtime import as_tensor
from hsigraph.scene import Scene
from hsigraph.solvers.kmeans import cluster_means

# The values for each pixel that a method may give beside its label, with the top of their colour scales.
LAYERS = {"confidence": 1, "novelty": 2}


@dataclass(eq=False, kw_only=True)
class Outcome:
    """``labels`` is ``(rows, cols)``. For a cube too large to hold, ``scene`` has only every ``step``-th pixel."""

    scene: Scene
    labels: NDArray[Any]
    method: Any
    record: dict[str, Any]
    known_names: list[str | None] = field(default_factory=list)
    queries: dict[tuple[int, int], str] = field(default_factory=dict)
    restored: NDArray[np.float32] | None = None
    layers: dict[str, NDArray[np.float32]] = field(default_factory=dict)
    step: int = 1
    lookup: Lookup | None = None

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
    def colors(self) -> tuple[NDArray[np.uint8], dict[int, NDArray[np.uint8]]]:
        """Of the clusters, and of the truth's classes."""
        return matching_colors(self.shown, self.scene.truth, len(self.sizes))

    @cached_property
    def spectra(self) -> NDArray[np.float32]:
        """Each cluster's mean, NaN for an empty one."""
        cube = self.scene.cube if self.restored is None else self.restored
        labels = torch.from_numpy(self.shown.ravel().astype(np.int64) + 1)
        means, sizes = cluster_means(as_tensor(cube).flatten(0, 1), labels, len(self.sizes) + 1)
        return torch.where(sizes[:, None] > 0, means, torch.nan)[1:].numpy()
