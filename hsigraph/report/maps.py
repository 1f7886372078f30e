"""A run's pictures in the image's own layout. A table's spectra are dots, placed by their first and last bands."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hsigraph.report.colors import SCALES, paint, shade
from hsigraph.report.outcome import Outcome
from hsigraph.report.pictures import false_color, png, scatter, side_by_side

_LONGEST_SIDE = 1500


class Panel(NamedTuple):
    title: str
    image: NDArray[np.uint8]


def panels(outcome: Outcome, method_name: str, *names: str) -> list[Panel]:
    """Those of ``image``, ``map``, ``truth`` and the layers that the run has."""
    scene = outcome.scene
    cluster_colors, class_colors = outcome.colors
    step = 1 + max(scene.valid.shape) // _LONGEST_SIDE
    drawn = []
    for name in names:
        if name == "image" and not scene.is_table:
            image, bands = false_color(scene, step)
            drawn.append(Panel(f"false colour: {bands}", image))
        elif name == "map":
            image = paint(outcome.shown[::step, ::step], dict(enumerate(cluster_colors)))
            drawn.append(Panel(f"{scene.name}: {method_name}", image))
        elif name == "truth" and scene.truth is not None and class_colors:
            drawn.append(Panel(name, paint(scene.truth[::step, ::step], class_colors)))
        elif name in outcome.layers:
            values = outcome.layers[name][:: step * outcome.step, :: step * outcome.step]
            drawn.append(Panel(name, shade(values, SCALES[name])))
    if scene.is_table:
        points = scene.cube[::step, 0][:, [0, -1]]
        return [Panel(title, scatter(points, image[:, 0])) for title, image in drawn]
    return drawn


def map_picture(outcome: Outcome, method_name: str) -> bytes:
    return png(side_by_side([*panels(outcome, method_name, "map", "truth")]))
