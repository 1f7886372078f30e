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


def pooled(samples: Sequence[Scene], device: Device) -> Pixels:
    """As one image: each under the last, with a row of no data between them so that they do not touch."""
    if len(samples) == 1:
        return as_pixels(samples[0], device)
    spectra = np.concatenate([sample.cube[sample.valid] for sample in samples])[:, None]
    table = replace(samples[0], cube=spectra, valid=np.ones(spectra.shape[:2], bool))
    pixels, width = as_pixels(table, device), max(sample.shape[1] for sample in samples)
    if all(sample.is_table for sample in samples):
        return pixels
    valid = np.concatenate(
        [np.pad(sample.valid, [(0, 1), (0, width - sample.shape[1])]) for sample in samples]
    )
    return replace(pixels, valid=torch.from_numpy(valid).to(pixels.valid.device), is_table=False)
