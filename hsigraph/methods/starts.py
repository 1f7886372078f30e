"""Starting and updating centroids, for the methods that alternate between centroids and labels."""

from typing import Any

import torch
from torch import Tensor

from hsigraph.errors import InputError, check_choice
from hsigraph.features.pixels import Pixels
from hsigraph.progress import stage
from hsigraph.runtime import as_points, choose
from hsigraph.solvers import kmeans
from hsigraph.solvers.kmeans import cluster_means, kmeans_plus_plus
from hsigraph.solvers.nmf import hierarchical_nmf


def starting_centroids(pixels: Pixels, n_clusters: int, init: Any, generator: torch.Generator) -> Tensor:
    """By name, or from given centroids in the input's units; k-means++ adds any that are not given."""
    spectra = pixels.spectra
    given = None
    with stage("start"):
        if not isinstance(init, str):
            given = as_points("init", init).to(spectra) / pixels.unit
            if len(given) > n_clusters or given.shape[1] != spectra.shape[1]:
                raise InputError(
                    f"init must hold at most {n_clusters} centroids of {spectra.shape[1]} bands, "
                    f"not an array of shape {tuple(given.shape)}."
                )
        elif check_choice("init", init, ("random", "k-means++", "kmeans", "h2nmf")) == "random":
            return spectra[choose(len(spectra), n_clusters, generator, spectra.device)]
        elif init == "kmeans":
            return kmeans(spectra, n_clusters, random_state=generator).centroids
        elif init == "h2nmf":
            labels = hierarchical_nmf(spectra.clamp_min(0), n_clusters)
            given = cluster_means(spectra, labels, int(labels.max()) + 1)[0]
        return kmeans_plus_plus(spectra, n_clusters, generator, given=given)


def updated_centroids(spectra: Tensor, labels: Tensor, cost: Tensor) -> Tensor:
    """The clusters' means. An empty cluster restarts at the pixel that its own centroid fits worst."""
    centroids, sizes = cluster_means(spectra, labels, cost.shape[1])
    if n_empty := int((sizes == 0).sum()):
        own_cost = cost.gather(1, labels[:, None])[:, 0]
        centroids[sizes == 0] = spectra[own_cost.topk(n_empty).indices]
    return centroids
