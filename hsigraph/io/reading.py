"""From a file to a Scene, whole or a window at a time."""

import logging
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hsigraph.errors import DataWarning, InputError
from hsigraph.io.account import account, warn_of_fill, warn_of_sparse_bands
from hsigraph.io.blanks import without_blank_bands
from hsigraph.io.calibration import with_calibration
from hsigraph.io.files import FilePath, reading
from hsigraph.io.formats import open_raster
from hsigraph.io.maps import read_map
from hsigraph.io.selection import chosen_bands
from hsigraph.io.stacks import is_pattern
from hsigraph.memory import SMALLER, require_memory
from hsigraph.rasters.conventions import array_raster, as_raster
from hsigraph.rasters.georeference import Georeference, Lookup
from hsigraph.rasters.raster import Raster, Stored, as_slice
from hsigraph.rasters.variables import from_data_array, is_data_array
from hsigraph.scene import Scene, checked_map, checked_truth, window_slices

logger = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False, kw_only=True)
class SceneFile:
    """A scene that is still on disk. ``open_scene`` makes one.

    Attributes
    ----------
    name, bands, mask, truth, class_names
        As in a ``Scene``.
    rows, cols : slice
        Its window in the file.
    raster : object
        The open file.

    Examples
    --------
    >>> import numpy as np
    >>> np.save("cube.npy", np.random.rand(20, 30, 8))
    >>> open_scene("cube.npy").window(slice(0, 20, 5)).shape
    (4, 30, 8)
    """

    name: str
    raster: Raster = field(repr=False)
    bands: NDArray[np.int64] = field(repr=False)
    rows: slice
    cols: slice
    mask: NDArray[np.bool_] | None = field(default=None, repr=False)
    truth: NDArray[np.int64] | None = field(default=None, repr=False)
    class_names: dict[int, str] = field(default_factory=dict, repr=False)

    @property
    def shape(self) -> tuple[int, int, int]:
        return self.rows.stop - self.rows.start, self.cols.stop - self.cols.start, len(self.bands)

    @property
    def origin(self) -> tuple[int, int]:
        return self.rows.start, self.cols.start

    @property
    def georeference(self) -> Georeference | None:
        return self.raster.georeference and self.raster.georeference.moved(*self.origin)

    @property
    def lookup(self) -> Lookup | None:
        """For a swath: the table that puts it on a map."""
        return self.raster.lookup and self.raster.lookup.moved(*self.origin)

    def part(self, rows: slice, cols: slice) -> "SceneFile":
        """A crop, still unread."""
        down, across = self._in_file(rows, cols)
        mask = None if self.mask is None else self.mask[rows, cols]
        truth = None if self.truth is None else self.truth[rows, cols]
        return replace(
            self,
            rows=slice(down.start, down.stop),
            cols=slice(across.start, across.stop),
            mask=mask,
            truth=truth,
        )

    def window(self, rows: slice = slice(None), cols: slice = slice(None)) -> Scene:
        """Read a part, with all of ``bands``. The slices may have steps."""
        down, across = self._in_file(rows, cols)
        require_memory(f"Reading {self.name}", 4 * len(down) * len(across) * len(self.bands), SMALLER)
        cube = np.empty((len(down), len(across), len(self.bands)), np.float32)
        valid = np.empty(cube.shape[:2], bool)
        # In strips, so that no second copy of the whole is made.
        with reading(self.name):
            for place, strip in self.raster.strips(down):
                cube[place] = self.raster.values(strip, as_slice(across), self._band_index)
                valid[place] = np.isfinite(cube[place]).all(2)
        return Scene(
            cube=cube,
            valid=valid if self.mask is None else valid & self.mask[rows, cols],
            mask=None if self.mask is None else self.mask[rows, cols],
            bands=self.bands,
            n_file_bands=self.raster.shape[2],
            wavelengths=None if self.raster.wavelengths is None else self.raster.wavelengths[self.bands],
            wavelength_unit=self.raster.wavelength_unit,
            truth=None if self.truth is None else self.truth[rows, cols],
            class_names=self.class_names,
            name=self.name,
            is_table=self.raster.is_table,
            georeference=self.raster.georeference
            and self.raster.georeference.moved(down.start, across.start),
            origin=(down.start, across.start),
            sample_ids=self.raster.sample_ids[down.start : down.stop : down.step],
        )

    def stored(self, rows: slice, cols: slice) -> Stored:
        """A window as the file stores it, with its scale, its offset and which pixels are valid."""
        with reading(self.name):
            down, across = map(as_slice, self._in_file(rows, cols))
            found = self.raster.stored(down, across, self._band_index)
        return found if self.mask is None else found._replace(valid=found.valid & self.mask[rows, cols])

    def _in_file(self, rows: slice, cols: slice) -> tuple[range, range]:
        return range(self.rows.start, self.rows.stop)[rows], range(self.cols.start, self.cols.stop)[cols]

    @property
    def _band_index(self) -> NDArray[np.int64] | slice:
        return slice(None) if len(self.bands) == self.raster.shape[2] else self.bands

    def read(self, step: int = 1) -> Scene:
        """Read every ``step``-th row and column, drop the bands with no data, and say what is amiss."""
        scene = self.window(slice(None, None, step), slice(None, None, step))
        if not scene.valid.any():
            scene = scene.without_dead_bands()
        if not scene.valid.all():
            warn_of_sparse_bands(scene)
        if self.raster.guessed_axes:
            scene.warn_if_bands_come_first()
        warn_of_fill(scene)
        return scene


