"""Gaussian-process regression (Rasmussen and Williams, 2006), for up to a few thousand examples."""

from dataclasses import dataclass
from functools import cached_property

import torch
from torch import Tensor

from hsigraph.kernels.distances import pairwise_squares


def exponential_kernel(first: Tensor, second: Tensor) -> Tensor:
    """``exp(-distance)``, in float64. Its cusp lets one example correct its surroundings with no ripple farther off."""
    return pairwise_squares(first.double(), second.double()).sqrt_().neg_().exp_()


@dataclass(frozen=True)
class GaussianProcess:
    """A process of zero mean and the covariance ``exp(-|x - y|)``, observed with noise at some points.

    Parameters
    ----------
    examples : (n, d) tensor
        Where it is observed, in units of the length scale.
    noise : float or (n,) tensor
        The variance of each observation's noise.

    Examples
    --------
    >>> import torch
    >>> process = GaussianProcess(torch.tensor([[0.0], [9.0]]), 0.25)
    >>> process.variance(torch.tensor([[0.0]])).round(decimals=3).tolist()
    [0.2]
    """

    examples: Tensor
    noise: float | Tensor

    def coefficients(self, targets: Tensor) -> Tensor:
        """For ``(n, m)`` observed values, the weights of the kernels at the examples in the posterior mean."""
        return torch.linalg.solve(self._covariance, targets.double())

    def mean(self, points: Tensor, targets: Tensor) -> Tensor:
        """The posterior mean at ``points``."""
        return exponential_kernel(points, self.examples) @ self.coefficients(targets)

    def variance(self, points: Tensor) -> Tensor:
        """The posterior variance at ``points``, from 0 to 1."""
        similarity = exponential_kernel(self.examples, points)
        return (1 - (similarity * self.coefficients(similarity)).sum(0)).clamp_min(0)

    def leave_one_out(self, targets: Tensor) -> Tensor:
        """The mean at each example, given all the others (equation 5.12)."""
        precision = torch.linalg.inv(self._covariance)
        return targets - precision @ targets.double() / precision.diagonal()[:, None]

    @cached_property
    def _covariance(self) -> Tensor:
        covariance = exponential_kernel(self.examples, self.examples)
        covariance.diagonal().add_(self.noise)
        return covariance
