"""One bounded sample of several scenes, for one model."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import torch

from hsigraph.features.pixels import Pixels, as_pixels
from hsigraph.runtime import Device
from hsigraph.scene import Scene


def is_many(data: Any) -> bool:
    """A list of scenes or of cubes. A list of rows is one table, and a list of tables one cube."""
    if not isinstance(data, list | tuple) or not data:
        return False
    return all(hasattr(item, "bands") or getattr(item, "ndim", 0) == 3 for item in data)


def pooled(samples: Sequence[Scene], device: Device) -> tuple[Pixels, list[int]]:
    """The scenes as one image, and each one's number of pixels. A row of no data keeps each from the next."""
    sizes = [int(sample.valid.sum()) for sample in samples]
    if len(samples) == 1:
        return as_pixels(samples[0], device), sizes
    spectra = np.concatenate([sample.cube[sample.valid] for sample in samples])[:, None]
    pixels = as_pixels(replace(samples[0], cube=spectra, valid=np.ones(spectra.shape[:2], bool)), device)
    if all(sample.is_table for sample in samples):
        return pixels, sizes
    width = max(sample.shape[1] for sample in samples)
    valid = np.concatenate(
        [np.pad(sample.valid, [(0, 1), (0, width - sample.shape[1])]) for sample in samples]
    )
    return replace(pixels, valid=torch.from_numpy(valid).to(pixels.valid.device), is_table=False), sizes
