"""Pictures in the image's own layout."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke
from numpy.typing import NDArray

from hsigraph.report.colors import paint
from hsigraph.report.outcome import LAYERS, Outcome
from hsigraph.scene import Scene

_LONGEST_SIDE = 1500
_COLOR_SCHEMES = {"near infrared, red, green": (850, 650, 550), "red, green, blue": (640, 550, 460)}


def false_color(scene: Scene, step: int) -> tuple[NDArray[np.float32], str]:
    """Three bands, each stretched between its 2nd and 98th percentiles, and what they are."""
    bands, title = (
        (
            len(scene.bands) * np.array([0.25, 0.14, 0.07] if len(scene.bands) > 12 else [0.1, 0.5, 0.9])
        ).astype(int),
        "",
    )
    if (nm := scene.wavelengths) is not None:
        for name, targets in _COLOR_SCHEMES.items():
            if not title and nm.min() <= min(targets) + 30 and nm.max() >= max(targets) - 30:
                bands, title = np.abs(nm[:, None] - targets).argmin(0), name
    image, valid = scene.cube[::step, ::step, bands], scene.valid[::step, ::step]
    low, high = np.percentile(image[valid], [2, 98], axis=0) if valid.any() else (0, 1)
    stretched = np.nan_to_num((image - low) / np.where(high > low, high - low, 1)).clip(0, 1)
    return np.dstack([stretched, valid]), title or f"bands {', '.join(map(str, scene.bands[bands]))}"


def map_figure(outcome: Outcome, *panels: str) -> Figure:
    """Side by side, those of ``image``, ``map``, ``truth``, ``queries`` and the layers that the run has."""
    scene, (rows, cols) = outcome.scene, outcome.labels.shape
    step = 1 + max(scene.valid.shape) // _LONGEST_SIDE
    cluster_colors, class_colors = outcome.colors
    drawn: list[tuple[str, NDArray[Any]]] = []
    for panel in panels:
        if panel in ("image", "queries") and not scene.is_table:
            image, bands = false_color(scene, step)
            drawn.append((f"false colour: {bands}", image))
        elif panel == "map":
            title = f"{scene.name}: {outcome.record['method']}"
            drawn.append((title, paint(outcome.shown[::step, ::step], dict(enumerate(cluster_colors)))))
        elif panel == "truth" and scene.truth is not None and class_colors:
            drawn.append(("truth", paint(scene.truth[::step, ::step], class_colors)))
        elif panel in outcome.layers:
            drawn.append((panel, outcome.layers[panel][:: step * outcome.step, :: step * outcome.step]))
    side = 9 if "queries" in panels else 5
    figure = Figure(
        figsize=(side * len(drawn), side * np.clip(rows / cols, 0.4, 1.6)), dpi=110, layout="compressed"
    )
    top, left = np.array(scene.origin) - 0.5
    for axes, (title, image) in zip(figure.subplots(1, len(drawn), squeeze=False)[0], drawn, strict=True):
        axes.set_title(title, parse_math=False)
        shown: Any
        if scene.is_table:
            points = scene.cube[::step, 0]
            colors = image[:, 0] / (255 if image.ndim == 3 else 1)
            shown = axes.scatter(points[:, 0], points[:, -1], c=colors, s=6)
            axes.set(xlabel="first band", ylabel="last band")
        else:
            aspect: Any = "auto" if min(rows, cols) * 50 < max(rows, cols) else "equal"
            shown = axes.imshow(
                image, interpolation="nearest", aspect=aspect, extent=(left, left + cols, top + rows, top)
            )
        if image.ndim == 2:
            shown.set(clim=(0, LAYERS[title]), cmap="magma" if title == "novelty" else "viridis")
            figure.colorbar(shown, ax=axes)
        if "queries" in panels:
            _mark_queries(axes, outcome)
    return figure


def _mark_queries(axes: Axes, outcome: Outcome) -> None:
    outline = [withStroke(linewidth=3, foreground="black")]
    for number, position in enumerate(outcome.queries, 1):
        row, col = np.add(position, outcome.scene.origin)
        axes.plot(
            col, row, "o", markerfacecolor="none", markeredgecolor="white", markersize=9, path_effects=outline
        )
        axes.annotate(
            str(number), (col, row), (6, 5), textcoords="offset points", color="white", path_effects=outline
        )
