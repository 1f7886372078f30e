"""The graph that joins each pixel to those above, below and beside it."""

import torch

from hsigraph.features.pixels import Pixels
from hsigraph.features.windows import adjacent_pairs
from hsigraph.operators import Graph


def grid_graph(pixels: Pixels) -> Graph:
    """The undirected 4-adjacency graph, with weights ``exp(-distance / mean distance)``."""
    first, second = adjacent_pairs(pixels.valid)
    distance = torch.cat(
        [
            (pixels.spectra[i] - pixels.spectra[j]).norm(dim=1)
            for i, j in zip(first.split(4096), second.split(4096), strict=True)
        ]
    )
    weight = torch.exp(-distance / distance.mean().clamp_min(1e-30)).clamp_min(1e-12)
    return Graph(
        torch.cat([first, second]), torch.cat([second, first]), weight.repeat(2), n_nodes=len(pixels)
    )
