"""HDF5, and with it NetCDF-4 and MATLAB 7.3."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hsigraph.io.raster import require_size
from hsigraph.scene import Georeference

_SIGNATURE = b"\x89HDF\r\n\x1a\n"


@dataclass(frozen=True, eq=False)
class Variable:
    """An array that is read when it is indexed. ``metadata`` holds fields of a ``Raster``."""

    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    read: Callable[[Any], NDArray[Any]]
    band_axis: int | None = None
    metadata: dict[str, Any] = field(default_factory=dict)

    @property
    def ndim(self) -> int:
        return len(self.shape)

    def __getitem__(self, key: Any) -> NDArray[Any]:
        return self.read(key)


def is_hdf5(path: Path) -> bool:
    with path.open("rb") as stream:
        start = stream.read(520)
    return _SIGNATURE in (start[:8], start[512:])


def read_hdf5(path: Path) -> dict[str, Variable]:
    import h5py

    with path.open("rb") as stream:
        reversed_axes = stream.read(6) == b"MATLAB"
    variables = {}

    def read(name: str, ndim: int, key: Any) -> NDArray[Any]:
        with h5py.File(path) as file:
            if not reversed_axes:
                return file[name][key]
            key = () if key is ... else key if isinstance(key, tuple) else (key,)
            return file[name][(*key, *[slice(None)] * (ndim - len(key)))[::-1]].T

    def visit(name: str, item: Any) -> None:
        numeric = isinstance(item, h5py.Dataset) and item.dtype.kind in "biuf" and item.shape is not None
        if numeric and not (
            name.startswith("#") or item.external or item.attrs.get("MATLAB_class") == b"char"
        ):
            shape = item.shape[::-1] if reversed_axes else item.shape
            variables[name] = Variable(shape, item.dtype, partial(read, name, item.ndim), *_conventions(item))

    try:
        with h5py.File(path) as file:
            file.visititems(visit)
    except OSError as error:
        if described := re.search(r"stored_eof = (\d+)", str(error)):
            require_size(path, int(described[1]))
        raise
    return variables


def _conventions(dataset: Any) -> tuple[int | None, dict[str, Any]]:
    """The band axis and the metadata, by the CF conventions and by NEON's."""
    attributes = {
        key: np.ravel(value)[0]
        for key, value in dataset.attrs.items()
        if key != "DIMENSION_LIST" and np.size(value)
    }
    scales = [axis[0] if len(axis) else None for axis in dataset.dims]
    names = [
        (axis.label or (scale.name if scale else "")).rpartition("/")[2].lower()
        for axis, scale in zip(dataset.dims, scales, strict=True)
    ]
    band_axis = next(
        (i for i, name in enumerate(names) if name.startswith(("band", "wave", "wl", "spectral"))), None
    )
    fills = [
        float(attributes[key])
        for key in ("_FillValue", "missing_value", "Data_Ignore_Value")
        if key in attributes
    ]
    metadata: dict[str, Any] = {
        "no_data": fills[0] if fills else None,
        "scale": float(attributes.get("scale_factor", 1)) / float(attributes.get("Scale_Factor", 1)),
        "offset": float(attributes.get("add_offset", 0)),
    }
    spatial = [
        (name, scale)
        for i, (name, scale) in enumerate(zip(names, scales, strict=True))
        if i != band_axis and scale
    ]
    if [name[:3] for name, _ in spatial] in (["y", "x"], ["lat", "lon"], ["nor", "eas"]):
        metadata["georeference"] = _georeference(
            spatial[0][1][...], spatial[1][1][...], _crs(dataset, attributes)
        )
    return band_axis, metadata


def _crs(dataset: Any, attributes: dict[str, Any]) -> str | None:
    def text(value: Any) -> str:
        return value.decode() if isinstance(value, bytes) else str(value)

    mapping = dataset.parent.get(text(attributes["grid_mapping"])) if "grid_mapping" in attributes else None
    found = mapping.attrs if mapping is not None else {}
    return next((text(found[key]) for key in ("crs_wkt", "spatial_ref") if key in found), None)


def _georeference(y: NDArray[Any], x: NDArray[Any], crs: str | None) -> Georeference | None:
    """From the coordinates of the pixels' centres, if they are evenly spaced."""
    if not all(
        len(axis) > 1
        and axis[1] != axis[0]
        and np.allclose(np.diff(axis), axis[1] - axis[0], rtol=0.01, atol=0)
        for axis in (x, y)
    ):
        return None
    dx, dy = (float(axis[-1] - axis[0]) / (len(axis) - 1) for axis in (x, y))
    return Georeference((dx, 0.0, float(x[0]) - dx / 2, 0.0, dy, float(y[0]) - dy / 2), crs)
