"""A tree through the fitted clusters: merges above them and splits below."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from hsigraph.kernels.labelling import nearest_leaves
from hsigraph.solvers.batched_kmeans import batched_kmeans, batched_means


@dataclass(frozen=True, kw_only=True)
class Hierarchy:
    """Leaves, numbered in the order in which they split off, so a label keeps its meaning as the count grows.

    Going from ``j`` to ``j + 1`` clusters, cluster ``j`` splits from cluster ``parents[j]``, which lowers the
    weighted variance by ``gains[j]``. Each leaf lies in one of the mixture's ``components``.
    """

    parents: Tensor
    gains: Tensor
    components: Tensor
    centroids: Tensor

    @classmethod
    def grow(
        cls, features: Tensor, weights: Tensor, components: Tensor, n_leaves: int, generator: torch.Generator
    ) -> Self:
        """Cut the components into pieces, and join those by Ward's criterion: within components first."""
        cells = batched_kmeans(features[None], weights[None], n_leaves, generator)[0][0]
        pieces, piece_of_point = (components * n_leaves + cells).unique(return_inverse=True)
        means, mass = batched_means(features, piece_of_point, weights / weights.sum(), len(pieces))
        owners = pieces // n_leaves
        order, parents, gains = _ward(*(part.cpu().numpy() for part in (means, mass, owners)))
        leaf_of_piece = torch.from_numpy(ancestors(parents, n_leaves)[order.argsort()]).to(cells.device)
        n_leaves = min(n_leaves, len(pieces))
        return cls(
            parents=torch.from_numpy(parents[:n_leaves]).to(cells.device),
            gains=torch.from_numpy(gains[:n_leaves]).to(cells.device),
            components=owners[torch.from_numpy(order[:n_leaves]).to(cells.device)],
            centroids=batched_means(means, leaf_of_piece, mass, n_leaves)[0],
        )

    def __len__(self) -> int:
        return len(self.parents)

    def leaves(self, features: Tensor, components: Tensor) -> Tensor:
        """The nearest leaf within each point's component, for ``(f, n)`` features."""
        leaves = torch.empty_like(components)
        nearest_leaves(leaves, features, components, self.centroids.contiguous(), self.components)
        return leaves

    def cut(self, count: int) -> NDArray[np.int64]:
        """Each leaf's label among ``count`` clusters."""
        return ancestors(self.parents.cpu().numpy(), count)


def ancestors(parents: NDArray[np.int64], count: int) -> NDArray[np.int64]:
    labels = np.arange(len(parents))
    for leaf in range(count, len(parents)):
        labels[leaf] = labels[parents[leaf]]
    return labels


def _ward(
    means: NDArray[np.float32], mass: NDArray[np.float32], owners: NDArray[np.int64]
) -> tuple[NDArray[np.int64], NDArray[np.int64], NDArray[np.float64]]:
    """The pieces in the order in which they split off, with each one's parent in that order, and its gain.

    SciPy's linkage takes neither weights nor constraints.
    """
    n, centres, sizes = len(means), means.astype(np.float64), mass.astype(np.float64)
    alive, joined, gains = np.ones(n, bool), np.arange(n), np.zeros(n)

    def costs_from(piece: int) -> NDArray[np.float64]:
        costs = np.square(centres - centres[piece]).sum(1) / (1 / sizes + 1 / sizes[piece])
        costs[~alive] = costs[piece] = np.inf
        return costs

    costs, order = np.stack([costs_from(piece) for piece in range(n)]), []
    apart, n_owners = np.where(owners[:, None] == owners, 0, np.inf), len(np.unique(owners))
    for left in range(n, 1, -1):
        pair = divmod(int((costs + apart if left > n_owners else costs).argmin()), n)
        small, large = sorted(pair, key=lambda piece: sizes[piece])
        joined[small], gains[small], alive[small] = large, costs[pair], False
        centres[large] = np.average(centres[[small, large]], 0, sizes[[small, large]])
        sizes[large] += sizes[small]
        costs[small] = costs[:, small] = np.inf
        costs[large] = costs[:, large] = costs_from(large)
        order.append(small)
    pieces = np.array([*order, alive.argmax()])[::-1].copy()
    return pieces, pieces.argsort()[joined[pieces]], gains[pieces]
