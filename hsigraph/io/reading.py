"""From a file to a Scene, whole or a window at a time."""

import logging
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hsigraph.errors import DataWarning, InputError
from hsigraph.io.arrays import array_raster
from hsigraph.io.formats import FilePath, open_raster, read_map, reading
from hsigraph.io.raster import Raster
from hsigraph.io.selection import chosen_bands
from hsigraph.runtime import SMALLER, require_memory
from hsigraph.scene import Georeference, Scene, checked_map, checked_truth, ranges, window_slices

logger = logging.getLogger(__name__)

_STRIP_VALUES = 2**23
_FILL_SAMPLE = 20_000


@dataclass(frozen=True, eq=False, kw_only=True)
class SceneFile:
    """A scene that is still on disk. ``open_scene`` makes one."""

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

    def part(self, rows: slice, cols: slice) -> "SceneFile":
        """A crop, still unread."""
        down, across = (
            range(self.rows.start, self.rows.stop)[rows],
            range(self.cols.start, self.cols.stop)[cols],
        )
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
        down, across = (
            range(self.rows.start, self.rows.stop)[rows],
            range(self.cols.start, self.cols.stop)[cols],
        )
        require_memory(f"Reading {self.name}", 4 * len(down) * len(across) * len(self.bands), SMALLER)
        cube = np.empty((len(down), len(across), len(self.bands)), np.float32)
        valid = np.empty(cube.shape[:2], bool)
        bands = slice(None) if len(self.bands) == self.raster.shape[2] else self.bands
        # In strips, so that no second copy of the whole is made.
        height = max(1, _STRIP_VALUES // (self.raster.shape[1] * self.raster.shape[2] * down.step))
        with reading(self.name):
            for top in range(0, len(down), height):
                strip = self.raster.values(_as_slice(down[top : top + height]), _as_slice(across), bands)
                cube[top : top + height], valid[top : top + height] = strip, np.isfinite(strip).all(2)
        return Scene(
            cube=cube,
            valid=valid if self.mask is None else valid & self.mask[rows, cols],
            mask=None if self.mask is None else self.mask[rows, cols],
            bands=self.bands,
            n_file_bands=self.raster.shape[2],
            wavelengths=None if self.raster.wavelengths is None else self.raster.wavelengths[self.bands],
            truth=None if self.truth is None else self.truth[rows, cols],
            class_names=self.class_names,
            name=self.name,
            is_table=self.raster.is_table,
            georeference=self.raster.georeference
            and self.raster.georeference.moved(down.start, across.start),
            origin=(down.start, across.start),
        )

    def read(self, step: int = 1) -> Scene:
        """Read every ``step``-th row and column, drop the bands with no data, and say what is amiss."""
        scene = self.window(slice(None, None, step), slice(None, None, step))
        if not scene.valid.any():
            scene = scene.without_dead_bands()
        if masked := int((~scene.valid).sum()):
            logger.info(
                "Masked %.1f%% of the pixels, for no data or by the mask", 100 * masked / scene.valid.size
            )
            _warn_of_sparse_bands(scene)
        if self.raster.guessed_axes:
            scene.warn_if_bands_come_first()
        _warn_of_fill(scene)
        return scene


def _as_slice(indices: range) -> slice:
    return slice(indices.start, indices[-1] + 1, indices.step)


def _warn_of_sparse_bands(scene: Scene) -> None:
    step = 1 + max(scene.shape[:2]) // 100
    known = np.isfinite(scene.cube[::step, ::step]).mean((0, 1))
    if (sparse := known < 0.8 * np.median(known)).any():
        message = (
            f"Bands {ranges(scene.bands[sparse])} miss many values, which masks those pixels in every band. "
        )
        warnings.warn(
            message + "Leave them out with bands=, or fill them with restore=apgl.", DataWarning, stacklevel=3
        )


def _warn_of_fill(scene: Scene) -> None:
    rows, cols = (index[:: max(1, len(index) // _FILL_SAMPLE)] for index in scene.valid.nonzero())
    sample = scene.cube[rows, cols]
    if len(sample) < 2:
        return
    _, first, counts = np.unique(sample.view(f"V{sample[0].nbytes}"), return_index=True, return_counts=True)
    if max(0.02 * len(sample), 10) <= counts.max() < len(sample):
        value = sample[first[counts.argmax()], 0]
        advice = (
            "If it is a class map, give it as truth=."
            if sample.shape[1] == 1
            else (
                "That is usually fill that the file does not declare; no_data=STORED_VALUE or a mask leaves it out."
            )
        )
        message = f"{counts.max() / len(sample):.0%} of the pixels have one spectrum, which starts {value!s}. {advice}"
        warnings.warn(message, DataWarning, stacklevel=3)


def open_scene(
    source: FilePath | Scene,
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
) -> SceneFile:
    """Check a file and choose what to read from it, without reading the cube. See ``read_scene``."""
    keep, classes, names = None, None, dict[int, str]()
    if isinstance(source, Scene):
        raster = replace(
            array_raster(source.cube, 2, source.wavelengths),
            is_table=source.is_table,
            georeference=source.georeference,
        )
        name, keep, classes, names = source.name, source.mask, source.truth, source.class_names
    else:
        raster, name = open_raster(source, variable=variable, band_axis=band_axis), Path(source).stem
    if no_data is not None:
        if isinstance(no_data, str):
            raise InputError(f"no_data must be a number, not {no_data!r}.")
        raster = replace(raster, no_data=no_data)
    layout = raster.shape[:2]
    if mask is not None:
        keep = checked_map("mask", read_map(mask, layout, "mask", mask_variable)[0], layout) != 0
    if truth is not None:
        classes, names = read_map(truth, layout, "truth", truth_variable)
        classes = checked_truth(classes, layout)
    if raster.good_bands is not None and not raster.good_bands.all():
        logger.info(
            "Dropped the bands that the header marks bad: %s", ranges(np.flatnonzero(~raster.good_bands))
        )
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


def read_scene(path: FilePath, **options: Any) -> Scene:
    """Read an ENVI, GeoTIFF, ERDAS, MATLAB, HDF5, NetCDF-4, NumPy or CSV file.

    Parameters
    ----------
    variable, truth_variable, mask_variable : str
        Which array to take, in a file that holds several candidates.
    band_axis : int
        Which axis of a plain array holds the bands; 0 for bands first. By default the last.
    no_data : float
        The stored value that means no data, in place of the file's own.
    bands, wavelengths : str or list
        Keep only these, as in ``"0-99,120"`` (from 0) or ``"400-1340,1460-1790"`` (nanometres), ends included.
    crop : [row_start, row_stop, col_start, col_stop]
    mask, truth : path
        Maps of the whole file: non-zero for the pixels to keep, and class ids for scoring.
    """
    return open_scene(path, **options).read()