def open_scene(
    source: Any,
    *,
    variable: str | None = None,
    band_axis: int | None = None,
    no_data: float | None = None,
    bands: Any = None,
    wavelengths: Any = None,
    crop: Sequence[int] | None = None,
    mask: FilePath | None = None,
    mask_variable: str | None = None,
    truth: FilePath | None = None,
    truth_variable: str | None = None,
    calibrate: bool = False,
    white: FilePath | None = None,
    dark: FilePath | None = None,
) -> SceneFile:
    """Check a file and choose what to read from it, without reading the cube.

    Parameters
    ----------
    source : path, xarray.DataArray or Scene
        What to open: a file, a folder or a pattern with a file for each band, or data in memory.
    variable, band_axis, no_data, bands, wavelengths, crop
        As for ``read_scene``.
    mask, mask_variable, truth, truth_variable, calibrate, white, dark
        As for ``read_scene``.

    Returns
    -------
    SceneFile

    Examples
    --------
    >>> import numpy as np
    >>> np.save("cube.npy", np.random.rand(20, 30, 8))
    >>> open_scene("cube.npy", crop=[0, 5, 0, 10]).shape
    (5, 10, 8)
    """
    name, raster = _opened(source, variable, band_axis)
    keep = None
    classes = None
    names = dict[int, str]()
    if isinstance(source, Scene):
        keep = source.mask
        classes = source.truth
        names = source.class_names
    if no_data is not None:
        if isinstance(no_data, str):
            raise InputError(f"no_data must be a number, not {no_data!r}.")
        raster = raster.with_no_data(no_data)
    if isinstance(source, str | PathLike):
        with reading(source):
            raster = without_blank_bands(raster)
    raster = with_calibration(raster, raster.path, calibrate, white, dark)
    layout = raster.shape[:2]
    if mask is not None:
        found = read_map(mask, raster, "mask", mask_variable)
        keep = checked_map("mask", found.values, layout) != 0
        raster = raster.noting(f"the mask is {found.note}")
    if truth is not None:
        found = read_map(truth, raster, "truth", truth_variable)
        classes = checked_truth(found.values, layout)
        names = found.names
        raster = raster.noting(f"the truth is {found.note}")
    for doubt in raster.doubts:
        warnings.warn(doubt, DataWarning, stacklevel=2)
    kept = chosen_bands(raster, bands, wavelengths)
    whole = SceneFile(
        name=name,
        raster=raster,
        bands=kept,
        rows=slice(0, layout[0]),
        cols=slice(0, layout[1]),
        mask=keep,
        truth=classes,
        class_names=names,
    )
    return whole if crop is None else whole.part(*window_slices(crop, layout))


def _opened(source: Any, variable: str | None, band_axis: int | None) -> tuple[str, Raster]:
    if isinstance(source, Scene):
        raster = replace(
            array_raster(source.cube, 2),
            axes="rows, columns, bands",
            wavelengths=source.wavelengths,
            wavelength_unit=source.wavelength_unit,
            sample_ids=source.sample_ids,
        )
        return source.name, replace(raster, is_table=source.is_table, georeference=source.georeference)
    if is_data_array(source):
        file, name = from_data_array(source)
        return name, as_raster(file, name, band_axis)
    if not isinstance(source, str | PathLike):
        raise InputError(f"Expected a path, not a {type(source).__name__}. Scene.from_array takes an array.")
    path = Path(source).absolute()
    name = path.parent.name if is_pattern(source) else path.stem
    return name, open_raster(source, variable=variable, band_axis=band_axis)


def read_scene(path: Any, **options: Any) -> Scene:
    """Read a file, a folder or pattern with a file for each band, or an xarray DataArray. See docs/files.md.

    Parameters
    ----------
    path : path or xarray.DataArray
        What to read. A file's format is recognised by its content and its extension.
    variable, truth_variable, mask_variable : str
        Which array, sheet, column or field to take, in a file that holds several candidates.
    band_axis : int
        Which axis of a plain array holds the bands; 0 for bands first. By default the last.
    no_data : float
        The stored value that means no data, in place of the file's own.
    bands, wavelengths : str or list
        Keep only these, as in ``"0-99,120"`` (from 0) or ``"400-1340,1460-1790"`` (nanometres), ends included.
    crop : [row_start, row_stop, col_start, col_stop]
        Keep only this window of pixels, counted from 0. The stops are excluded.
    mask, truth : path
        Non-zero for the pixels to keep, and class ids for scoring. They are placed by their georeferencing, or
        else cover the whole file.
    calibrate : bool
        Turn counts into reflectance, by the white and dark references beside the file.
    white, dark : path
        References to calibrate by, in place of those.
    **options
        The keywords above.

    Returns
    -------
    Scene

    Examples
    --------
    >>> import numpy as np
    >>> np.save("cube.npy", np.random.rand(20, 30, 8))
    >>> read_scene("cube.npy", bands="0-3").shape
    (20, 30, 4)
    """
    source = open_scene(path, **options)
    scene = source.read()
    for subject, fact in account(source.raster, source.bands, scene).items():
        logger.info("%s: %s", subject, fact)
    return scene
