"""The valid pixels of a scene on a device: the one form in which methods see their input."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from torch import Tensor

from hsigraph.errors import InputError
from hsigraph.features.scaling import safe_unit
from hsigraph.memory import SMALLER, require_memory
from hsigraph.runtime import Device, as_tensor, resolve_device
from hsigraph.scene import Scene


@dataclass(frozen=True)
class Pixels:
    """The valid pixels of a scene, on a device. A method's ``_cluster`` receives one.

    Attributes
    ----------
    spectra : (n, bands) float32 tensor
        In row-major order of the valid pixels. It may share memory with the caller's array, so nothing may
        change it in place.
    valid : (rows, cols) bool tensor
        Which of the image's pixels have a row in ``spectra``.
    is_table : bool
        The spectra have no layout, and ``valid`` is ``(n, 1)``.
    unit : float
        ``spectra * unit`` is in the input's units. It is 1 unless the values are too large or too small to
        square.

    Examples
    --------
    >>> import torch
    >>> pixels = Pixels(torch.ones(2, 5), torch.tensor([[True, False, True]]))
    >>> pixels.to_map(torch.tensor([7, 8]), fill=-1).tolist()
    [[7, -1, 8]]
    """

    spectra: Tensor
    valid: Tensor
    is_table: bool = False
    unit: float = 1.0

    def __len__(self) -> int:
        return len(self.spectra)

    def positions(self) -> Tensor:
        """``(n, 2)`` rows and columns."""
        return self.valid.nonzero()

    def to_image(self, values: Tensor, fill: float) -> Tensor:
        """Lay one row of ``values`` per pixel out as ``(rows, cols, ...)``."""
        image = values.new_full((*self.valid.shape, *values.shape[1:]), fill)
        image[self.valid] = values
        return image

    def to_map(self, values: Tensor, fill: float = float("nan")) -> NDArray[Any]:
        """A result for the caller: a NumPy array in the layout of the input."""
        whole = len(values) == self.valid.numel()
        image = values.unflatten(0, self.valid.shape) if whole else self.to_image(values, fill)
        return (image[:, 0] if self.is_table else image).cpu().numpy()


def as_scene(data: Any) -> Scene:
    return data if isinstance(data, Scene) else Scene.from_array(data)


def as_pixels(data: Any, device: Device, *, layout_for: str | None = None, fitted: Any = None) -> Pixels:
    """Convert and check a Scene, a cube or a table. ``layout_for`` names a method that needs positions.

    ``fitted`` is an estimator whose bands it must have.
    """
    target = resolve_device(device)
    scene = as_scene(data)
    if layout_for and scene.is_table:
        raise InputError(
            f"{layout_for} needs pixel positions, but this is a table of spectra. Give a (rows, cols, bands) "
            "cube, or choose a method that needs none, such as dl."
        )
    if fitted is not None and scene.cube.shape[2] != fitted.n_features_in_:
        raise InputError(
            f"X has {scene.cube.shape[2]} features, but {type(fitted).__name__} is expecting {fitted.n_features_in_} "
            f"features as input. Give the {fitted.n_features_in_} bands that it was fitted on."
        )
    if not scene.valid.any():
        raise InputError(
            "There is no valid pixel: each is masked or has a missing value. Check the no-data value, "
            "the mask and the bands."
        )
    spectra = scene.cube.reshape(-1, scene.cube.shape[2]) if scene.valid.all() else scene.cube[scene.valid]
    valid = as_tensor(np.asarray(scene.valid))
    if target.type == "cuda":
        require_memory("Moving the cube to the GPU", spectra.nbytes, SMALLER, target)
    values = as_tensor(spectra).to(target)
    unit = safe_unit(values)
    return Pixels(values if unit == 1 else values / unit, valid.to(target), scene.is_table, unit)


def require_variation(spectra: Tensor) -> None:
    if len(spectra) == 1:
        raise InputError("There is only 1 sample, a single valid pixel, so there is nothing to cluster.")
    if (spectra.amax(0) == spectra.amin(0)).all():
        raise InputError(
            f"All {len(spectra)} valid pixels have the same spectrum, so there is nothing to cluster. "
            "Check that this is the right file, variable and crop."
        )
