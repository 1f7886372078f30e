"""A named array with its dimensions and attributes, as NetCDF, Zarr and xarray have them."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hsigraph.rasters.names import numbers_in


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

    def unpacked(self) -> "Variable":
        """With its one ``scale_factor`` and ``add_offset`` applied, as a coordinate may have them."""
        if self.attribute("scale_factor", "add_offset") is None:
            return self
        scale = np.ravel(self.attrs.get("scale_factor", 1)).astype(np.float64)[0]
        offset = np.ravel(self.attrs.get("add_offset", 0)).astype(np.float64)[0]
        return replace(
            self, dtype=scale.dtype, read=lambda key: np.asarray(self.read(key), np.float64) * scale + offset
        )

    def attribute(self, *names: str) -> Any:
        """The first of these that it has, or None."""
        return next((self.attrs[name] for name in names if np.size(self.attrs.get(name, []))), None)


@dataclass(frozen=True, eq=False)
class Variables:
    """A file's arrays by path, as in ``group/name``, the file's own attributes, and those of its groups."""

    format: str
    arrays: Mapping[str, Variable]
    attrs: dict[str, Any] = field(default_factory=dict)
    groups: dict[str, dict[str, Any]] = field(default_factory=dict)

    def attributes_above(self, path: str) -> list[dict[str, Any]]:
        """Those of the groups that hold ``path``, from the nearest to the file's own."""
        names = path.split("/")[:-1]
        return [
            *(self.groups.get("/".join(names[:depth]), {}) for depth in range(len(names), 0, -1)),
            self.attrs,
        ]

    def beside(self, path: str, name: str) -> Variable | None:
        """The variable ``name`` in the group of ``path``, or in the nearest group above it."""
        groups = path.split("/")[:-1]
        paths = ("/".join([*groups[:depth], name]) for depth in range(len(groups), -1, -1))
        return next((self.arrays[path] for path in paths if path in self.arrays), None)

    def texts(self, name: str) -> list[str]:
        """The entries of an array of strings; none if the file has no such array."""
        array = self.arrays.get(name)
        return list(map(text, array.whole().ravel())) if array and array.dtype.kind in "US" else []

    def ending(self, name: str) -> list[str]:
        """The paths that are, or end in, this one."""
        return [path for path in self.arrays if f"/{path}".endswith(f"/{name}")]


def text(value: Any) -> str:
    """An attribute as text, however the file wraps it."""
    value = np.ravel(value)[0] if isinstance(value, np.ndarray | list) and np.size(value) else value
    if isinstance(value, bytes):
        return value.decode(errors="replace")
    return "" if value is None else str(value)


def numbers_of(attribute: Any) -> NDArray[Any]:
    """An attribute as a list of numbers, which is empty if it holds none. Converters keep some lists as text."""
    is_plain_list = isinstance(attribute, list) and all(isinstance(item, int | float) for item in attribute)
    values = np.ravel(
        np.array(attribute, object if isinstance(attribute, list) and not is_plain_list else None)
    )
    return values if values.dtype.kind in "biuf" else np.array(numbers_in(" ".join(map(text, values))))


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
