"""Reweighted total variation on the image's graph, along the few axes on which mixtures vary."""

from dataclasses import dataclass
from typing import Self

import torch
from torch import Tensor

from hsigraph.features.windows import adjacent_pairs
from hsigraph.methods.unmixing.chart import Chart
from hsigraph.operators import Graph, NonlocalGradient
from hsigraph.solvers import pdhg

# In each round, a step between neighbours of this many deviations of the noise halves their edge's weight.
_CONTRASTS = (4.0, 1.0)
_ITERATIONS = 15
_TAU = 0.25
_DEGREE = 4
_BLOCK_VALUES = 2**21
# An iteration and a reweighting each reach one pixel further, so a margin this wide makes a tile exact.
REACH = len(_CONTRASTS) * (_ITERATIONS + 1)


@dataclass(frozen=True, kw_only=True)
class TotalVariation:
    """It smooths a chart's points along the orthonormal ``(bands + 1, d)`` ``axes``, each with its own strength."""

    axes: Tensor
    strengths: Tensor

    @classmethod
    def along(cls, axes: Tensor, variances: Tensor, smoothing: float) -> Self | None:
        """An axis with little signal is smoothed more. None if there is nothing to do."""
        if not smoothing or not axes.shape[1]:
            return None
        strengths = variances[: axes.shape[1]].clamp_min(1) ** -0.25
        return cls(axes=axes, strengths=smoothing * _relative(strengths))

    def changes(self, spectra: Tensor, weights: Tensor, chart: Chart, valid: Tensor) -> Tensor:
        """``(n, d)``: how far each of ``spectra * weights`` moves along the axes."""
        coordinates = []
        precisions = []
        for block in spectra.split(max(_BLOCK_VALUES // spectra.shape[1], 1)):
            whitened = block * weights
            coordinates.append(chart.points(whitened) @ self.axes)
            precisions.append(chart.brightness(whitened).square())
        values = torch.cat(coordinates)
        return smooth(values, torch.cat(precisions), valid, self.strengths) - values


def smooth(values: Tensor, precision: Tensor, valid: Tensor, strengths: Tensor) -> Tensor:
    """Minimise ``sum_i precision_i |x_i - values_i|^2 / 2 + sum_ij w_ij |strengths * (x_i - x_j)|_1``.

    ``values`` are ``(n, d)``, one row for each ``valid`` pixel, with noise of variance ``1 / precision``. The
    weight ``w_ij`` of two adjacent pixels is one over their noise, and falls as the last round's step between them
    exceeds that noise. So noise is removed, and an edge in the image keeps its height.
    """
    first, second = adjacent_pairs(valid)
    if not len(first):
        return values
    gradient = NonlocalGradient(Graph(first, second, values.new_ones(len(first)), n_nodes=len(values)))
    edge_precision = 2 / (1 / precision[first] + 1 / precision[second])
    edge_scale = edge_precision.sqrt()[:, None]
    # With a step of _TAU / precision, the proximal map is the same for every pixel.
    steps = _TAU / precision, edge_precision / (2 * _DEGREE * _TAU)

    def near_values(point: Tensor, _: Tensor) -> Tensor:
        return torch.lerp(point, values, _TAU / (1 + _TAU))

    def within_bounds(point: Tensor, _: Tensor) -> Tensor:
        return point.clamp(*bounds)

    x = values
    dual = None
    for contrast in _CONTRASTS:
        squared_steps = (gradient(x) * edge_scale * _relative(strengths)).square().mean(1, keepdim=True)
        weights = strengths * edge_scale / (1 + squared_steps / contrast**2)
        bounds = -weights, weights
        result = pdhg(
            gradient,
            near_values,
            within_bounds,
            x,
            y=dual,
            steps=steps,
            gap=lambda *_: 1.0,  # never met, so that every tile takes the same steps
            max_iter=_ITERATIONS,
            warn=False,
        )
        x = result.x
        dual = result.y
    return x


def _relative(strengths: Tensor) -> Tensor:
    return strengths / strengths.square().mean().sqrt()
