"""Line charts for ``templates/parts.html`` to draw as SVG. A plotting library would take longer than the fit."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

# Margins in pixels
_LEFT = 70
_TOP = 12
_RIGHT = 16
_BOTTOM = 44


class Line(NamedTuple):
    """NaN breaks it. The ``style`` is a class of the style sheet: line, dashed, dots, marks or specks."""

    x: Any
    y: Any
    color: Any = (31, 119, 180)
    style: str = "line"


class Axis(NamedTuple):
    """From the values ``low`` and ``high`` to the positions ``start`` and ``stop``."""

    low: float
    high: float
    start: float
    stop: float

    def __call__(self, values: Any) -> NDArray[np.float64]:
        fractions = (np.asarray(values, float) - self.low) / (self.high - self.low)
        return self.start + fractions * (self.stop - self.start)

    def round_values(self, whole: bool) -> NDArray[np.float64]:
        """At most seven values, a step of 1, 2 or 5 times a power of ten apart; at least 1 if ``whole``."""
        least_step = (self.high - self.low) / 7
        steps = 10 ** np.floor(np.log10(least_step)) * np.array([1, 2, 5, 10])
        step = max(steps[steps >= least_step][0], float(whole))
        return (
            step * np.arange(np.ceil(self.low / step), self.high / step) + 0.0
        )  # adding 0.0 turns -0.0 to 0.0


@dataclass(kw_only=True)
class Chart:
    lines: list[Line]
    x_title: str
    y_title: str
    width: int = 1000
    height: int = 380
    downwards: bool = False
    x_names: dict[int, str] = field(default_factory=dict)

    def axis(self, name: str) -> Axis:
        values = self._values(name)
        low, high = (values.min(), values.max()) if len(values) else (0, 1)
        room = 0.03 * (high - low) or 0.1 * abs(high) or 1
        if name == "x":
            return Axis(low - room, high + room, _LEFT, self.width - _RIGHT)
        if self.downwards:
            return Axis(low - room, high + room, _TOP, self.height - _BOTTOM)
        return Axis(low - room, high + room, self.height - _BOTTOM, _TOP)

    def ticks(self, name: str) -> list[tuple[float, str]]:
        """Each tick's position and text."""
        axis = self.axis(name)
        are_whole = not (self._values(name) % 1).any()
        numbers = {value: f"{value:g}" for value in axis.round_values(are_whole)}
        texts = self.x_names if name == "x" and self.x_names else numbers
        return [(round(float(axis(value)), 1), text) for value, text in texts.items()]

    def paths(self) -> list[tuple[str, Line]]:
        across = self.axis("x")
        up = self.axis("y")
        return [
            (_path(across(line.x), up(line.y), line.style in ("line", "dashed")), line) for line in self.lines
        ]

    def _values(self, name: str) -> NDArray[np.float64]:
        values = np.concatenate([np.asarray(getattr(line, name), float) for line in self.lines])
        return values[np.isfinite(values)]


def _path(x: NDArray[np.float64], y: NDArray[np.float64], joined: bool) -> str:
    known = np.isfinite(x + y)
    continues = np.append(False, known[:-1]) & joined
    points = zip(x[known], y[known], continues[known], strict=True)
    return "".join(f"L{a:.1f} {b:.1f}" if goes_on else f"M{a:.1f} {b:.1f}h0" for a, b, goes_on in points)
