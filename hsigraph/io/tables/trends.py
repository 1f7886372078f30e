"""Telling a line of wavelengths from a line of measured values, by the numbers alone."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from hsigraph.rasters.units import is_count

LONG_AXIS = 8  # so many values do not rise or fall in step by chance


def in_step(values: NDArray[Any]) -> Any:
    """Whether each row rises or falls throughout. Wavelengths may step back where two detectors meet."""
    steps = np.diff(values)
    return np.maximum((steps > 0).sum(-1), (steps < 0).sum(-1)) >= max(0.95 * steps.shape[-1], 1)


def could_be_nanometres(line: NDArray[Any]) -> bool:
    return bool(len(line) and 200 <= line.min() <= line.max() <= 30_000)


def could_be_wavelengths(line: NDArray[Any]) -> bool:
    return len(line) > 2 and bool(in_step(line)) and could_be_nanometres(line)


def stands_apart(line: NDArray[Any], others: NDArray[Any]) -> bool:
    """Whether most of ``line`` lies outside the range of the ``others``, by more than that range's width."""
    if not line.size or len(others) < 2:
        return False
    low = np.fmin.reduce(others, None)
    high = np.fmax.reduce(others, None)
    return bool(np.mean((line < 2 * low - high) | (line > 2 * high - low)) > 0.5)


def is_axis(line: NDArray[Any], others: NDArray[Any]) -> bool:
    """Whether a line of numbers is more like wavelengths or band numbers than like the ``others``."""
    if len(line) < 3 or not others.size or not in_step(line):
        return False
    no_chance = max(len(line), len(others)) >= LONG_AXIS and len(line) > 3
    is_alone_in_step = no_chance and not in_step(others).any()
    is_alone_even = len(line) > 4 and _is_even(line) and not _is_even(others).any()
    return is_count(line) or stands_apart(line, others) or is_alone_in_step or bool(is_alone_even)


def _is_even(values: NDArray[Any]) -> Any:
    """Whether each row's steps are of one size, but for rounding."""
    steps = np.diff(values)
    return np.ptp(steps, axis=-1) < 0.02 * np.abs(steps[..., 0])


def placeholders(heading: NDArray[Any]) -> NDArray[np.bool_]:
    """The zeros that head other columns in a file of numbers only. An axis may pass through zero, though."""
    zeros = np.asarray(heading == 0)
    if zeros.sum() == 1 and len(heading) > 2 and in_step(heading):
        steps = np.abs(np.diff(heading))
        place = min(int(zeros.argmax()), len(steps) - 1)
        if steps[place] <= 1.5 * np.delete(steps, place).max() or heading.min() < 0:
            return np.zeros_like(zeros)
    return zeros
