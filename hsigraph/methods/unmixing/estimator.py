"""The estimator: fit on a sample of the scene, then unmix it tile by tile."""

import warnings
from collections.abc import Sequence
from copy import copy
from dataclasses import replace
from os import PathLike
from typing import Any, NamedTuple, Self

import numpy as np
import torch
from numpy.typing import NDArray
from sklearn.base import BaseEstimator
from sklearn.utils import Tags, TransformerTags
from sklearn.utils.validation import check_is_fitted

from hsigraph.errors import DataWarning, InputError, check_integer, check_number
from hsigraph.features.pixels import Pixels, require_variation
from hsigraph.features.windows import pixel_numbers
from hsigraph.memory import require_memory
from hsigraph.methods.pooling import is_many, pooled
from hsigraph.methods.unmixing.library import GivenSpectra, members_for
from hsigraph.methods.unmixing.model import MixingModel
from hsigraph.methods.unmixing.recipe import blind_model, library_model
from hsigraph.methods.unmixing.storage import StoredUnmixer, UnmixerSensor
from hsigraph.models import SceneSample, Tiles, on_device, sample_scene, window_ranges, windowed
from hsigraph.progress import stage
from hsigraph.runtime import Device, RandomState, make_generator, numerical

_MAPS = ("abundances_", "residual_", "shade_", "labels_")


class Fractions(NamedTuple):
    """What ``Unmixer.predict_maps`` returns. The maps have NaN, or the label -1, where a pixel is not valid.

    Attributes
    ----------
    abundances : float32 array, (rows, cols, K) or (n, K)
        Each material's fraction. They are at least 0, and sum to 1.
    residual : float32 array, (rows, cols) or (n,)
        The root mean square over the bands of the spectrum minus its fit, in the scene's units.
    shade : float32 array, (rows, cols) or (n,)
        One minus the pixel's brightness relative to its mixture of endmembers. It is negative for a brighter pixel.
    labels : int array, (rows, cols) or (n,)
        The material with the largest fraction, from 0.

    Examples
    --------
    >>> method = Unmixer(endmembers=[[1, 0], [0, 1]]).fit([[0.2, 0.8]])
    >>> method.predict_maps([[0.9, 0.1]]).labels.tolist()
    [0]
    """

    abundances: NDArray[np.float32]
    residual: NDArray[np.float32]
    shade: NDArray[np.float32]
    labels: NDArray[np.int64]


class PixelFit(NamedTuple):
    """What ``Unmixer.explain`` returns. All is NaN for a pixel that is not valid.

    Attributes
    ----------
    spectrum, fit : (bands,) array
        The pixel and its fitted mixture, in the model's bands. The fit is NaN in a band that is not used.
    abundances : (K,) array
        Its fractions.

    Examples
    --------
    >>> table = [[0.25, 0.75]]
    >>> Unmixer(endmembers=[[1, 0], [0, 1]]).fit(table).explain(table, 0).fit.round(2).tolist()
    [0.25, 0.75]
    """

    spectrum: NDArray[np.float32]
    fit: NDArray[np.float32]
    abundances: NDArray[np.float32]


