"""Segmentation by power spectral clustering (Challa et al.)."""

from dataclasses import replace
from typing import Any, ClassVar

import numpy as np
import torch
from numpy.typing import NDArray
from scipy.sparse import block_array, coo_array
from torch import Tensor

from hsigraph.errors import InputError, check_integer, check_number
from hsigraph.features.pixels import Pixels
from hsigraph.features.scaling import dim_brightness
from hsigraph.graphs.image import grid_graph
from hsigraph.methods.base import Clusterer
from hsigraph.operators import Graph
from hsigraph.operators.matrix import as_graph
from hsigraph.progress import stage
from hsigraph.runtime import Device, RandomState, evenly
from hsigraph.solvers import kmeans, power_embedding
from hsigraph.solvers.kmeans import cluster_means, nearest_centroid
from hsigraph.solvers.merging import merge_regions
from hsigraph.solvers.power import components, spanning_forest

_DEFAULT_SEGMENTS = 30
_REGIONS_PER_SEGMENT = 10
_MERGED_PER_SEGMENT = 1.5
_CUTS_TRIED = 32


class PowerRcut(Clusterer):
    """k-means on the limit of the ratio cut's eigenvectors, as the weights' power grows.

    On the pixel grid it gives segments: regions, not materials.

    Parameters
    ----------
    n_clusters : int or "auto"
        ``m``; ``auto`` is 30, or fewer in a very small image.
    graph : Graph, SciPy sparse matrix or None
        Similarities between the valid pixels, in row-major order; by default the 4-adjacency graph.
    n_levels : int or None
        Weights are rounded to this many levels by k-means; None keeps them, which is single linkage when they
        are all distinct.
    n_regions : int or None
        The pixels are first gathered into this many regions, so that specks take no eigenvector; by default ten
        for each segment. With ``n_clusters`` regions the eigenproblem has nothing to do. On the pixel grid, regions
        with like spectra are then merged until there are three for every two segments.
    min_size : int or None
        No smaller component starts a region, unless there would be too few. With 1, each pixel is a region,
        and none are merged.
    brightness : float
        On the pixel grid, keep this much of each pixel's brightness, from all (1) to only its direction (0).
        Data with up to three bands is taken as it is.
    device : str or torch.device
        "auto", "cpu", "cuda" or "cuda:N".
    random_state : int, optional
        The seed.

    Examples
    --------
    >>> from hsigraph.datasets import synthetic_scene
    >>> scene = synthetic_scene(24, 24, n_bands=30, n_materials=3)
    >>> PowerRcut(3, random_state=0).fit_predict(scene).shape
    (24, 24)
    """

    _estimates_count = True
    _normalized: ClassVar[bool] = False

    def __init__(
        self,
        n_clusters: int | str = "auto",
        *,
        graph: Any = None,
        n_levels: int | None = 5,
        n_regions: int | None = None,
        min_size: int | None = None,
        brightness: float = 0.25,
        device: Device = "auto",
        random_state: RandomState = None,
    ) -> None:
        self.n_clusters = n_clusters
        self.graph = graph
        self.n_levels = n_levels
        self.n_regions = n_regions
        self.min_size = min_size
        self.brightness = brightness
        self.device = device
        self.random_state = random_state

    @property
    def _needs_layout(self) -> bool:  # type: ignore[override]
        return self.graph is None

    def _cluster(self, pixels: Pixels, generator: torch.Generator) -> Tensor:
        n = len(pixels)
        count = min(_DEFAULT_SEGMENTS, max(n // 50, 2)) if self.n_clusters == "auto" else int(self.n_clusters)
        n_regions = check_integer("n_regions", self.n_regions or _REGIONS_PER_SEGMENT * count, count)
        min_size = 2 if self.min_size is None else check_integer("min_size", self.min_size)
        with stage("graph"):
            pixels = self._features(pixels)
            graph = self.similarities(pixels)
        with stage("power embedding"):
            level = _levels(graph.weight, self.n_levels)
            region = _regions(graph, n_regions, count, min_size)
            if self.graph is None and min_size > 1 and region.max() < n_regions:
                region = _merged(graph, region, pixels.spectra, int(_MERGED_PER_SEGMENT * count))
            mass = region.bincount()
            if self._normalized:
                degrees = graph.degree().double().clamp_min(1e-12)
                mass = degrees.new_zeros(len(mass)).index_put_((region,), degrees, accumulate=True)
            rows, group = power_embedding(_between(graph, level, region), min(count, len(mass)), mass=mass)
        with stage("k-means"):
            group = group[region]
            found = kmeans(
                rows, min(count, len(rows)), weights=group.bincount(), n_init=3, random_state=generator
            )
        return found.labels.unique(return_inverse=True)[1][group]

    def _bytes_per_pixel(self, n_bands: int, n_clusters: int) -> float:
        return 1000 + 4 * n_bands

    def _features(self, pixels: Pixels) -> Pixels:
        brightness = check_number("brightness", self.brightness, maximum=1)
        if self.graph is not None or pixels.spectra.shape[1] <= 3:
            return pixels
        return replace(pixels, spectra=dim_brightness(pixels.spectra.clone(), brightness))

    def similarities(self, pixels: Pixels) -> Graph:
        """The undirected graph that is cut."""
        if self.graph is None:
            return grid_graph(pixels)
        graph = as_graph(self.graph)
        if graph.n_nodes != len(pixels):
            raise InputError(
                f"The graph has {graph.n_nodes} nodes, but needs one for each of {len(pixels)} valid pixels."
            )
        return graph.symmetrized("max").to(pixels.spectra.device)


class PowerSpectral(PowerRcut):
    """``PowerRcut`` with the normalised Laplacian: a component weighs its volume, not its size.

    Parameters
    ----------
    n_clusters, graph, n_levels, n_regions, min_size, brightness
        As for ``PowerRcut``.
    device : str or torch.device
        "auto", "cpu", "cuda" or "cuda:N".
    random_state : int, optional
        The seed.

    Examples
    --------
    >>> from hsigraph.datasets import synthetic_scene
    >>> scene = synthetic_scene(24, 24, n_bands=30, n_materials=3)
    >>> PowerSpectral(3, random_state=0).fit_predict(scene).shape
    (24, 24)
    """

    _normalized = True


def _levels(weight: Tensor, n_levels: int | None) -> Tensor:
    if n_levels is None or len(weight.unique()) <= check_integer("n_levels", n_levels):
        return weight
    sample = weight[evenly(len(weight), 4000, weight.device), None]
    centres = kmeans(sample, n_levels, n_init=1, random_state=0).centroids
    return centres[nearest_centroid(weight[:, None], centres)[0], 0] * (weight > 0)


def _regions(graph: Graph, most: int, least: int, min_size: int) -> Tensor:
    """Each node's region: large components of the strong edges, grown to take in the rest."""
    own = torch.arange(graph.n_nodes, device=graph.weight.device)
    if min_size == 1:
        return own
    tree = spanning_forest(graph.to_scipy())
    if (seeds := _seeds(tree, most, least, min_size)) is None:
        return own
    # A watershed: tie the seeds to an extra root, span again, and cut at the root.
    ties = np.full(len(seeds), 2 * tree.data.max()), (np.zeros_like(seeds), seeds)
    rooted = block_array([[tree, coo_array((len(own), 1))], [coo_array(ties, shape=(1, len(own))), None]])
    grown = spanning_forest(rooted.tocsr())
    region = components(grown, np.maximum(grown.row, grown.col) < len(own))[:-1]
    return torch.from_numpy(region).to(own).unique(return_inverse=True)[1]


def _seeds(tree: coo_array, most: int, least: int, min_size: int) -> NDArray[np.int64] | None:
    """A node of each of the largest components, at the cut that gives most of them and then the largest."""
    best = (0, 0)
    seeds = None
    for cut in np.unique(np.quantile(tree.data, np.linspace(0.05, 0.95, _CUTS_TRIED))) if tree.nnz else ():
        _, first, sizes = np.unique(components(tree, tree.data >= cut), return_index=True, return_counts=True)
        largest = np.argsort(-sizes, kind="stable")[: np.clip((sizes >= min_size).sum(), least, most)]
        merit = (len(largest), sizes[largest[-1]])
        if len(largest) >= least and merit >= best:
            best = merit
            seeds = first[largest]
    return seeds


def _merged(graph: Graph, region: Tensor, spectra: Tensor, n_kept: int) -> Tensor:
    """Fewer regions. In the limit one strong edge joins two regions, so hundreds would chain into one segment."""
    boundaries = _between(graph, torch.ones_like(graph.weight), region)
    means, sizes = cluster_means(spectra, region, boundaries.n_nodes)
    return merge_regions(boundaries, means, sizes, n_kept)[region]


def _between(graph: Graph, level: Tensor, region: Tensor) -> Graph:
    """The edges between regions, each at its level. They stay apart, since their count is what is cut."""
    source = region[graph.source]
    target = region[graph.target]
    crossing = source != target
    return Graph(source[crossing], target[crossing], level[crossing], n_nodes=int(region.max()) + 1)
