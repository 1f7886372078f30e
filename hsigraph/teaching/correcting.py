"""What a correction does: it mends the patch, what is joined to it, and what is very like it."""

from collections.abc import Sequence
from typing import NamedTuple

import torch
from torch import Tensor
from torch.nn.functional import one_hot

from hsigraph.models import (
    Corrections,
    DescribedScene,
    Examples,
    blocks_of,
    bounds_of,
    pixel_graph,
    widened,
)
from hsigraph.operators import GraphFilter, Laplacian
from hsigraph.runtime import evenly
from hsigraph.solvers import GaussianProcess
from hsigraph.solvers.kmeans import nearest_centroid
from hsigraph.teaching.lessons import Integers, Marks
from hsigraph.teaching.scales import Scales

_BLOCK = 256  # a long stroke is spread a square of this side at a time
_COMPARED = 64  # of a stroke's pixels, with those around it
_LEAST_PULL = 0.02
_TOLERANCE = 1e-4


class Footprint(NamedTuple):
    """Rows of (the scene's identity, row, col), and what a correction adds to its class's score there."""

    places: Tensor
    pulls: Tensor


def footprint(scene: DescribedScene, marks: Marks, scales: Scales) -> Footprint:
    """Where a correction reaches along the image's graph. A place may come more than once."""
    parts = [_spread(scene, marks.pixels[members], scales) for members in blocks_of(marks.pixels, _BLOCK)]
    return Footprint(*map(torch.cat, zip(*parts, strict=True)))


def _spread(scene: DescribedScene, pixels: Integers, scales: Scales) -> Footprint:
    """Diffuse by ``(I + t L)^-2``, and damp that where the features differ from those of the marked pixels."""
    settings = scales.settings
    spans = zip(bounds_of(pixels), scene.tiles.source.shape, strict=False)
    patch = scene.window(*(widened(span, settings.window, length)[0] for span, length in spans))
    assert patch.described is not None, "marked pixels are valid"
    features = patch.described.features
    marked = patch.numbers(pixels)

    laplacian = Laplacian(pixel_graph(features, patch.valid, scales.usual_step))
    diffuse = GraphFilter(
        laplacian, lambda value: (1 + settings.diffusion_time * value) ** -2, tol=_TOLERANCE
    )
    heat = diffuse(torch.zeros_like(features[0]).index_fill_(0, marked, 1))
    nearness = (heat / heat[marked].median()).clamp(0, 1) ** settings.pull_power

    compared = features.T[marked[evenly(len(marked), _COMPARED, marked.device)]]
    distances = nearest_centroid(features.T.contiguous(), compared)[1].sqrt()
    pulls = settings.pull * nearness * (-distances / (settings.damping * scales.closeness)).exp()

    reached = (pulls.view(patch.valid.shape) > _LEAST_PULL).nonzero()
    corner = torch.tensor([scene.tiles.identity, patch.rows.start, patch.cols.start]).to(reached.device)
    return Footprint(corner + torch.nn.functional.pad(reached, (1, 0)), pulls[pulls > _LEAST_PULL])


def corrections(
    examples: Examples,
    labels: Tensor,
    footprints: Sequence[tuple[int, Footprint]],
    n_labels: int,
    scales: Scales,
) -> Corrections:
    """From all the corrections' examples with their labels, and each footprint with its label."""
    settings = scales.settings
    model = scales.scenes[0].model
    chosen = evenly(len(labels), settings.most_examples, labels.device)
    features = examples.points[chosen, : model.views.axes.shape[2]] * model.length_scale
    radius = scales.closeness
    targets = settings.likeness * one_hot(labels[chosen], n_labels)

    rows = [
        labels.new_zeros(0, 4),
        *(torch.nn.functional.pad(f.places, (0, 1), value=n) for n, f in footprints),
    ]
    pulls = torch.cat([features.new_zeros(0), *(found.pulls for _, found in footprints)])
    return Corrections(
        examples=features,
        labels=labels[chosen],
        coefficients=GaussianProcess(features / radius, settings.answer_noise).coefficients(targets),
        radius=radius,
        footprints=torch.cat(rows),
        pulls=pulls,
    )