class Unmixer(BaseEstimator):
    """Find what fraction of each material is in each pixel. docs/unmixing.md explains the method.

    It also takes a file from ``hsigraph.io.open_scene``, of any size, and reads it in windows. Given a list of
    scenes, it fits one model to a sample of all, and ``abundances_`` and the other maps are lists.

    Parameters
    ----------
    n_endmembers : int
        The number of materials to find. It is ignored if ``endmembers`` are given.
    endmembers : (m, bands) array or Spectra, optional
        Known spectra, such as ``hsigraph.io.read_spectra`` gives. Without ``shade`` they must be in the scene's units.
    names : list of str, optional
        The class of each given spectrum. Spectra that share a name count as one material, and their fractions are
        added. By default a ``Spectra``'s own.
    wavelengths : (bands,) array, optional
        Those of the given spectra, which are then resampled to the scene's. By default a ``Spectra``'s own.
    shade : bool
        Let each pixel be darker or brighter than its mixture, and give the fractions after that is divided out.
        If False, the fit is fully constrained.
    smoothing : float
        A factor on the weight of the total variation, which is set from the noise. 0 unmixes each pixel alone.
    min_fraction : float
        Drop a material from a pixel if it has less than this fraction, and fit the pixel with the rest.
    device : str or torch.device
        "auto", "cpu", "cuda" or "cuda:N".
    random_state : int, optional
        The seed.

    Attributes
    ----------
    endmembers_ : (K, bands) array
        Each material's spectrum in the scene's bands and units; for a class of several spectra, their mean. It is
        NaN in a band that the given spectra do not cover.
    names_ : list of str
        Each material's name.
    wavelengths_ : (bands,) array or None
        Those of ``endmembers_``.
    bands_ : (bands,) array
        The numbers of those bands in the file, from 0.
    abundances_, residual_, shade_, labels_ : arrays in the layout of the input
        The maps that ``Fractions`` describes.

    Examples
    --------
    >>> from hsigraph.datasets import synthetic_scene
    >>> method = Unmixer(3, random_state=0).fit(synthetic_scene(24, 24, n_bands=30, n_materials=3))
    >>> method.endmembers_.shape, method.abundances_.shape
    ((3, 30), (24, 24, 3))
    """

    abundances_: Any
    labels_: Any

    def __init__(
        self,
        n_endmembers: int = 5,
        *,
        endmembers: Any = None,
        names: Sequence[Any] | None = None,
        wavelengths: Any = None,
        shade: bool = True,
        smoothing: float = 1.0,
        min_fraction: float = 0.0,
        device: Device = "auto",
        random_state: RandomState = None,
    ) -> None:
        self.n_endmembers = n_endmembers
        self.endmembers = endmembers
        self.names = names
        self.wavelengths = wavelengths
        self.shade = shade
        self.smoothing = smoothing
        self.min_fraction = min_fraction
        self.device = device
        self.random_state = random_state

    def fit(self, X: Any, y: None = None) -> Self:
        """Unmix a Scene, a SceneFile, a cube or a table, or a list of scenes. ``y`` is ignored."""
        scenes = [windowed(scene) for scene in (X if is_many(X) else [X])]
        self.fit_model(scenes)
        maps = [self.predict_maps(scene) for scene in scenes]
        self.__dict__ |= zip(
            _MAPS, map(list, zip(*maps, strict=True)) if is_many(X) else maps[0], strict=True
        )
        return self

    @numerical
    def fit_model(self, scenes: Sequence[Any]) -> Self:
        """Fit one model to a list of scenes, and unmix none. They share its bands, and its sample equally."""
        if not isinstance(scenes, list | tuple) or not scenes:
            raise InputError("fit_model takes a list of scenes, with at least one.")
        with stage("read"):
            samples = [
                scene if isinstance(scene, SceneSample) else sample_scene(windowed(scene), len(scenes))
                for scene in scenes
            ]
            sensor = replace(UnmixerSensor.shared(samples, [], False), mends_faults=False)
            prepared = [sensor.preparation(sample.coarse)(sample.scene) for sample in samples]
            pixels, _ = pooled(prepared, self.device)
        if self.endmembers is None:
            self._check_count(pixels)
            members = None
            names = [f"endmember {number + 1}" for number in range(self.n_endmembers)]
        else:
            members = members_for(prepared[0], self.endmembers, self.names, self.wavelengths)
            names = members.names
        self._adopt(
            StoredUnmixer(self._learn(pixels, members, make_generator(self.random_state)), sensor, names)
        )
        return self

    def fit_transform(self, X: Any, y: None = None) -> NDArray[np.float32]:
        """Fit, and return ``abundances_``."""
        return self.fit(X).abundances_

    def fit_predict(self, X: Any, y: None = None) -> NDArray[np.int64]:
        """Fit, and return ``labels_``."""
        return self.fit(X).labels_

    def transform(self, X: Any) -> NDArray[np.float32]:
        """The fractions of another scene from the same sensor, in the same units."""
        return self.predict_maps(X).abundances

    def predict(self, X: Any) -> NDArray[np.int64]:
        """Each pixel's largest fraction, in another scene."""
        return self.predict_maps(X).labels

    @numerical
    def predict_maps(self, X: Any, *, rows: slice = slice(None), cols: slice = slice(None)) -> Fractions:
        """The ``Fractions`` of a scene, or of a window of it. Windows join without seams."""
        tiles, model = self._open(X)
        down, across = window_ranges(tiles.source, rows, cols)
        maps: Any = _blank_maps(len(down), len(across), len(self.names_))
        with stage("unmixing") as advance:
            for part, tile in tiles.each(down, across, model.margin, advance):
                pixels = tile.pixels()
                inner = pixel_numbers(pixels.valid)[tile.inner]
                mixtures = model.unmix(pixels, inner[inner >= 0])
                is_valid = (inner >= 0).cpu().numpy()
                for whole, own in zip(maps, (*mixtures, mixtures.abundances.argmax(1)), strict=True):
                    whole[part][is_valid] = own.cpu().numpy()
        return Fractions(*(values[:, 0] for values in maps)) if tiles.is_table else maps

    @numerical
    def explain(self, X: Any, row: int, col: int = 0) -> PixelFit:
        """One pixel's spectrum beside its fit. Only the pixel's surroundings are read."""
        tiles, model = self._open(X)
        n_rows, n_cols, _ = tiles.source.shape
        if check_integer("row", row, 0) >= n_rows or check_integer("col", col, 0) >= n_cols:
            raise InputError(f"The pixel ({row}, {col}) is outside the {n_rows} rows and {n_cols} columns.")
        tile = tiles.read(range(row, row + 1), range(col, col + 1), 0 if tiles.is_table else model.margin)
        if tile is None:
            sizes = self.n_features_in_, self.n_features_in_, len(self.names_)
            return PixelFit(*(np.full(size, np.nan, np.float32) for size in sizes))
        pixels = tile.pixels()
        [(index, shares, brightness)] = model.solutions(pixels, pixel_numbers(pixels.valid)[tile.inner][0])
        fit = ((shares * brightness).double() @ model.spectra).where(model.band_weights > 0, torch.nan)
        values = pixels.spectra[index] * pixels.unit, fit, shares.double() @ model.membership
        return PixelFit(*(own[0].float().cpu().numpy() for own in values))

    def renamed(self, names: Sequence[str], *, order: Sequence[str] = ()) -> "Unmixer":
        """A copy of the fitted model, with a new name for each material. Those that share one become one material.

        The materials follow the names in ``order``, and otherwise keep their places.
        """
        check_is_fitted(self)
        if len(names) != len(self.names_):
            raise InputError(f"There are {len(names)} names for {len(self.names_)} materials. Give one each.")
        distinct = list(dict.fromkeys([*filter(names.__contains__, order), *names]))
        classes = torch.tensor(list(map(distinct.index, names)))[self._model.classes]
        other = copy(self)
        other._adopt(StoredUnmixer(replace(self._model, classes=classes), self._sensor, distinct))
        return other

    def save(self, path: str | PathLike[str]) -> None:
        """Write the fitted model, without pickle. The names are those in ``names_``, which may be changed first."""
        check_is_fitted(self)
        StoredUnmixer(self._model, self._sensor, list(map(str, self.names_))).save(path)

    @classmethod
    def load(cls, path: str | PathLike[str], *, device: Device = "auto") -> "Unmixer":
        """A saved model, ready to ``transform``. ``path`` is its file, or a run folder."""
        stored = StoredUnmixer.load(path)
        model = stored.model
        self = Unmixer(
            len(stored.names),
            shade=model.has_shade,
            smoothing=round(float(model.denoiser.strengths.square().mean().sqrt()), 4)
            if model.denoiser
            else 0.0,
            min_fraction=model.min_fraction,
            device=device,
        )
        self._adopt(stored)
        return self

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = tags.input_tags.three_d_array = True
        tags.transformer_tags = TransformerTags(preserves_dtype=["float32"])
        return tags

    def _learn(self, pixels: Pixels, members: GivenSpectra | None, generator: torch.Generator) -> MixingModel:
        if not isinstance(self.shade, bool | np.bool_):
            raise InputError(f"shade must be true or false, not {self.shade!r}.")
        smoothing = check_number("smoothing", self.smoothing)
        min_fraction = check_number("min_fraction", self.min_fraction, maximum=1)
        if members is None:
            model = blind_model(pixels, int(self.n_endmembers), bool(self.shade), smoothing, generator)
        else:
            model = library_model(pixels, members, bool(self.shade), smoothing)
        return replace(model, min_fraction=min_fraction)

    def _check_count(self, pixels: Pixels) -> None:
        n_pixels, n_bands = pixels.spectra.shape
        count = check_integer("The number of endmembers", self.n_endmembers, 2)
        if n_pixels == 1:
            raise InputError(
                "There is only 1 sample, a single valid pixel. To unmix it, give the endmembers."
            )
        if count > n_pixels:
            raise InputError(f"{count} endmembers are more than the {n_pixels} valid pixels. Ask for fewer.")
        if count > n_bands + 1:
            raise InputError(
                f"{n_bands} bands can tell at most {n_bands + 1} endmembers apart, not {count}. Ask for fewer."
            )
        require_variation(pixels.spectra)

    def _adopt(self, stored: StoredUnmixer) -> None:
        for name in _MAPS:
            self.__dict__.pop(name, None)
        model = self._model = on_device(stored.model, "cpu")
        self._sensor = stored.sensor
        means = model.membership.T @ model.spectra / model.membership.sum(0)[:, None]
        self.endmembers_ = means.where(model.band_weights > 0, torch.nan).numpy()
        self.names_ = stored.names
        self.wavelengths_ = stored.sensor.positions if stored.sensor.wavelengths else None
        self.bands_ = np.array(stored.sensor.bands)
        self.n_features_in_ = len(stored.sensor.bands)

    def _open(self, X: Any) -> tuple[Tiles, MixingModel]:
        check_is_fitted(self)
        tiles = Tiles(X.source if isinstance(X, SceneSample) else windowed(X), self._sensor, self.device)
        if tiles.prepare.notes:
            notes = " ".join(tiles.prepare.notes)
            warnings.warn(f"This scene differs from the model's. {notes}", DataWarning, stacklevel=4)
        return tiles, on_device(self._model, tiles.device)


def _blank_maps(rows: int, cols: int, count: int) -> Fractions:
    require_memory(
        f"Holding {count} fractions for {rows * cols:,} pixels",
        rows * cols * (4 * count + 16),
        "Call fit_model([scene]), and then predict_maps(scene, rows=...) on a part at a time.",
    )
    abundances, residual, shade = (
        np.full(shape, np.nan, np.float32) for shape in [(rows, cols, count), (rows, cols), (rows, cols)]
    )
    return Fractions(abundances, residual, shade, np.full((rows, cols), -1))
