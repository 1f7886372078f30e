"""A tree through the fitted clusters: merges above them and splits below."""

from dataclasses import dataclass

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from hsigraph.kernels.labelling import nearest_leaves
from hsigraph.solvers.ward import cut_tree


@dataclass(frozen=True, kw_only=True)
class Hierarchy:
    """Leaves, numbered in the order in which they split off, so a label keeps its meaning as the count grows.

    ``parents`` and ``gains`` are those of a ``WardTree``. Each leaf lies in one of the mixture's ``components``.
    """

    parents: Tensor
    gains: Tensor
    components: Tensor
    centroids: Tensor

    def __len__(self) -> int:
        return len(self.parents)

    def leaves(self, features: Tensor, components: Tensor) -> Tensor:
        """The nearest leaf within each pixel's component, for ``(features, n)`` features."""
        leaves = torch.empty_like(components)
        nearest_leaves(leaves, features, components, self.centroids.contiguous(), self.components)
        return leaves

    def cut(self, count: int) -> NDArray[np.int64]:
        """Each leaf's label among ``count`` clusters."""
        return cut_tree(self.parents.cpu().numpy(), count)
