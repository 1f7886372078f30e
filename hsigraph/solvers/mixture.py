"""Mixtures of Student's t distributions, fitted by EM to many point sets at once (Peel and McLachlan, 2000)."""

from dataclasses import dataclass, replace
from typing import Self

import torch
from torch import Tensor
from torch.nn.functional import pad

from hsigraph.kernels.labelling import LEAST_EXPONENT, assign_components
from hsigraph.kernels.segments import indicators

_LEAST_VARIANCE = 1e-3  # of a component, as a share of all the points' variance in that direction
_LEAST_SPREAD = 1e-4  # of a direction, as a share of the mean over directions


@dataclass(frozen=True, kw_only=True)
class Mixture:
    """``(..., k, d)`` means, ``(..., k, d, d)`` scale matrices and ``(..., k)`` log weights, in float64."""

    means: Tensor
    scales: Tensor
    log_weights: Tensor
    degrees_of_freedom: float

    def evaluate(self, points: Tensor) -> tuple[Tensor, Tensor]:
        """``(..., k, n)`` weighted log densities, up to a constant, and squared Mahalanobis distances."""
        return self._evaluate(_products(points))

    def marginal(self, n_dimensions: int) -> Self:
        """The distribution of the first coordinates."""
        kept = slice(n_dimensions)
        return replace(self, means=self.means[..., kept], scales=self.scales[..., kept, kept])

    def assign(self, points: Tensor, sharpness: float) -> tuple[Tensor, Tensor, Tensor, Tensor]:
        """For ``(d, n)`` points: the shares, leads, components and distances of ``assign_components``."""
        n, (whiteners, heights) = points.shape[1], (part.float().contiguous() for part in self._whitened())
        found = (
            points.new_empty(len(heights), n),
            points.new_empty(n),
            points.new_empty(n, dtype=torch.long),
            points.new_empty(n),
        )
        assign_components(*found, points.contiguous(), whiteners, heights, self.degrees_of_freedom, sharpness)
        return found

    def _whitened(self) -> tuple[Tensor, Tensor]:
        """Matrices that whiten a point with a 1 appended, and each component's log density at its centre."""
        root = torch.linalg.cholesky_ex(self.scales).L
        identity = torch.eye(root.shape[-1], dtype=root.dtype, device=root.device).expand_as(root)
        whiten = torch.linalg.solve_triangular(
            root, torch.cat([identity, -self.means[..., None]], -1), upper=False
        )
        return whiten, self.log_weights - root.diagonal(dim1=-2, dim2=-1).log().sum(-1)

    def _evaluate(self, products: Tensor) -> tuple[Tensor, Tensor]:
        # With a 1 appended to each point, (x - m)' inv(S) (x - m) is linear in its coordinates' products.
        d, freedom, (whiten, heights) = self.means.shape[-1], self.degrees_of_freedom, self._whitened()
        rows, cols = _pairs(d + 1, whiten.device)
        form = (whiten.mT @ whiten)[..., rows, cols] * torch.where(rows == cols, 1, 2)
        squares = (form @ products).float().clamp_min_(0)
        return heights.float()[..., None] - (freedom + d) / 2 * (freedom + squares).log(), squares


def fit_mixture(
    points: Tensor,
    weights: Tensor,
    labels: Tensor,
    n_components: int,
    *,
    n_iter: int,
    degrees_of_freedom: float = 5.0,
    shrinkage: float = 0.1,
) -> Mixture:
    """Fit ``(..., n, d)`` centred points with ``(..., n)`` weights, starting from a partition.

    ``shrinkage`` is how far each scale matrix moves towards the pooled one, from 0 to 1.
    """
    n, d = points.shape[-2:]
    products, weights = _products(points), (weights / weights.mean(-1, keepdim=True)).unsqueeze(-2)
    identity = torch.eye(d, dtype=torch.float64, device=points.device)
    spread = (points.double().mT @ points.double() / n).unsqueeze(-3)
    mean_spread = spread.diagonal(dim1=-2, dim2=-1).mean(-1)[..., None, None] + 1e-30
    floor = _LEAST_VARIANCE * (spread + _LEAST_SPREAD * mean_spread * identity)

    def maximise(shares: Tensor, pulls: Tensor) -> Mixture:
        sizes = shares.sum(-1).double()[..., None, None]
        moments = _symmetric(pulls.double() @ products.mT, d + 1)
        means = moments[..., :d, d:] / moments[..., d:, d:].clamp_min(1e-12)
        scatter = moments[..., :d, :d] - means * moments[..., d:, :d]
        pooled = scatter.sum(-3, keepdim=True) / n
        # One imaginary point with the pooled scale keeps a tiny component proper.
        scales = ((scatter + pooled) / (sizes + 1)).lerp(pooled, shrinkage) + floor
        log_weights = (sizes[..., 0, 0] / n).clamp_min(1e-30).log()
        return Mixture(
            means=means[..., 0], scales=scales, log_weights=log_weights, degrees_of_freedom=degrees_of_freedom
        )

    shares = indicators(labels, n_components, weights.squeeze(-2))
    mixture = maximise(shares, shares)
    for _ in range(n_iter):
        log_densities, squares = mixture._evaluate(products)
        shares = posterior(log_densities) * weights
        # Far points pull less on a component: this is what sets Student's t apart from a Gaussian.
        mixture = maximise(shares, shares * (degrees_of_freedom + d) / (degrees_of_freedom + squares))
    return mixture


def posterior(log_densities: Tensor) -> Tensor:
    """The softmax over components."""
    odds = (log_densities - log_densities.amax(-2, keepdim=True)).clamp_min_(LEAST_EXPONENT).exp_()
    return odds / odds.sum(-2, keepdim=True)


def _pairs(size: int, device: torch.device) -> Tensor:
    return torch.triu_indices(size, size, device=device)


def _products(points: Tensor) -> Tensor:
    """``(..., pairs, n)``: the products of each pair of coordinates, with a 1 as the last coordinate."""
    coordinates = pad(points.double(), (0, 1), value=1).mT.contiguous()
    rows, cols = _pairs(coordinates.shape[-2], points.device)
    return coordinates.index_select(-2, rows) * coordinates.index_select(-2, cols)


def _symmetric(upper: Tensor, size: int) -> Tensor:
    rows, cols = _pairs(size, upper.device)
    matrix = upper.new_empty(*upper.shape[:-1], size, size)
    matrix[..., rows, cols] = matrix[..., cols, rows] = upper
    return matrix
