"""Mixtures of Student's t distributions, fitted by EM to many point sets at once."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import torch
from torch import Tensor
from torch.nn.functional import pad

from hsigraph.errors import InputError, check_integer
from hsigraph.kernels.labelling import LEAST_EXPONENT, assign_components
from hsigraph.kernels.segments import indicators
from hsigraph.runtime import numerical

_TILE_VALUES = 2**21
_LEAST_VARIANCE = 1e-3  # of a component, as a share of all the points' variance in that direction
_LEAST_SPREAD = 1e-4  # of a direction, as a share of the mean over directions


@dataclass(frozen=True, kw_only=True)
class Mixture:
    """A mixture of Student's t distributions, or a batch of them, in float64. ``fit_mixture`` makes one.

    Attributes
    ----------
    means : (..., k, d) tensor
        The components' centres.
    scales : (..., k, d, d) tensor
        Their scale matrices.
    log_weights : (..., k) tensor
        The logarithms of their proportions.
    degrees_of_freedom : float
        The same for all components. The fewer, the heavier the tails.

    Examples
    --------
    >>> import torch
    >>> points = torch.tensor([[0.0], [1.0], [8.0], [9.0]])
    >>> fit_mixture(points, torch.tensor([0, 0, 1, 1]), 2).predict(torch.tensor([[7.0]]))
    tensor([1])
    """

    means: Tensor
    scales: Tensor
    log_weights: Tensor
    degrees_of_freedom: float

    def log_densities(self, points: Tensor) -> Tensor:
        """``(..., k, n)``: each component's weighted log density at the points, up to a constant."""
        return torch.cat(list(self._log_densities_by_tile(points)), -1)

    def predict(self, points: Tensor) -> Tensor:
        """The likeliest component of each of the ``(..., n, d)`` points."""
        return torch.cat([tile.max(-2).indices for tile in self._log_densities_by_tile(points)], -1)

    def marginal(self, n_dimensions: int) -> Self:
        """The distribution of the first coordinates."""
        kept = slice(n_dimensions)
        return replace(self, means=self.means[..., kept], scales=self.scales[..., kept, kept])

    def assign(self, points: Tensor, sharpness: float) -> tuple[Tensor, Tensor, Tensor, Tensor]:
        # For very many (d, n) points: the responsibilities, margins, components and distances of assign_components.
        n = points.shape[1]
        whiteners, log_peaks = (part.float().contiguous() for part in self._whitened())
        found = (
            points.new_empty(len(log_peaks), n),
            points.new_empty(n),
            points.new_empty(n, dtype=torch.long),
            points.new_empty(n),
        )
        assign_components(
            *found, points.contiguous(), whiteners, log_peaks, self.degrees_of_freedom, sharpness
        )
        return found

    def _whitened(self) -> tuple[Tensor, Tensor]:
        """Matrices that whiten a point with a 1 appended, and each component's log density at its centre."""
        root = torch.linalg.cholesky_ex(self.scales).L
        identity = torch.eye(root.shape[-1], dtype=root.dtype, device=root.device).expand_as(root)
        centring = torch.cat([identity, -self.means[..., None]], -1)
        whiten = torch.linalg.solve_triangular(root, centring, upper=False)
        return whiten, self.log_weights - root.diagonal(dim1=-2, dim2=-1).log().sum(-1)

    def _log_densities_by_tile(self, points: Tensor) -> Iterator[Tensor]:
        whiten, log_peaks = (part.to(points.dtype) for part in self._whitened())
        for tile in points.split(max(_TILE_VALUES // self.means.numel(), 64), -2):
            whitened = whiten.flatten(-3, -2) @ pad(tile, (0, 1), value=1).mT  # (..., k * d, n)
            squares = whitened.square_().unflatten(-2, self.means.shape[-2:]).sum(-2)
            yield self._log_density(log_peaks, squares)

    def _expectation(self, products: Tensor) -> tuple[Tensor, Tensor]:
        """The log densities and the squared Mahalanobis distances, in one matrix product.

        With a 1 appended to each point, ``(x - m)' inv(S) (x - m)`` is linear in its coordinates' products.
        """
        whiten, log_peaks = self._whitened()
        rows, cols = _pairs(whiten.shape[-1], whiten.device)
        form = (whiten.mT @ whiten)[..., rows, cols] * torch.where(rows == cols, 1, 2)
        squares = (form @ products).float().clamp_min_(0)
        return self._log_density(log_peaks.float(), squares), squares

    def _log_density(self, log_peaks: Tensor, squares: Tensor) -> Tensor:
        freedom = self.degrees_of_freedom
        return log_peaks[..., None] - (freedom + self.means.shape[-1]) / 2 * (freedom + squares).log()


@numerical
def fit_mixture(
    points: Tensor,
    labels: Tensor,
    n_components: int,
    *,
    weights: Tensor | None = None,
    n_iter: int = 20,
    degrees_of_freedom: float = 5.0,
    shrinkage: float = 0.1,
) -> Mixture:
    """Refine a partition as a mixture of Student's t distributions, by EM (Peel and McLachlan, 2000).

    It takes a fixed number of steps, so that a GPU never waits for the host. Memory grows with ``n d^2``, so it is for
    a few dimensions.

    Parameters
    ----------
    points : (..., n, d) tensor
        Any axes in front count problems, which are solved at once.
    labels : (..., n) int tensor
        The partition to start from, such as that of ``kmeans``.
    n_components : int
        One more than the largest label.
    weights : (..., n) tensor, optional
        How much each point counts.
    n_iter : int
        The number of EM steps.
    degrees_of_freedom : float
        The fewer, the less an outlier pulls on a component.
    shrinkage : float
        How far each scale matrix moves towards the pooled one, from 0 to 1.

    Returns
    -------
    Mixture

    Examples
    --------
    >>> import torch
    >>> points = torch.tensor([[0.0], [1.0], [8.0], [9.0]])
    >>> fit_mixture(points, torch.tensor([0, 0, 0, 1]), 2).predict(points)
    tensor([0, 0, 1, 1])
    """
    if points.ndim < 2 or labels.shape != points.shape[:-1]:
        raise InputError("points must have the shape (..., n, d), and labels one entry for each point.")
    n, d = points.shape[-2:]
    products = _products(points)
    weights = torch.ones_like(points[..., 0]) if weights is None else weights / weights.mean(-1, keepdim=True)
    floor = _least_scale(points)

    def maximise(responsibilities: Tensor, pulls: Tensor) -> Mixture:
        sizes = responsibilities.sum(-1).double()[..., None, None]
        moments = _symmetric(pulls.double() @ products.mT, d + 1)  # (..., k, d + 1, d + 1)
        means = moments[..., :d, d:] / moments[..., d:, d:].clamp_min(1e-12)
        scatter = moments[..., :d, :d] - means * moments[..., d:, :d]
        pooled = scatter.sum(-3, keepdim=True) / n
        # One imaginary point with the pooled scale keeps a tiny component proper.
        scales = ((scatter + pooled) / (sizes + 1)).lerp(pooled, shrinkage) + floor
        log_weights = (sizes[..., 0, 0] / n).clamp_min(1e-30).log()
        return Mixture(
            means=means[..., 0], scales=scales, log_weights=log_weights, degrees_of_freedom=degrees_of_freedom
        )

    responsibilities = indicators(labels, n_components, weights)
    mixture = maximise(responsibilities, responsibilities)
    for _ in range(check_integer("n_iter", n_iter, 0)):
        log_densities, squares = mixture._expectation(products)
        responsibilities = _posterior(log_densities) * weights.unsqueeze(-2)
        # Far points pull less on a component: this is what sets Student's t apart from a Gaussian.
        pulls = responsibilities * (degrees_of_freedom + d) / (degrees_of_freedom + squares)
        mixture = maximise(responsibilities, pulls)
    return mixture


def _least_scale(points: Tensor) -> Tensor:
    centred = (points - points.mean(-2, keepdim=True)).double()
    covariance = (centred.mT @ centred / points.shape[-2]).unsqueeze(-3)
    mean_variance = covariance.diagonal(dim1=-2, dim2=-1).mean(-1)[..., None, None] + 1e-30
    identity = torch.eye(points.shape[-1], dtype=torch.float64, device=points.device)
    return _LEAST_VARIANCE * (covariance + _LEAST_SPREAD * mean_variance * identity)


def _posterior(log_densities: Tensor) -> Tensor:
    """The softmax over components."""
    odds = (log_densities - log_densities.amax(-2, keepdim=True)).clamp_min_(LEAST_EXPONENT).exp_()
    return odds / odds.sum(-2, keepdim=True)


def _pairs(size: int, device: torch.device) -> Tensor:
    return torch.triu_indices(size, size, device=device)


def _products(points: Tensor) -> Tensor:
    """``(..., pairs, n)``: the products of each pair of coordinates, with a 1 as the last coordinate."""
    coordinates = pad(points.double(), (0, 1), value=1).mT.contiguous()
    size = coordinates.shape[-2]
    products = coordinates.new_empty(*points.shape[:-2], size * (size + 1) // 2, points.shape[-2])
    for row, part in enumerate(products.split(list(range(size, 0, -1)), -2)):
        torch.mul(coordinates[..., row : row + 1, :], coordinates[..., row:, :], out=part)
    return products


def _symmetric(upper: Tensor, size: int) -> Tensor:
    rows, cols = _pairs(size, upper.device)
    matrix = upper.new_empty(*upper.shape[:-1], size, size)
    matrix[..., rows, cols] = matrix[..., cols, rows] = upper
    return matrix
