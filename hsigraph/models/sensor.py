"""What a model remembers of the scenes it was fitted on, to tell whether another suits it and to prepare it."""

import hashlib
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray

from hsigraph.errors import DataWarning, InputError
from hsigraph.features.illumination import illumination_gain
from hsigraph.features.preprocessing import preprocess
from hsigraph.models.bands import Bands
from hsigraph.models.windows import SceneSample, Windowed
from hsigraph.scene import Scene

_EXAMPLES = 500


@dataclass(frozen=True, kw_only=True)
class Preparation:
    """From a window of one scene to what a model takes: its ``bands``, times a ``matrix``, through ``steps``."""

    bands: NDArray[np.int64]
    matrix: NDArray[np.float64] | None
    steps: list[str]
    sensor: Bands
    notes: list[str]

    @property
    def only_chooses_bands(self) -> bool:
        return self.matrix is None and not self.steps

    def __call__(self, scene: Scene) -> Scene:
        if not np.array_equal(scene.bands, self.bands):
            scene = scene.with_bands(np.isin(scene.bands, self.bands))
        return preprocess(
            replace(
                scene,
                cube=scene.cube if self.matrix is None else scene.cube @ self.matrix.astype(np.float32),
                bands=np.array(self.sensor.bands),
                wavelengths=self.sensor.positions if self.sensor.wavelengths else None,
            ),
            self.steps,
        )


@dataclass(frozen=True, kw_only=True)
class Sensor(Bands):
    """``fingerprint`` tells the fitted scene, the only one in which a model's positions mean something.

    ``examples`` are some of the fitted spectra, as they were read. Models before format 3 do not mend faults.
    """

    typical_value: float
    fingerprint: str
    examples: NDArray[np.float32] | None = None
    preprocess: list[str] = field(default_factory=list)
    match_illumination: bool = False
    mends_faults: bool = False

    @classmethod
    def shared(cls, samples: Sequence[SceneSample], steps: list[str], match_illumination: bool) -> Self:
        """Of the bands that all the samples have."""
        first = samples[0]
        places = _places_of_bands([sample.scene for sample in samples])
        is_shared = places.min(0) >= 0
        if not is_shared.any():
            raise InputError("No band is good in all the scenes. Leave out those with few good bands.")
        lit_alike = samples[:1] if match_illumination else samples
        count = _EXAMPLES // len(lit_alike) + 1
        spectra = [
            _some_spectra(sample.scene, count)[:, places[i, is_shared]] for i, sample in enumerate(lit_alike)
        ]
        examples = np.concatenate(spectra)
        reference = first.scene.window(slice(1), slice(1)).with_bands(is_shared)
        return cls.of_scene(
            reference,
            typical_value=_typical_value(examples),
            fingerprint=fingerprint(first.coarse, first.source, reference.bands),
            examples=examples,
            preprocess=steps,
            match_illumination=match_illumination,
            mends_faults=True,
        )

    def preparation(self, probe: Scene) -> Preparation:
        """``probe`` is a coarse view of the scene."""
        with warnings.catch_warnings(action="ignore", category=DataWarning):
            probe = probe if probe.valid.any() else probe.without_dead_bands()
        matrix, notes = self.conversion(probe, self.examples)
        places = self.places_in(probe)
        if matrix is None and (np.diff(places) > 0).all():
            probe = probe.with_bands(np.isin(np.arange(len(probe.bands)), places))
        elif matrix is None:
            matrix = np.eye(len(probe.bands))[:, places]
        spectra = probe.cube[probe.valid] if matrix is None else probe.cube[probe.valid] @ matrix
        ratio = _typical_value(spectra) / (self.typical_value or 1)
        if self.match_illumination and self.examples is not None and ratio:
            gain = illumination_gain(spectra / ratio, self.examples, self.positions) / ratio
            matrix = np.diag(gain) if matrix is None else matrix * gain
        elif len(spectra) and not 0.1 < ratio < 10 and not {"snv", "continuum"} & set(self.preprocess):
            notes.append(
                f"Its values are {ratio:.2g} times those that the model was fitted on. Check its units."
            )
        return Preparation(bands=probe.bands, matrix=matrix, steps=self.preprocess, sensor=self, notes=notes)


def fingerprint(coarse: Scene, source: Windowed, bands: Sequence[int] | NDArray[np.int64]) -> str:
    values = np.nan_to_num(coarse.cube[..., np.isin(coarse.bands, bands)])
    return hashlib.sha256(str(source.shape[:2]).encode() + values.tobytes()).hexdigest()


def _places_of_bands(scenes: list[Scene]) -> NDArray[np.int64]:
    """``(scenes, bands)``: where each of the first scene's bands is in each scene, or -1."""
    first = Bands.of_scene(scenes[0])
    places = []
    for number, scene in enumerate(scenes, 1):
        try:
            places.append(first.places_in(scene))
        except InputError as error:
            raise InputError(f"Scene {number} {scene.name!r} does not go with the first. {error}") from None
    return np.array(places)


def _some_spectra(scene: Scene, count: int) -> NDArray[np.float32]:
    chosen = np.random.default_rng(0).permutation(np.flatnonzero(scene.valid))[:count]
    return scene.cube[np.unravel_index(chosen, scene.valid.shape)]


def _typical_value(spectra: NDArray[np.floating]) -> float:
    return float(np.abs(spectra).mean(dtype=np.float64)) if len(spectra) else 0.0
