"""The report's pictures of an unmixing: each fraction, the residual, and a few pixels beside their fits."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hsigraph.report.charts import Chart, Line
from hsigraph.report.colors import FRACTION_SCALE, paint, residual_scale, shade
from hsigraph.report.maps import Panel, as_shown, picture_step
from hsigraph.report.mixture import Unmixing
from hsigraph.report.outcome import Outcome
from hsigraph.report.plots import along_the_spectrum

_MOST_MAPS = 24
_MOST_NAMED = 5  # of the materials in a pixel
_LEAST_NAMED = 0.005
_BAR_HEIGHT = 240
_BLACK = (0, 0, 0)
_RED = (214, 39, 40)


class Example(NamedTuple):
    """``mark`` is the pixel's place as shares of the height and width. ``parts`` are names and fractions."""

    title: str
    mark: NDArray[np.float64]
    parts: list[tuple[str, float]]
    chart: Chart


def fraction_pictures(outcome: Outcome, mixture: Unmixing, totals: list[float]) -> dict[str, Any]:
    """What the template shows. ``totals`` choose the materials to draw, if there are many."""
    step = outcome.step * picture_step(outcome)
    fractions = mixture.thinned(step)
    residual = mixture.residual[::step, ::step]
    scale = residual_scale(residual)
    largest = np.sort(np.argsort(totals)[::-1][: 0 if outcome.scene.is_table else _MOST_MAPS])
    return {
        "maps": [Panel(outcome.names[k], shade(fractions[..., k], FRACTION_SCALE)) for k in largest],
        "bars": _stacked_bars(fractions[:, 0], outcome.colors.clusters) if outcome.scene.is_table else None,
        "scale": FRACTION_SCALE,
        "residual": as_shown(outcome, [Panel("residual", shade(residual, scale), scale)]),
        "examples": [
            _example(outcome, mixture, title, step * row, step * col)
            for title, (row, col) in _telling_pixels(fractions, residual).items()
        ],
    }


def _stacked_bars(fractions: NDArray[np.float32], colors: NDArray[np.uint8]) -> NDArray[np.uint8]:
    """A column of the picture for each of ``(n, K)`` samples, with the first material on top."""
    levels = (np.arange(_BAR_HEIGHT) + 0.5) / _BAR_HEIGHT
    labels = (levels[:, None, None] > fractions.cumsum(1)[:, :-1]).sum(2)  # (height, n)
    return paint(np.where(np.isnan(fractions[:, 0]), -1, labels), dict(enumerate(colors)))


def _telling_pixels(fractions: NDArray[np.float32], residual: NDArray[np.float32]) -> dict[str, Any]:
    if np.isnan(residual).all():
        return {}
    numbers = {
        "A typical fit": np.nanargmin(np.abs(residual - np.nanmedian(residual))),
        "The most mixed": np.nanargmin(fractions.max(2)),
        "The worst fit": np.nanargmax(residual),
    }
    return {title: divmod(int(number), residual.shape[1]) for title, number in numbers.items()}


def _example(outcome: Outcome, mixture: Unmixing, title: str, row: int, col: int) -> Example:
    scene = outcome.scene
    found = mixture.explain(scene, row, col)
    x, (spectrum, fit), x_title = along_the_spectrum(scene, np.stack([found.spectrum, found.fit]))
    lines = [Line(x, spectrum, _BLACK), Line(x, fit, _RED)]
    largest = np.argsort(-found.abundances)[:_MOST_NAMED]
    parts = [(outcome.names[label], float(found.abundances[label])) for label in largest]
    top, left = scene.origin
    place = f"row {top + row}" if scene.is_table else f"row {top + row}, column {left + col}"
    return Example(
        f"{title}: {place}",
        (np.array([row, col]) + 0.5) / outcome.labels.shape,
        [(name, fraction) for name, fraction in parts if fraction >= _LEAST_NAMED],
        Chart(lines=lines, x_title=x_title, y_title="value", width=520, height=300),
    )
