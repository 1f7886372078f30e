"""What a model remembers of the scene it was fitted on, to tell whether another suits it."""

import hashlib
import warnings
from dataclasses import dataclass
from typing import Self

import numpy as np

from hsigraph.errors import DataWarning, InputError
from hsigraph.methods.auto.windows import Windowed, coarse_view
from hsigraph.rasters.names import ranges
from hsigraph.scene import Scene


@dataclass(frozen=True, kw_only=True)
class Sensor:
    """``fingerprint`` tells the fitted scene, the only one in which a model's positions mean something."""

    bands: list[int]
    n_file_bands: int
    wavelengths: list[float] | None
    typical_value: float
    fingerprint: str

    @classmethod
    def of(cls, source: Windowed, sample: Scene) -> Self:
        return cls(
            bands=sample.bands.tolist(),
            n_file_bands=sample.n_file_bands,
            wavelengths=None if sample.wavelengths is None else sample.wavelengths.tolist(),
            typical_value=_typical_value(sample),
            fingerprint=_fingerprint(source, sample.bands.tolist()),
        )

    def is_fitted_scene(self, source: Windowed) -> bool:
        return _fingerprint(source, self.bands) == self.fingerprint

    def with_fitted_bands(self, scene: Scene) -> Scene:
        bands, same_sensor = np.array(self.bands), scene.n_file_bands == self.n_file_bands
        if not np.array_equal(scene.bands, bands) and (same_sensor or len(scene.bands) != len(bands)):
            if not same_sensor or not np.isin(bands, scene.bands).all():
                raise InputError(
                    f"X has {len(scene.bands)} features, but Auto is expecting {len(bands)} features as input. "
                    f"The model was fitted on {len(bands)} bands ({ranges(bands)}), but this has "
                    f"{ranges(scene.bands)}. Fit a model on the bands that both scenes have, with bands=."
                )
            scene = scene.with_bands(np.isin(scene.bands, bands))
        if (
            self.wavelengths
            and scene.wavelengths is not None
            and not np.allclose(scene.wavelengths, self.wavelengths, rtol=0.02)
        ):
            raise InputError("This scene's wavelengths differ from the model's. Fit a model for this sensor.")
        return scene

    def warn_of_other_units(self, source: Windowed) -> None:
        probe = self.with_fitted_bands(coarse_view(source))
        ratio = _typical_value(probe) / (self.typical_value or 1)
        if probe.valid.any() and not 0.1 < ratio < 10:
            message = f"This scene's values are {ratio:.2g} times those that the model was fitted on."
            warnings.warn(f"{message} Check its units.", DataWarning, stacklevel=4)


def _typical_value(scene: Scene) -> float:
    spectra = scene.cube[scene.valid]
    return float(np.abs(spectra[:: 1 + len(spectra) // 500]).mean(dtype=np.float64)) if len(spectra) else 0.0


def _fingerprint(source: Windowed, bands: list[int]) -> str:
    coarse = coarse_view(source)
    values = np.nan_to_num(coarse.cube[..., np.isin(coarse.bands, bands)])
    return hashlib.sha256(str(source.shape[:2]).encode() + values.tobytes()).hexdigest()
