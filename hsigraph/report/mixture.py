"""What an unmixing gives beside its labels."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hsigraph.features.resampling import resampled
from hsigraph.io import SceneFile, Spectra
from hsigraph.io.fractions import TrueFractions
from hsigraph.methods import PixelFit, Unmixer
from hsigraph.scene import Scene

_STRIP_VALUES = 2**22


def has_named_materials(method: Unmixer) -> bool:
    """Not so if the endmembers were found in a scene, and nobody has named one since."""
    return any(not re.fullmatch(r"endmember \d+", name) for name in method.names_)


class MixingTruth(NamedTuple):
    """Whichever is known, with the materials in one order."""

    fractions: TrueFractions | None = None
    endmembers: Spectra | None = None

    @property
    def names(self) -> list[str]:
        known = self.fractions or self.endmembers
        return known.names if known else []


@dataclass(frozen=True, eq=False, kw_only=True)
class Unmixing:
    """The fractions stay in the ``.npy`` file at ``path``. ``residual`` and ``shade`` are ``(rows, cols)``.

    ``source`` is what was unmixed.
    """

    method: Unmixer
    source: Scene | SceneFile
    path: Path
    residual: NDArray[np.float32]
    shade: NDArray[np.float32] | None
    truth: MixingTruth = field(default_factory=MixingTruth)

    def window(self, rows: slice, cols: slice = slice(None)) -> NDArray[np.float32]:
        """``(rows, cols, K)``. The file is mapped anew each time, so that what was read does not stay in memory."""
        return np.array(np.load(self.path, "r").reshape(*self.residual.shape, -1)[rows, cols])

    def strips(self, step: int = 1) -> Iterator[tuple[slice, NDArray[np.float32]]]:
        """The fractions of every ``step``-th row and column, a few rows at a time."""
        n_rows, n_cols = self.residual.shape
        height = step * max(_STRIP_VALUES // (step * n_cols * len(self.method.names_)), 1)
        for top in range(0, n_rows, height):
            rows = slice(top, min(top + height, n_rows), step)
            yield rows, self.window(rows, slice(None, None, step))

    def thinned(self, step: int) -> NDArray[np.float32]:
        return np.concatenate([values for _, values in self.strips(step)])

    @cached_property
    def layers(self) -> dict[str, NDArray[np.float32]]:
        return {"residual": self.residual} | ({} if self.shade is None else {"shade": self.shade})

    def endmembers(self, scene: Scene) -> NDArray[np.float64]:
        return self._in_bands_of(scene, self.method.endmembers_)

    def explain(self, scene: Scene, row: int, col: int) -> PixelFit:
        """A pixel of ``source``, in the bands of ``scene``."""
        found = self.method.explain(self.source, row, col)
        spectrum, fit = self._in_bands_of(scene, np.stack([found.spectrum, found.fit])).astype(np.float32)
        return PixelFit(spectrum, fit, found.abundances)

    def _in_bands_of(self, scene: Scene, spectra: NDArray[Any]) -> NDArray[np.float64]:
        """A saved model may have other bands than the scene. Those that it lacks are NaN."""
        own = self.method.wavelengths_
        if own is not None and scene.wavelengths is not None:
            is_same = np.array_equal(own, scene.wavelengths)
            return spectra if is_same else resampled(spectra, own, scene.wavelengths, None)
        if spectra.shape[1] == scene.n_file_bands:  # the file holds just the model's bands
            return spectra[:, scene.bands]
        values = np.full((len(spectra), 1 + max(*self.method.bands_, *scene.bands)), np.nan)
        values[:, self.method.bands_] = spectra
        return values[:, scene.bands]
