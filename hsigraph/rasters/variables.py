"""A named array with its dimensions and attributes, as NetCDF, Zarr and xarray have them."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True, eq=False)
class Variable:
    """``read`` takes a slice for each axis. A dimension with no name is ``""``."""

    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    read: Callable[[tuple[slice, ...]], Any]
    dims: tuple[str, ...] = ()
    attrs: dict[str, Any] = field(default_factory=dict)

    @classmethod
    def of(cls, array: NDArray[Any]) -> "Variable":
        return cls(array.shape, array.dtype, array.__getitem__)

    @property
    def ndim(self) -> int:
        return len(self.shape)

    @property
    def long_sides(self) -> tuple[int, ...]:
        """The shape without axes of length 1."""
        return tuple(side for side in self.shape if side != 1)

    @property
    def is_numeric(self) -> bool:
        return self.dtype.kind in "biuf"

    def whole(self) -> NDArray[Any]:
        return np.asarray(self.read((slice(None),) * self.ndim))

    def attribute(self, *names: str) -> Any:
        """The first of these that it has, or None."""
        return next((self.attrs[name] for name in names if np.size(self.attrs.get(name, []))), None)


@dataclass(frozen=True, eq=False)
class Variables:
    """A file's arrays by path, as in ``group/name``, and the file's own attributes."""

    format: str
    arrays: Mapping[str, Variable]
    attrs: dict[str, Any] = field(default_factory=dict)

    def beside(self, path: str, name: str) -> Variable | None:
        """The variable ``name`` in the group of ``path``, or in the nearest group above it."""
        groups = path.split("/")[:-1]
        paths = ("/".join([*groups[:depth], name]) for depth in range(len(groups), -1, -1))
        return next((self.arrays[path] for path in paths if path in self.arrays), None)

    def ending(self, name: str) -> list[str]:
        """The paths that are, or end in, this one."""
        return [path for path in self.arrays if f"/{path}".endswith(f"/{name}")]


def text(value: Any) -> str:
    """An attribute as text, however the file wraps it."""
    value = np.ravel(value)[0] if isinstance(value, np.ndarray | list) and np.size(value) else value
    if isinstance(value, bytes):
        return value.decode(errors="replace")
    return "" if value is None else str(value)


def is_data_array(values: Any) -> bool:
    """Told without importing xarray."""
    return all(hasattr(values, name) for name in ("dims", "coords", "attrs", "dtype"))


def from_data_array(array: Any) -> tuple[Variables, str]:
    """An xarray DataArray and its coordinates, with its name among them. A lazy one is read in windows."""

    def variable(part: Any) -> Variable:
        mapping = {key: value for key, value in part.encoding.items() if key == "grid_mapping"}
        dims = tuple(map(str, part.dims))
        return Variable(
            part.shape, part.dtype, lambda key: part.variable[key].values, dims, mapping | part.attrs
        )

    name = str(array.name or "array").replace("/", " ")
    arrays = {str(key): variable(coordinate) for key, coordinate in array.coords.items()}
    return Variables("xarray", arrays | {name: variable(array)}), name
