"""The passes that label a pixel. Pixels run along the last axes, so that loops over them vectorise."""

import torch
from torch import Tensor

from hsigraph.kernels.dispatch import fused

FLOW = 0.2  # of a difference, in one step; above a quarter the diffusion is unstable
LEAST_EXPONENT = -30.0  # keeps clear of denormal numbers, which a CPU handles very slowly
ROUNDING = 1e-5  # of a sum of squares in float32
TINY = 1e-24  # the least squared norm
_TILE_VALUES = 2**21


@fused("cpu", "cuda", for_large_work=True)
def project_spectra(
    out: Tensor, cube: Tensor, valid: Tensor, gain: Tensor, offset: Tensor, basis: Tensor, metric: Tensor
) -> None:
    """For ``x = cube * gain + offset``, write ``metric @ basis @ x``, and then the length that ``basis`` leaves out.

    Both are divided by the root of ``|x|``, and are zero where a pixel is not ``valid``. ``cube`` is
    ``(rows, cols, bands)``, of any type and in any order in memory, and ``out`` is ``(d + 1, rows, cols)``.
    """
    rows = max(_TILE_VALUES // cube[0].numel(), 1)
    for planes, strip, kept in zip(out.split(rows, 1), cube.split(rows), valid.split(rows), strict=True):
        spectra = torch.addcmul(offset, strip.float(), gain)
        coordinates = spectra @ basis.T
        squares = spectra.square().sum(2, keepdim=True)
        left_out = ((1 - ROUNDING) * squares - coordinates.square().sum(2, keepdim=True)).clamp_min(0).sqrt()
        values = torch.cat([coordinates @ metric.T, left_out], 2) * squares.clamp_min(TINY) ** -0.25
        planes.copy_(values.where(kept[..., None], 0).permute(2, 0, 1))


@fused("cpu", "cuda", for_large_work=True)
def diffusion_step(out: Tensor, image: Tensor, valid: Tensor) -> None:
    """Let a ``(d, rows, cols)`` image flow between valid neighbours, but hardly across a difference much above 1."""
    out.copy_(image)
    for axis in (1, 2):
        length = image.shape[axis] - 1
        step = image.diff(dim=axis)
        is_open = valid.narrow(axis - 1, 0, length) & valid.narrow(axis - 1, 1, length)
        conductance = torch.exp((-step.square().sum(0)).clamp_min(LEAST_EXPONENT)) * is_open
        flow = step * conductance
        out.narrow(axis, 0, length).add_(flow, alpha=FLOW)
        out.narrow(axis, 1, length).sub_(flow, alpha=FLOW)


@fused("cpu", "cuda", for_large_work=True)
def sum_views(out: Tensor, copies: Tensor, copy: Tensor, power: Tensor, axes: Tensor, shift: Tensor) -> None:
    """Write ``shift + sum_v axes[v] @ x * |x| ** (power[v] - 1)``, where ``x`` is ``copies[copy[v]]``, ``(d, n)``."""
    width = _TILE_VALUES // axes[..., 0].numel()
    for features, tile in zip(out.split(width, 1), copies.split(width, 2), strict=True):
        squares = tile.square().sum(1, keepdim=True).clamp_min(TINY)  # (copies, 1, pixels)
        gains = squares[copy] ** ((power[:, None, None] - 1) / 2)
        views = tile[copy] * gains  # (views, d, pixels)
        features.copy_((axes @ views).sum(0) + shift[:, None])


@fused("cpu", "cuda", for_large_work=True)
def assign_components(
    responsibilities: Tensor,
    margins: Tensor,
    components: Tensor,
    distances: Tensor,
    points: Tensor,
    whiteners: Tensor,
    log_peaks: Tensor,
    freedom: float,
    sharpness: float,
) -> None:
    """Place ``(m, n)`` points in a mixture of Student's t distributions.

    Write the responsibilities (the softmax of ``sharpness`` times the log densities), the margin between the two
    largest, the likeliest component, and the least Mahalanobis distance. ``whiteners`` is ``(k, m, m + 1)``, with
    the shifts in its last column. With ``d`` that distance, a component's log density is ::

        log_peak - (freedom + m) / 2 * log(freedom + d^2)
    """
    m = len(points)
    width = _TILE_VALUES // whiteners[..., 0].numel()
    for tile in (slice(start, start + width) for start in range(0, points.shape[1], width)):
        whitened = whiteners[..., :m] @ points[:, tile] + whiteners[..., m:]  # (k, m, pixels)
        squares = whitened.square().sum(1)
        log_densities = log_peaks[:, None] - (freedom + m) / 2 * (freedom + squares).log()
        best, components[tile] = log_densities.max(0)
        odds = ((log_densities - best) * sharpness).clamp_min(LEAST_EXPONENT).exp()
        responsibilities[:, tile] = odds / odds.sum(0)
        distances[tile] = squares.amin(0).sqrt()
        runner_up = odds.scatter(0, components[None, tile], 0).amax(0)
        margins[tile] = (1 - runner_up) / odds.sum(0)


@fused("cpu", "cuda", for_large_work=True)
def nearest_leaves(
    leaves: Tensor, features: Tensor, components: Tensor, centroids: Tensor, owners: Tensor
) -> None:
    """For ``(f, n)`` features, write the nearest of the centroids that the pixel's own component owns."""
    lengths = centroids.square().sum(1)
    width = _TILE_VALUES // len(centroids)
    for tile in (slice(start, start + width) for start in range(0, len(leaves), width)):
        scores = torch.addmm(lengths, features[:, tile].T, centroids.T, alpha=-2)
        leaves[tile] = scores.masked_fill_(components[tile, None] != owners, torch.inf).min(1).indices


@fused("cpu", for_large_work=True)
def sum_kernels(out: Tensor, points: Tensor, examples: Tensor, coefficients: Tensor) -> None:
    """For ``(m, n)`` points and ``(e, m)`` examples, write ``coefficients @ exp(-distances between them)``."""
    lengths = examples.square().sum(1, keepdim=True)
    width = _TILE_VALUES // max(coefficients.shape)
    for sums, tile in zip(out.split(width, 1), points.split(width, 1), strict=True):
        squares = torch.addmm(lengths + tile.square().sum(0), examples, tile, alpha=-2)
        sums.copy_(coefficients @ squares.clamp_(0, LEAST_EXPONENT**2).sqrt_().neg_().exp_())
