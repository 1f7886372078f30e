"""Where an operator's spectrum lies, from its products alone."""

import torch
from torch import Tensor

from hsigraph.operators.base import Product


def spectral_bounds(apply: Product, column: Tensor, n_steps: int) -> tuple[float, float]:
    """Ends that enclose the spectrum in practice, given ten or so Lanczos steps (Zhou and Li, 2011)."""
    tiny = torch.finfo(column.dtype).tiny
    previous = torch.zeros_like(column)
    current = column / column.norm()
    diagonal = []
    couplings = [column.new_zeros(())]
    for _ in range(min(n_steps, len(column))):
        following = apply(current) - couplings[-1] * previous
        diagonal.append((following * current).sum())
        following = following - diagonal[-1] * current
        couplings.append(following.norm())
        previous = current
        current = following / couplings[-1].clamp_min(tiny)
    coupling = torch.stack(couplings).cpu().double()
    values, vectors = torch.linalg.eigh(torch.stack(diagonal).cpu().diag() + coupling[1:-1].diag(-1))
    margin = coupling[-1] * vectors[-1].abs().max()
    return float(values[0] - margin), float(values[-1] + margin)
