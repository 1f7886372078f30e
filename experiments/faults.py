"""Simulated sensor faults. Each takes a cube, a strength and a generator, and spoils the cube in place."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

Cube = NDArray[Any]


def hot_values(cube: Cube, height: float, random: Generator) -> None:
    cube[random.random(cube.shape) < 1 / 5000] = height * cube.max()


def dead_values(cube: Cube, share: float, random: Generator) -> None:
    cube[random.random(cube.shape) < share] = 0


def spikes(cube: Cube, height: float, random: Generator) -> None:
    """In two bands, over a block of a tenth to a half of the image."""
    rows, cols, n_bands = cube.shape
    first = random.integers(n_bands - 1)
    bands = [first, first + 1] if random.random() < 0.5 else random.choice(n_bands, 2, replace=False)
    bottom = int(rows * random.uniform(0.3, 0.7))
    right = int(cols * random.uniform(0.3, 0.7))
    cube[:bottom, :right, bands] += height * cube.mean()


def column_gains(cube: Cube, deviation: float, random: Generator) -> None:
    cube *= 1 + deviation * random.standard_normal((cube.shape[1], 1))


def detector_gains(cube: Cube, deviation: float, random: Generator) -> None:
    cube *= 1 + deviation * random.standard_normal(cube.shape[1:])


def column_offsets(cube: Cube, size: float, random: Generator) -> None:
    """In a tenth of the columns and a fifth of the bands."""
    _, cols, n_bands = cube.shape
    offsets = size * random.choice([-1, 1], (cols, 1)) * (random.random((cols, 1)) < 0.1)
    cube += offsets * cube.std((0, 1)) * (random.random(n_bands) < 0.2)


def bright_columns(cube: Cube, gain: float, random: Generator) -> None:
    cube[:, random.choice(cube.shape[1], cube.shape[1] // 20, replace=False)] *= gain


def dead_columns(cube: Cube, share: float, random: Generator) -> None:
    cube[:, random.choice(cube.shape[1], max(round(share * cube.shape[1]), 1), replace=False)] = 0


def saturation(cube: Cube, share: float, random: Generator) -> None:
    """``share`` of the pixels reach the ceiling."""
    np.minimum(cube, np.quantile(cube.max(2), 1 - share), out=cube)


def noisy_bands(cube: Cube, deviation: float, random: Generator) -> None:
    bands = random.choice(cube.shape[2], 4, replace=False)
    cube[..., bands] += deviation * cube.std() * random.standard_normal((*cube.shape[:2], 4))


def flat_tile_gain(cube: Cube, gain: float, random: Generator) -> None:
    cube[:, int(cube.shape[1] * random.uniform(0.35, 0.65)) :] *= gain


def smooth_tile_gains(cube: Cube, size: float, random: Generator) -> None:
    """Four tiles."""
    rows, cols, n_bands = cube.shape
    for down in (slice(rows // 2), slice(rows // 2, None)):
        for across in (slice(cols // 2), slice(cols // 2, None)):
            wave = np.cos(np.linspace(0, random.uniform(2, 6), n_bands) + random.uniform(0, 6))
            cube[down, across] *= 1 + size * (wave + random.uniform(-1, 1)) / 2


FAULTS: dict[str, tuple[Callable[[Cube, float, Generator], None], tuple[float, ...]]] = {
    "One value in 5,000 hot, at this many times the highest": (hot_values, (1, 5, 100)),
    "This share of the values dead": (dead_values, (0.0002, 0.002, 0.01)),
    "Spikes in two bands over a block, in mean values": (spikes, (0.3, 1, 5)),
    "A gain for each column, of this deviation": (column_gains, (0.02, 0.05, 0.15)),
    "A gain for each column and band": (detector_gains, (0.01, 0.03, 0.1)),
    "Offsets in some columns and bands, in deviations": (column_offsets, (0.3, 1, 3)),
    "One column in 20 with this gain": (bright_columns, (1.1, 1.3, 2)),
    "This share of the columns dead": (dead_columns, (0.01, 0.03, 0.1)),
    "This share of the pixels saturated": (saturation, (0.02, 0.1, 0.25)),
    "Noise in four bands, in the cube's deviations": (noisy_bands, (0.3, 1, 5)),
    "Two tiles with this gain between them": (flat_tile_gain, (1.05, 1.15, 1.4)),
    "Four tiles with smooth gains of up to this much": (smooth_tile_gains, (0.05, 0.15, 0.3)),
}
