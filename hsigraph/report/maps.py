"""A run's pictures in the image's own layout. A table's spectra are dots, placed by their first and last bands."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hsigraph.report.colors import SCALES, Scale, paint, shade
from hsigraph.report.outcome import Outcome
from hsigraph.report.pictures import false_color, png, scatter, side_by_side

_LONGEST_SIDE = 1500


class Panel(NamedTuple):
    title: str
    image: NDArray[np.uint8]
    scale: Scale | None = None


def panels(outcome: Outcome, method_name: str, *names: str) -> list[Panel]:
    """Those of ``image``, ``map``, ``truth`` and the layers that the run has."""
    scene = outcome.scene
    cluster_colors, class_colors = outcome.colors
    step = picture_step(outcome)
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
            drawn.append(Panel(name, shade(values, SCALES[name]), SCALES[name]))
    return as_shown(outcome, drawn)


def picture_step(outcome: Outcome) -> int:
    """The step between the rows and columns of ``outcome.scene`` that are drawn."""
    return 1 + max(outcome.scene.valid.shape) // _LONGEST_SIDE


def as_shown(outcome: Outcome, drawn: list[Panel]) -> list[Panel]:
    if not outcome.scene.is_table:
        return drawn
    points = outcome.scene.cube[:: picture_step(outcome), 0][:, [0, -1]]
    return [panel._replace(image=scatter(points, panel.image[:, 0])) for panel in drawn]


def map_picture(outcome: Outcome, method_name: str) -> bytes:
    drawn = panels(outcome, method_name, "map", "truth")
    return png(side_by_side([(panel.title, panel.image) for panel in drawn]))
