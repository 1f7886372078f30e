"""The affinity of sparse manifold clustering (Elhamifar and Vidal, 2011)."""

from dataclasses import dataclass

import torch
from torch import Tensor
from torch.nn.functional import normalize

from hsigraph.errors import check_number
from hsigraph.features.pixels import Pixels
from hsigraph.graphs.neighbors import cached_knn
from hsigraph.operators import Affinity, Graph

_TILE_ROWS = 512
_STEPS = 200
_PENALTY = 2.0


@dataclass(frozen=True, kw_only=True)
class SparseManifold:
    """Each pixel is linked to the few near neighbours whose affine span passes closest to it.

    Parameters
    ----------
    n_neighbors : int
        The candidates.
    sparsity : float
        The price of a link, which grows with its length.

    Examples
    --------
    >>> from hsigraph.methods import SpectralClustering
    >>> from hsigraph.datasets import synthetic_scene
    >>> scene = synthetic_scene(24, 24, n_bands=30, n_materials=3)
    >>> SpectralClustering(3, affinity=SparseManifold(n_neighbors=10)).fit_predict(scene).shape
    (24, 24)
    """

    n_neighbors: int = 30
    sparsity: float = 10.0

    def build(self, pixels: Pixels, generator: torch.Generator) -> tuple[Affinity, None]:
        spectra = pixels.spectra
        sparsity = check_number("sparsity", self.sparsity)
        distances, indices = cached_knn(spectra, self.n_neighbors)
        distances = distances.clamp_min(1e-3 * distances.mean())  # duplicates
        tiles = zip(*(part.split(_TILE_ROWS) for part in (spectra, indices, distances)), strict=True)
        codes = []
        for own, neighbors, lengths in tiles:
            directions = normalize(spectra[neighbors] - own[:, None], dim=2)  # (pixels, neighbours, bands)
            codes.append(affine_codes(directions, sparsity * normalize(lengths, p=1)))
        # A trace on every edge keeps stray pairs from becoming clusters.
        weight = normalize(torch.cat(codes).abs() / distances, p=1) + 1e-3
        return Affinity(Graph.from_knn(indices, weight).symmetrized("max")), None


def affine_codes(directions: Tensor, costs: Tensor) -> Tensor:
    """For each point, minimise ``sum_j cost_j |c_j| + |sum_j c_j direction_j|^2 / 2`` with ``sum c = 1``, by ADMM."""
    gram = directions @ directions.mT  # (points, neighbours, neighbours)
    inverse = torch.linalg.inv(gram + _PENALTY * torch.eye(costs.shape[1], device=costs.device))
    along = inverse.sum(2)
    along = along / along.sum(1, keepdim=True)
    sparse = torch.zeros_like(costs)
    dual = torch.zeros_like(costs)
    for _ in range(_STEPS):
        free = _PENALTY * (inverse * (sparse - dual)[:, None]).sum(2)
        moved = free + along * (1 - free.sum(1, keepdim=True)) + dual
        dual = moved.clamp(-costs / _PENALTY, costs / _PENALTY)
        sparse = moved - dual
    return sparse
