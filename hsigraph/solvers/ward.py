"""Ward's tree of weighted points. SciPy's linkage takes neither weights nor groups."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from hsigraph.errors import InputError
from hsigraph.runtime import as_float, as_tensor


@dataclass(frozen=True, kw_only=True)
class WardTree:
    """The tree from the top down. Going from ``j`` to ``j + 1`` clusters, cluster ``j`` splits from an earlier one.

    Attributes
    ----------
    order : (n,) int tensor
        For each cluster, the one point that it holds when all have split.
    parents : (n,) int tensor
        The cluster that each splits from. The heavier part keeps that cluster's number.
    gains : (n,) tensor
        How much each split lowers the weighted sum of squares.

    Examples
    --------
    >>> ward_tree([[0.0], [1.0], [9.0]]).gains.tolist()[2]
    0.5
    """

    order: Tensor
    parents: Tensor
    gains: Tensor

    def labels(self, n_clusters: int) -> Tensor:
        """Each point's label among this many clusters."""
        labels = torch.from_numpy(cut_tree(self.parents.cpu().numpy(), n_clusters)).to(self.order.device)
        return labels[self.order.argsort()]


def ward_tree(points: Any, *, weights: Any = None, groups: Any = None) -> WardTree:
    """Join the two clusters whose union adds least to the sum of squares, until one is left (Ward, 1963).

    It holds an ``n x n`` matrix and works on the CPU, so it is for a few hundred points, such as centroids.

    Parameters
    ----------
    points : (n, d) tensor or array
        The points to join.
    weights : (n,) tensor or array, optional
        Positive numbers; ones by default.
    groups : (n,) int tensor or array, optional
        Each group is joined into one cluster before any two groups are.

    Returns
    -------
    WardTree

    Examples
    --------
    >>> ward_tree([[0.0], [1.0], [9.0]]).labels(2).tolist()
    [0, 0, 1]
    """
    points = as_float(points)
    centres = points.detach().cpu().numpy().astype(np.float64)
    n = len(centres)
    sizes = np.ones(n) if weights is None else as_float(weights).cpu().numpy().astype(np.float64)
    groups = np.zeros(n, int) if groups is None else as_tensor(groups).cpu().numpy()
    if centres.ndim != 2 or not n or sizes.shape != (n,) or groups.shape != (n,):
        raise InputError(
            "points must have the shape (n, d), and weights and groups one entry for each point."
        )
    if not (np.isfinite(centres).all() and (sizes > 0).all()):
        raise InputError("points must be finite, and weights positive.")
    order, parents, gains = (
        torch.from_numpy(part).to(points.device) for part in _join(centres, sizes, groups)
    )
    return WardTree(order=order, parents=parents, gains=gains)


def cut_tree(parents: NDArray[np.int64], n_clusters: int) -> NDArray[np.int64]:
    """The ancestor of each cluster among the first ``n_clusters``."""
    labels = np.arange(len(parents))
    for cluster in range(n_clusters, len(parents)):
        labels[cluster] = labels[parents[cluster]]
    return labels


def _join(centres: NDArray[Any], sizes: NDArray[Any], groups: NDArray[Any]) -> tuple[NDArray[Any], ...]:
    n = len(centres)
    is_alive = np.ones(n, bool)
    joined_to = np.arange(n)
    gains = np.zeros(n)

    def costs_from(cluster: int) -> NDArray[np.float64]:
        costs = np.square(centres - centres[cluster]).sum(1) / (1 / sizes + 1 / sizes[cluster])
        costs[~is_alive] = costs[cluster] = np.inf
        return costs

    costs = np.stack([costs_from(cluster) for cluster in range(n)])
    across_groups = np.where(groups[:, None] == groups, 0, np.inf)
    n_groups = len(np.unique(groups))
    absorbed = []
    for n_left in range(n, 1, -1):
        allowed = costs + across_groups if n_left > n_groups else costs
        pair = divmod(int(allowed.argmin()), n)
        light, heavy = sorted(pair, key=lambda cluster: sizes[cluster])
        joined_to[light] = heavy
        gains[light] = costs[pair]
        is_alive[light] = False
        centres[heavy] = np.average(centres[[light, heavy]], 0, sizes[[light, heavy]])
        sizes[heavy] += sizes[light]
        costs[light] = costs[:, light] = np.inf
        costs[heavy] = costs[:, heavy] = costs_from(heavy)
        absorbed.append(light)
    order = np.array([is_alive.argmax(), *reversed(absorbed)])
    return order, order.argsort()[joined_to[order]], gains[order]
