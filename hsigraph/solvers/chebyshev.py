"""A polynomial preconditioner, which needs nothing from an operator but its products."""

import math

import torch
from torch import Tensor

from hsigraph.operators.base import Product

_STRENGTH = 1.2
_HIGHEST_DEGREE = 200


def approximate_inverse(apply: Product, residuals: Tensor, ritz_values: Tensor, top: float) -> Tensor:
    """Apply about ``(A - lowest Ritz value)^-1`` on the spectrum's unwanted part, by Chebyshev iteration.

    That part runs from the highest Ritz value to ``top``. The closer it comes to the wanted part, the higher
    the degree, so the number of outer steps barely depends on the conditioning.
    """
    shift, *_, edge = ritz_values.tolist()
    if top <= edge:
        return residuals
    low = max(edge - shift, (top - shift) * (_STRENGTH / _HIGHEST_DEGREE) ** 2)
    high = top - shift
    centre = (high + low) / 2
    radius = (high - low) / 2
    ratio = radius / centre
    # Unit columns, and a solution in units of 1 / centre, keep every scale of operator in range.
    residuals = residuals / residuals.norm(dim=0).clamp_min(torch.finfo(residuals.dtype).tiny)
    step = residuals.clone()
    solution = residuals.clone()
    for _ in range(math.ceil(_STRENGTH * math.sqrt(high / low))):
        residuals.sub_(apply(step), alpha=1 / centre).add_(step, alpha=shift / centre)
        previous = ratio
        ratio = 1 / (2 * centre / radius - ratio)
        step.mul_(ratio * previous).add_(residuals, alpha=2 * ratio * centre / radius)
        solution += step
    return solution
