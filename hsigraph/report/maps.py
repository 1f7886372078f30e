"""The picture of a map, beside its truth if there is one."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import NDArray

from hsigraph.report.colors import matching_colors, paint
from hsigraph.scene import Scene

_LONGEST_SIDE = 2000


def map_figure(scene: Scene, labels: NDArray[Any], title: str) -> Figure:
    labels = labels.reshape(scene.valid.shape)
    cluster_colors, class_colors = matching_colors(labels, scene.truth)
    panels = [(title, labels, dict(enumerate(cluster_colors)))]
    if scene.truth is not None and class_colors:
        panels.append(("truth", scene.truth, class_colors))
    rows, cols = scene.cube.shape[:2]
    step = max(1, max(rows, cols) // _LONGEST_SIDE)
    figure = Figure(
        figsize=(5.5 * len(panels), 5.5 * np.clip(rows / cols, 0.4, 2)), dpi=130, layout="compressed"
    )
    for axes, (name, ids, colors) in zip(
        figure.subplots(1, len(panels), squeeze=False)[0], panels, strict=True
    ):
        aspect = "auto" if min(rows, cols) * 50 < max(rows, cols) else "equal"
        image = paint(ids[::step, ::step], colors)
        axes.imshow(
            image, interpolation="nearest", aspect=aspect, extent=(-0.5, cols - 0.5, rows - 0.5, -0.5)
        )
        axes.set_title(name, parse_math=False)
    return figure
