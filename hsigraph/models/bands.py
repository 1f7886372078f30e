"""Bringing a scene's bands to those that a model was fitted on."""

from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import NDArray

from hsigraph.errors import InputError
from hsigraph.rasters.names import ranges
from hsigraph.rasters.resampling import interpolation_matrix
from hsigraph.scene import Scene

_MOST_MISSING = 0.2  # of the model's bands
_MOST_SHIFT = 0.02  # of the wavelength
_SAME_BAND = 0.3  # of the step between bands
_NO_SHIFT = 0.02  # likewise
_RIDGE = 1e-3  # of a band's variance


@dataclass(frozen=True, kw_only=True)
class Bands:
    """Some of the ``n_file_bands`` of a sensor's files."""

    estimator: ClassVar[str] = "Auto"

    bands: list[int]
    n_file_bands: int
    wavelengths: list[float] | None

    @classmethod
    def of_scene(cls, scene: Scene, **more: Any) -> Self:
        wavelengths = None if scene.wavelengths is None else scene.wavelengths.tolist()
        return cls(
            bands=scene.bands.tolist(), n_file_bands=scene.n_file_bands, wavelengths=wavelengths, **more
        )

    @property
    def positions(self) -> NDArray[np.float64]:
        return np.array(self.wavelengths or self.bands, float)

    def places_in(self, scene: Scene) -> NDArray[np.int64]:
        """Each band's place among the scene's, or -1 if it lacks it. Another sensor is refused."""
        own = self.positions
        theirs = scene.wavelengths if self.wavelengths else None
        if scene.n_file_bands == self.n_file_bands:
            same = np.array(self.bands)[:, None] == scene.bands
        elif len(scene.bands) == len(own):
            same = np.eye(len(own), dtype=bool)
        elif theirs is not None and np.isclose(_step(theirs), _step(own), rtol=0.1):
            gaps = np.abs(own[:, None] - theirs)
            same = (gaps == gaps.min(1, keepdims=True)) & (gaps < _SAME_BAND * _step(own))
            same &= same.any(1).mean() >= 1 - _MOST_MISSING
        else:
            same = np.zeros((len(own), 1), bool)
        if not same.any():
            raise self._mismatch(scene, "It seems to be from another sensor, which needs a model of its own.")
        places = np.where(same.any(1), same.argmax(1), -1)
        if theirs is not None and not _in_one_order(own[places >= 0], theirs[places][places >= 0]):
            places = _by_wavelength(own, theirs, places)
        if theirs is not None and not np.allclose(
            theirs[places][places >= 0], own[places >= 0], rtol=_MOST_SHIFT
        ):
            raise InputError("This scene's wavelengths differ from the model's. Fit a model for this sensor.")
        return places

    def conversion(
        self, scene: Scene, examples: NDArray[Any] | None
    ) -> tuple[NDArray[Any] | None, list[str]]:
        """The matrix from the scene's bands to these, or None if choosing bands will do, and what to tell the user.

        Bands that the scene lacks are predicted from the rest as in ``examples``, or else interpolated.
        """
        places = self.places_in(scene)
        own = self.positions
        lacking = places < 0
        notes = []
        is_blank = np.zeros(len(own), bool) if examples is None else ~examples.any(0)
        if (lacking & ~is_blank).mean() > _MOST_MISSING:
            raise self._mismatch(scene, "Fit a model on the bands that both scenes have, with bands=.")
        matrix = np.eye(len(scene.bands))[:, places]
        if self.wavelengths and scene.wavelengths is not None:
            shift = np.abs(scene.wavelengths[places] - own)[~lacking].max()
            if shift > _NO_SHIFT * _step(own):
                matrix = interpolation_matrix(scene.wavelengths, own)
                notes.append(
                    f"Its wavelengths are up to {shift:.2g} nm from the model's, so it was resampled."
                )
        if lacking.any():
            if examples is None or len(examples) < 2:
                filling = interpolation_matrix(own[~lacking], own[lacking])
            else:
                filling = _regression(examples[:, ~lacking], examples[:, lacking])
            matrix[:, lacking] = matrix[:, ~lacking] @ filling
            notes.append(
                f"It lacks the model's bands {ranges(np.array(self.bands)[lacking])}, so they were estimated."
            )
        return matrix if notes else None, notes

    def _mismatch(self, scene: Scene, remedy: str) -> InputError:
        return InputError(
            f"X has {len(scene.bands)} features, but {self.estimator} is expecting {len(self.bands)} features as "
            f"input. The model has {len(self.bands)} bands ({ranges(np.array(self.bands))}), but this has "
            f"{ranges(scene.bands)}. {remedy}"
        )


def _in_one_order(own: NDArray[Any], theirs: NDArray[Any]) -> bool:
    return np.array_equal(np.argsort(own, kind="stable"), np.argsort(theirs, kind="stable"))


def _by_wavelength(
    own: NDArray[Any], theirs: NDArray[Any], otherwise: NDArray[np.int64]
) -> NDArray[np.int64]:
    """For the same bands in another order, as when one file lists them by detector and another by wavelength."""
    gaps = np.abs(own[:, None] - theirs)
    nearest = gaps.argmin(1)
    is_matched = (gaps.argmin(0)[nearest] == np.arange(len(own))) & (gaps.min(1) < _SAME_BAND * _step(own))
    if is_matched.mean() >= 1 - _MOST_MISSING:
        return np.where(is_matched, nearest, -1)
    return np.argsort(theirs)[np.argsort(np.argsort(own))] if len(own) == len(theirs) else otherwise


def _regression(known: NDArray[Any], wanted: NDArray[Any]) -> NDArray[np.float64]:
    unit = np.abs(known).mean(dtype=np.float64) or 1
    known = known.astype(np.float64) / unit
    wanted = wanted.astype(np.float64) / unit
    ridge = _RIDGE * len(known) * known.var(0).mean() + 1e-9
    return np.linalg.solve(known.T @ known + ridge * np.eye(known.shape[1]), known.T @ wanted)


def _step(positions: NDArray[Any]) -> float:
    return float(np.median(np.diff(np.sort(positions)))) if len(positions) > 1 else 1.0
