"""A hyperspectral image, and what is known about it."""

import sys
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hsigraph.errors import DataWarning, InputError, NotNumbersError
from hsigraph.rasters.axes import suspected_band_axis
from hsigraph.rasters.conventions import as_raster
from hsigraph.rasters.georeference import Georeference
from hsigraph.rasters.names import ranges
from hsigraph.rasters.raster import FILL_FROM
from hsigraph.rasters.units import NANOMETRES
from hsigraph.rasters.variables import from_data_array, is_data_array

__all__ = ["Georeference", "Scene"]


@dataclass(frozen=True, eq=False, kw_only=True)
class Scene:
    """Build one with ``read_scene``, ``load_scene`` or ``Scene.from_array``.

    Attributes
    ----------
    cube : float32 (rows, cols, bands)
        NaN where a value is missing. A table of spectra with no layout is ``(n, 1, bands)``.
    valid : bool (rows, cols)
        The pixels that take part. The others come out as -1.
    bands : int (bands,)
        The indices, in the file, of the bands kept; the file has ``n_file_bands``.
    wavelengths : float (bands,) or None
        Where the bands lie, in ``wavelength_unit``.
    wavelength_unit : str
        ``"nm"`` for wavelengths, in whatever unit the file has them. Another kind of axis keeps its own unit,
        such as ``"rel. 1/cm"`` for a Raman shift, or ``"eV"``.
    truth : int (rows, cols) or None
        Class ids from 1, and 0 where unlabelled. It is for scoring: no estimator reads it.
    class_names : dict
        The name of each class id in ``truth``, where known.
    georeference : Georeference or None
        Where the pixels lie on the ground, if that is known.
    origin : (row, col)
        Where the scene starts in its file.
    mask : bool (rows, cols) or None
        The pixels that the user chose to keep; ``valid`` lies within it.
    n_file_bands : int
        How many bands the file has, with those that were left out.
    name : str
        What reports call the scene; usually its file's name.
    is_table : bool
        True for spectra that have no positions in an image.
    sample_ids : tuple of str
        What a table calls each of its spectra; empty if it does not say.

    Examples
    --------
    >>> import numpy as np
    >>> Scene.from_array(np.ones((2, 3, 4))).crop([0, 1, 0, 2]).shape
    (1, 2, 4)
    """

    cube: NDArray[np.float32] = field(repr=False)
    valid: NDArray[np.bool_] = field(repr=False)
    bands: NDArray[np.int64] = field(repr=False)
    n_file_bands: int = field(repr=False)
    wavelengths: NDArray[np.float64] | None = field(default=None, repr=False)
    wavelength_unit: str = field(default=NANOMETRES, repr=False)
    truth: NDArray[np.int64] | None = field(default=None, repr=False)
    class_names: dict[int, str] = field(default_factory=dict, repr=False)
    name: str = ""
    is_table: bool = False
    georeference: Georeference | None = field(default=None, repr=False)
    origin: tuple[int, int] = (0, 0)
    mask: NDArray[np.bool_] | None = field(default=None, repr=False)
    sample_ids: tuple[str, ...] = field(default=(), repr=False)

    @classmethod
    def from_array(
        cls, values: Any, *, band_axis: int | None = None, wavelengths: Any = None, name: str = ""
    ) -> "Scene":
        """From a ``(rows, cols, bands)`` cube or an ``(n, bands)`` table, as NumPy or torch.

        NaN, infinite and masked values are missing. Bands with no value at all are dropped first, and then
        pixels that still miss a value are not ``valid``. ``band_axis=0`` takes an array with its bands first.
        An xarray DataArray is read by its dimensions' names, its coordinates and its CF attributes.
        """
        if is_data_array(values):
            return cls._from_data_array(values, band_axis, wavelengths, name)
        cube = _as_float32(values)
        if cube.ndim not in (2, 3):
            raise InputError(
                f"Expected a (rows, cols, bands) cube or an (n, bands) table, not the shape {cube.shape}. "
                "Reshape your data."
            )
        if 0 in cube.shape:
            missing = "sample" if cube.shape[-1] else "feature"
            raise InputError(
                f"The array has 0 {missing}(s) (shape={cube.shape}) while a minimum of 1 is required."
            )
        is_table = cube.ndim == 2
        cube = cube if band_axis is None else np.ascontiguousarray(np.moveaxis(cube, band_axis, -1))
        cube = cube[:, None] if is_table else cube
        bands = np.arange(cube.shape[2])
        if wavelengths is not None:
            wavelengths = np.asarray(wavelengths, dtype=np.float64)
            if wavelengths.shape != bands.shape:
                raise InputError(f"There are {wavelengths.size} wavelengths for {len(bands)} bands.")
        if not (np.fmax.reduce(cube, None) < FILL_FROM and np.fmin.reduce(cube, None) > -FILL_FROM):
            cube = np.where(np.abs(cube) < FILL_FROM, cube, np.float32("nan"))
        valid = ~np.isnan(cube.max(2))
        scene = cls(
            cube=cube,
            valid=valid,
            bands=bands,
            n_file_bands=len(bands),
            wavelengths=wavelengths,
            name=name,
            is_table=is_table,
        )
        if band_axis is None and wavelengths is None:
            scene.warn_if_bands_come_first()
        return scene if valid.any() else scene.without_dead_bands()

    @classmethod
    def _from_data_array(cls, array: Any, band_axis: int | None, wavelengths: Any, name: str) -> "Scene":
        raster = as_raster(*from_data_array(array), band_axis)
        scene = cls.from_array(
            raster.values()[:, 0] if raster.is_table else raster.values(),
            band_axis=None if raster.guessed_axes else -1,
            wavelengths=raster.wavelengths if wavelengths is None else wavelengths,
            name=name,
        )
        if raster.good_bands is not None:
            scene = scene.with_bands(raster.good_bands[scene.bands])
        unit = raster.wavelength_unit if wavelengths is None else NANOMETRES
        return replace(scene, georeference=raster.georeference, wavelength_unit=unit)

    def without_dead_bands(self) -> "Scene":
        """Drop the bands that hold no value, with a warning."""
        highest = np.fmax.reduce(self.cube, (0, 1))
        lowest = np.fmin.reduce(self.cube, (0, 1))
        alive = np.isfinite(highest) | np.isfinite(lowest)
        if alive.all() or not alive.any():
            return self
        message = f"Dropped {(~alive).sum()} bands that hold no data: {ranges(self.bands[~alive])}."
        warnings.warn(message, DataWarning, stacklevel=3)
        return self.with_bands(alive)

    def with_bands(self, kept: NDArray[np.bool_]) -> "Scene":
        """Only the bands ``kept``. A pixel that missed only other bands becomes valid."""
        cube = np.compress(kept, self.cube, 2)
        valid = np.isfinite(cube).all(2) & (True if self.mask is None else self.mask)
        wavelengths = None if self.wavelengths is None else self.wavelengths[kept]
        return replace(
            self, cube=cube, valid=np.asarray(valid), bands=self.bands[kept], wavelengths=wavelengths
        )

    def warn_if_bands_come_first(self) -> None:
        """Warn if another axis looks more like the bands than the last does."""
        if not self.is_table and (axis := suspected_band_axis(self.cube)) is not None:
            message = f"The array {self.cube.shape} may have its bands {('first', 'in the middle')[axis]}."
            warnings.warn(f"{message} Set band_axis to {axis} if so, or else 2.", DataWarning, stacklevel=3)

    def with_truth(self, truth: Any, class_names: dict[int, str] | None = None) -> "Scene":
        """The same scene with a map of class ids, in which 0, negative values and NaN mean unlabelled."""
        return replace(self, truth=checked_truth(truth, self.valid.shape), class_names=class_names or {})

    def crop(self, window: Sequence[int]) -> "Scene":
        """The part ``[row_start, row_stop, col_start, col_stop]``, counted from 0, stops excluded."""
        part = self.window(*window_slices(window, self.valid.shape))
        return replace(part, cube=np.ascontiguousarray(part.cube))

    @property
    def shape(self) -> tuple[int, int, int]:
        return self.cube.shape[0], self.cube.shape[1], self.cube.shape[2]

    @property
    def band_positions(self) -> NDArray[np.float64]:
        """The wavelengths, or without them the bands' numbers."""
        return self.bands.astype(np.float64) if self.wavelengths is None else self.wavelengths

    def window(self, rows: slice = slice(None), cols: slice = slice(None)) -> "Scene":
        """A view of a part. The slices may have steps, though the georeference does not follow those."""
        top = rows.indices(self.shape[0])[0]
        left = cols.indices(self.shape[1])[0]
        return replace(
            self,
            cube=self.cube[rows, cols],
            valid=self.valid[rows, cols],
            mask=None if self.mask is None else self.mask[rows, cols],
            truth=None if self.truth is None else self.truth[rows, cols],
            georeference=self.georeference and self.georeference.moved(top, left),
            origin=(self.origin[0] + top, self.origin[1] + left),
            sample_ids=self.sample_ids[rows],
        )


