"""A polynomial preconditioner, which needs nothing from an operator but its products."""

import math

import torch
from torch import Tensor

from hsigraph.operators.base import Product

_STRENGTH = 1.2
_HIGHEST_DEGREE = 200


def spectral_bounds(apply: Product, column: Tensor, n_steps: int) -> tuple[float, float]:
    """Ends that enclose the spectrum in practice, given ten or so Lanczos steps (Zhou and Li, 2011)."""
    tiny = torch.finfo(column.dtype).tiny
    previous, current = torch.zeros_like(column), column / column.norm()
    diagonal, couplings = [], [column.new_zeros(())]
    for _ in range(min(n_steps, len(column))):
        following = apply(current) - couplings[-1] * previous
        diagonal.append((following * current).sum())
        following = following - diagonal[-1] * current
        couplings.append(following.norm())
        previous, current = current, following / couplings[-1].clamp_min(tiny)
    coupling = torch.stack(couplings).cpu().double()
    values, vectors = torch.linalg.eigh(torch.stack(diagonal).cpu().diag() + coupling[1:-1].diag(-1))
    margin = coupling[-1] * vectors[-1].abs().max()
    return float(values[0] - margin), float(values[-1] + margin)


def approximate_inverse(apply: Product, residuals: Tensor, ritz_values: Tensor, top: float) -> Tensor:
    """Apply about ``(A - lowest Ritz value)^-1`` on the spectrum's unwanted part, by Chebyshev iteration.

    That part runs from the highest Ritz value to ``top``. The closer it comes to the wanted part, the higher
    the degree, so the number of outer steps barely depends on the conditioning.
    """
    shift, *_, edge = ritz_values.tolist()
    if top <= edge:
        return residuals
    low, high = max(edge - shift, (top - shift) * (_STRENGTH / _HIGHEST_DEGREE) ** 2), top - shift
    centre, radius = (high + low) / 2, (high - low) / 2
    ratio = radius / centre
    # Unit columns, and a solution in units of 1 / centre, keep every scale of operator in range.
    residuals = residuals / residuals.norm(dim=0).clamp_min(torch.finfo(residuals.dtype).tiny)
    step, solution = residuals.clone(), residuals.clone()
    for _ in range(math.ceil(_STRENGTH * math.sqrt(high / low))):
        residuals.sub_(apply(step), alpha=1 / centre).add_(step, alpha=shift / centre)
        previous, ratio = ratio, 1 / (2 * centre / radius - ratio)
        step.mul_(ratio * previous).add_(residuals, alpha=2 * ratio * centre / radius)
        solution += step
    return solution
