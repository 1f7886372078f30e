"""Neighbours by the distance between patches (Zhu et al., section III-A)."""

import torch
from torch import Tensor

from hsigraph.errors import check_integer
from hsigraph.features.components import principal_axes, project
from hsigraph.features.pixels import Pixels
from hsigraph.features.windows import window_index, window_offsets
from hsigraph.graphs.neighbors import knn
from hsigraph.kernels.neighbors import paired_squares

_COMPONENTS = 12
_CANDIDATES_PER_NEIGHBOR = 3
_TILE_ROWS = 4096


def patch_neighbors(pixels: Pixels, n_neighbors: int, patch_size: int = 3) -> Tensor:
    """``(n, n_neighbors)``: the pixels whose Gaussian-weighted patches are nearest to each pixel's.

    Candidates come from patches of a few principal components, and are ranked by the full distance, one
    offset at a time. No patch of whole spectra is ever stored.
    """
    spectra = pixels.spectra
    index = window_index(pixels, patch_size)
    weights = torch.exp(-window_offsets(patch_size).square().sum(1) / (2 * (patch_size / 3) ** 2))
    mean, _, axes = principal_axes(spectra)
    components = project(spectra, mean, axes[:, :_COMPONENTS])
    patches = components[index.T]  # (n, offsets, components)
    patches = patches.mul_(weights.sqrt().to(spectra)[:, None]).flatten(1)
    n_candidates = min(_CANDIDATES_PER_NEIGHBOR * check_integer("n_neighbors", n_neighbors), len(pixels) - 1)
    candidates = knn(patches, n_candidates).indices

    def nearest(tile: Tensor, windows: Tensor) -> Tensor:
        distances = spectra.new_zeros(tile.shape)
        squares = spectra.new_empty(tile.shape)
        for weight, own, shifted in zip(weights.tolist(), windows, index, strict=True):
            paired_squares(squares, spectra[own], spectra, shifted[tile])
            distances.add_(squares, alpha=weight)
        return tile.gather(1, distances.argsort(dim=1, stable=True)[:, :n_neighbors])

    return torch.cat(list(map(nearest, candidates.split(_TILE_ROWS), index.split(_TILE_ROWS, 1))))
