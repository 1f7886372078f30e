"""What can be drawn over the image. The page offers whatever ``layers_of`` lists."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hsigraph.errors import check_choice
from hsigraph.rasters.raster import as_slice
from hsigraph.report import FRACTION_SCALE, SCALES, Scale, paint, shade
from hsigraph.view.current import CurrentMap

Picture = NDArray[np.uint8]


class Layer(NamedTuple):
    """``draw(current, sheet, rows, cols)`` gives an RGBA picture. The page shows a ``scale`` as a colour bar."""

    draw: Callable[[CurrentMap, int, range, range], Picture]
    scale: Scale | None = None


def layers_of(current: CurrentMap) -> dict[str, Layer]:
    layers = {"map": Layer(_classes)}
    for name in SCALES if current.learner else current.files[0].run.layers:
        layers[name] = Layer(partial(_values, name), SCALES[name])
    if current.learner:
        layers["answers"] = Layer(_answers)
    if current.files[0].mixture:
        for name, label in fraction_layers(current).items():
            layers[name] = Layer(partial(_fraction, label), FRACTION_SCALE)
        layers["residual"] = Layer(_residual, current.residual_scale)
    return layers


def fraction_layers(current: CurrentMap) -> dict[str, int]:
    """A layer for each stored material of an unmixing, with the label of the class that it now belongs to."""
    labels = current.legend.leaf_labels() if current.files[0].mixture else []
    return {f"fraction {number}": label for number, label in enumerate(labels, 1)}


def draw(current: CurrentMap, name: str, sheet: int, rows: range, cols: range, only: str | None) -> Picture:
    """With ``only``, the pixels of all other classes are clear."""
    layers = layers_of(current)
    picture = layers[check_choice("layer", name, layers)].draw(current, sheet, rows, cols)
    if only is not None:
        label = current.legend.labels[current.legend.key_of(only)]
        picture[current.maps(sheet, rows, cols).labels != label] = 0
    return picture


def _classes(current: CurrentMap, sheet: int, rows: range, cols: range) -> Picture:
    return paint(current.maps(sheet, rows, cols).labels, dict(enumerate(current.colors)))


def _values(name: str, current: CurrentMap, sheet: int, rows: range, cols: range) -> Picture:
    return shade(getattr(current.maps(sheet, rows, cols), name), SCALES[name])


def _fraction(label: int, current: CurrentMap, sheet: int, rows: range, cols: range) -> Picture:
    mixture = current.files[sheet].mixture
    assert mixture is not None
    fractions = mixture.window(as_slice(rows), as_slice(cols))
    return shade(current.by_class(fractions)[..., label], FRACTION_SCALE)


def _residual(current: CurrentMap, sheet: int, rows: range, cols: range) -> Picture:
    mixture = current.files[sheet].mixture
    assert mixture is not None
    return shade(mixture.residual[as_slice(rows), as_slice(cols)], current.residual_scale)


def _answers(current: CurrentMap, sheet: int, rows: range, cols: range) -> Picture:
    """A cell shows any answer among the pixels that it stands for, so that a click is seen from afar."""
    labels = np.full((len(rows), len(cols)), -1)
    for key, marks in current.legend.lessons:
        if marks.scene == sheet and marks.bounds[0].start < rows.stop and marks.bounds[0].stop > rows.start:
            cells = (marks.pixels - (rows.start, cols.start)) // rows.step
            labels[*cells[((cells >= 0) & (cells < labels.shape)).all(1)].T] = current.legend.labels[key]
    return paint(labels, dict(enumerate(current.colors)))
