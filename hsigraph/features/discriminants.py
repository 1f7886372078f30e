"""Features learnt from a few labelled points: Fisher's linear discriminants."""

import torch
from torch import Tensor
from torch.nn.functional import one_hot

_RIDGE = 1e-4  # of the mean variance, for coordinates that never vary


def within_scatter(points: Tensor, groups: Tensor) -> Tensor:
    """The float64 sum of the outer products of ``(n, d)`` points' differences from their groups' means."""
    members = one_hot(groups).double()
    points = points.double()
    means = members.T @ points / members.sum(0).clamp_min(1)[:, None]
    differences = points - means[groups]
    return differences.T @ differences


def discriminant_axes(points: Tensor, labels: Tensor, usual_scatter: Tensor, usual_count: float) -> Tensor:
    """The ``(d, classes - 1)`` axes along which the classes' means differ most for the scatter within a class.

    A few points cannot show that scatter, so the covariance ``usual_scatter`` counts as ``usual_count`` more of them.
    Along each axis, the scatter within a class is 1.
    """
    classes, labels, sizes = labels.unique(return_inverse=True, return_counts=True)
    within = within_scatter(points, labels) + usual_count * usual_scatter
    within = within / (len(points) - len(classes) + usual_count)
    variances, axes = torch.linalg.eigh(within)
    whiten = axes * (variances.clamp_min(0) + _RIDGE * variances.mean() + 1e-30).rsqrt()
    means = one_hot(labels).double().T @ points.double() / sizes[:, None]
    directions = torch.linalg.svd((means - means.mean(0)) @ whiten, full_matrices=False).Vh
    return (whiten @ directions[: len(classes) - 1].T).to(points.dtype)