def checked_map(name: str, values: Any, shape: tuple[int, ...]) -> NDArray[Any]:
    """One finite value for each pixel."""
    values = np.nan_to_num(np.asarray(values), nan=0, posinf=0, neginf=0)
    if values.squeeze().shape != tuple(n for n in shape if n > 1):
        hint = "Transpose it." if values.shape[::-1] == shape else "Give this scene's own."
        raise InputError(f"The {name} has the shape {values.shape} but the scene {shape}. {hint}")
    return values.reshape(shape)


def checked_truth(truth: Any, shape: tuple[int, ...]) -> NDArray[np.int64]:
    truth = checked_map("truth", truth, shape)
    if truth.dtype.kind == "f" and (truth % 1).any():
        raise InputError("The truth holds fractions. Give whole class ids from 1, and 0 for unlabelled.")
    return truth.astype(np.int64).clip(0)


def window_slices(window: Any, shape: Sequence[int]) -> tuple[slice, slice]:
    """Check a window against an image's shape."""
    edges = np.asarray(window, dtype=object)
    if edges.shape == (4,) and all(isinstance(edge, int | np.integer) for edge in edges):
        top, bottom, left, right = map(int, edges)
        if 0 <= top < bottom <= shape[0] and 0 <= left < right <= shape[1]:
            return slice(top, bottom), slice(left, right)
    raise InputError(
        f"The crop {window} must be [row_start,row_stop,col_start,col_stop] within the image's "
        f"{shape[0]} rows and {shape[1]} columns."
    )


