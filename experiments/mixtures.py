"""The sets with known fractions on which unmixing is measured. docs/unmixing.md gives their sources.

Each is a ``NAME.npz`` in the folder mixtures/ of $HSIGRAPH_DATA.
"""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hsigraph import Scene
from hsigraph.methods import Unmixer
from hsigraph.metrics import score_unmixing
from hsigraph.solvers import nnls

WITH_ENDMEMBERS = ("samson", "jasper_ridge", "hysu_large", "hysu_all", "clay", "berlin_sim", "dc1", "dc2")
WITH_LIBRARY = ("potsdam", "berlin_sim", "rocks_tir")
_VEGETATION = ("tree", "low vegetation")


class BlindScores(NamedTuple):
    """``error`` is the fractions' RMSE or, where only areas are known, their mean relative error."""

    angle: float
    error: float


class LibraryScores(NamedTuple):
    rmse: float
    mean_error: float
    classes_in_a_pixel: float


@dataclass(frozen=True)
class Mixture:
    cube: NDArray[Any]
    fractions: NDArray[Any]
    names: list[str]
    endmembers: NDArray[Any] | None
    areas: NDArray[Any] | None
    library: NDArray[Any] | None
    library_classes: list[str]

    def blind(self, method: Unmixer) -> BlindScores:
        method.set_params(n_endmembers=len(self.names)).fit(Scene.from_array(self.cube, band_axis=-1))
        scores = score_unmixing(endmembers=method.endmembers_, true_endmembers=self.endmembers)
        found = method.abundances_[..., scores.order]
        if self.areas is not None:
            return BlindScores(scores.angle, np.nanmean(np.abs(np.nansum(found, (0, 1)) / self.areas - 1)))
        rmse = score_unmixing(abundances=found, true_abundances=self.fractions, match=False).rmse
        return BlindScores(scores.angle, rmse)

    def with_library(self, method: Unmixer) -> LibraryScores:
        method.set_params(endmembers=self.library, names=self.library_classes).fit(self.cube)
        return self._library_scores(method.abundances_, method.names_)

    def with_nnls(self, *, sum_to_one: bool = False) -> LibraryScores:
        """Plain least squares, divided by the sum."""
        amounts = nnls(self.library, self.cube, sum_to_one=sum_to_one).x.numpy()
        classes = sorted(set(self.library_classes))
        amounts = amounts @ (np.array(self.library_classes)[:, None] == classes)
        return self._library_scores(amounts / amounts.sum(-1, keepdims=True).clip(1e-30), classes)

    def _library_scores(self, fractions: NDArray[Any], classes: list[str]) -> LibraryScores:
        """A class that the truth lacks, such as a blackbody, is left out."""
        if self.names == ["vegetation", "other"]:
            classes = ["vegetation" if name in _VEGETATION else "other" for name in classes]
        errors = fractions @ (np.array(classes)[:, None] == self.names) - self.fractions
        rmse = np.sqrt(np.nanmean(errors**2))
        return LibraryScores(rmse, np.nanmean(np.abs(errors)), (fractions > 0).sum(-1).mean())


def arrays(name: str) -> dict[str, NDArray[Any]]:
    """Raises FileNotFoundError if the set is not on disk."""
    with np.load(Path(os.environ.get("HSIGRAPH_DATA", ""), "mixtures", f"{name}.npz")) as file:
        return dict(file)


def load(name: str) -> Mixture:
    file = arrays(name)
    cube = file["cube"].astype(np.float32)
    if "mask" in file:
        cube[~file["mask"]] = np.nan
    return Mixture(
        cube=cube,
        fractions=file["abundances"],
        names=file["names"].tolist(),
        endmembers=file.get("endmembers"),
        areas=file.get("areas"),
        library=file.get("library"),
        library_classes=list(map(str, file.get("library_class", ()))),
    )
