"""The points that lie at the vertices of a cloud's simplex."""

import torch
from torch import Tensor

from hsigraph.features.components import principal_axes, project

_MOST_SWEEPS = 20
_GAIN = 1 + 1e-6  # of the volume, below which a swap is rounding


def largest_simplex(points: Tensor, count: int, generator: torch.Generator) -> Tensor:
    """The indices of ``count`` points that span a simplex of locally largest volume: N-FINDR (Winter, 1999).

    A point's barycentric coordinate at a vertex is the factor by which the volume grows if it takes that place.
    """
    lifted = _lifted(points, count)
    chosen = _extremes(lifted, count, generator)
    for _ in range(_MOST_SWEEPS):
        before = chosen.clone()
        for vertex in range(count):
            growth, best = (lifted @ torch.linalg.pinv(lifted[chosen])[:, vertex]).abs().max(0)
            chosen[vertex] = torch.where(growth > _GAIN, best, chosen[vertex])
        if torch.equal(chosen, before):
            break
    return chosen


def vertex_components(points: Tensor, count: int, generator: torch.Generator) -> tuple[Tensor, Tensor]:
    """Vertex component analysis (Nascimento and Bioucas-Dias, 2005): the indices, and those points denoised."""
    mean, variances, axes = principal_axes(points)
    power = variances.sum() + mean.square().sum()
    noise = variances[count:].sum()
    signal = power - noise - count / points.shape[1] * power
    if signal < 10**1.5 * count * noise:  # the paper's threshold, 15 + 10 log10(count) dB
        chosen = _extremes(_lifted(points, count), count, generator)
        axes = axes[:, : count - 1]
        return chosen, mean + project(points[chosen], mean, axes) @ axes.T
    axes = torch.linalg.eigh(points.T.double() @ points.double()).eigenvectors[:, -count:]
    coordinates = points.double() @ axes
    heights = coordinates @ coordinates.mean(0)
    chosen = _extremes(torch.where(heights[:, None] > 0, coordinates / heights[:, None], 0), count, generator)
    return chosen, (coordinates[chosen] @ axes.T).to(points.dtype)


def _lifted(points: Tensor, count: int) -> Tensor:
    """The ``count - 1`` principal components, and a constant as large as the farthest point."""
    mean, _, axes = principal_axes(points)
    reduced = project(points, mean, axes[:, : count - 1]).double()
    radius = reduced.norm(dim=1).max().clamp_min(1e-30)
    return torch.cat([reduced / radius, reduced.new_ones(len(points), 1)], 1)


def _extremes(points: Tensor, count: int, generator: torch.Generator) -> Tensor:
    """Each is the farthest point along a random direction that is orthogonal to those before it."""
    directions = torch.randn(count, points.shape[1], generator=generator, dtype=points.dtype).to(
        points.device
    )
    chosen = torch.zeros(count, dtype=torch.long, device=points.device)
    for vertex, direction in enumerate(directions):
        basis = torch.linalg.qr(points[chosen[:vertex]].T).Q
        chosen[vertex] = (points @ (direction - basis @ (basis.T @ direction))).abs().argmax()
    return chosen