def _as_float32(values: Any) -> NDArray[np.float32]:
    torch = sys.modules.get("torch")  # reading a file must not wait for its import
    if torch and isinstance(values, torch.Tensor) and not values.is_complex():
        values = values.detach().float().cpu()
    if hasattr(values, "tocoo"):
        raise InputError("Spectra are dense, so sparse input is not supported. Call toarray() on it.")
    array = np.asarray(values)
    if array.dtype.kind == "c":
        raise InputError("Complex data not supported: expected real numbers. Take their magnitudes.")
    if array.dtype.kind == "O" and array.ndim:  # as a data frame of mixed types gives
        try:
            array = array.astype(np.float64)
        except (TypeError, ValueError) as error:
            raise NotNumbersError(
                f"Expected an array of real numbers ({error}). Leave out the rest."
            ) from error
    if array.dtype.kind not in "biuf":
        given = f"an array of {array.dtype}" if array.ndim else f"a {type(values).__name__}"
        raise InputError(f"Expected an array of real numbers, not {given}. read_scene opens a file.")
    with np.errstate(over="ignore"):  # a float64 fill value becomes infinite, and so missing
        array = np.ascontiguousarray(array, dtype=np.float32)
    return np.where(values.mask, np.float32("nan"), array) if np.ma.is_masked(values) else array
