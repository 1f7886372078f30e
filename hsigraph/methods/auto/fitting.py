"""From pixels to a ``Model``."""

import math
import warnings
from dataclasses import dataclass
from itertools import product

import torch
from torch import Tensor

from hsigraph.errors import DataWarning
from hsigraph.features.pixels import Pixels
from hsigraph.features.windows import adjacent_pairs
from hsigraph.graphs.superpixels import superpixels
from hsigraph.methods.auto.consensus import (
    affinity,
    agree,
    count_beyond_noise,
    embedding,
    estimate_count,
    locality,
    spectrum,
    without_mixtures,
)
from hsigraph.methods.auto.model import Model, fit_gaussians, log_likelihoods, smoothed
from hsigraph.methods.auto.views import View, ViewMaker
from hsigraph.progress import stage
from hsigraph.runtime import evenly
from hsigraph.solvers import kmeans
from hsigraph.solvers.kmeans import cluster_means, nearest_centroid


@dataclass(frozen=True, kw_only=True)
class Regime:
    n_steps: int
    ridges: tuple[float, ...]
    size_power: float = 1.0
    brightnesses: tuple[float, ...] = (0.0, 0.4, 0.8)


@dataclass(frozen=True, kw_only=True)
class Recipe:
    """Every constant of the method that shapes its result. The ablation changes them one at a time."""

    distinct: Regime = Regime(n_steps=10, ridges=(1, 10))
    overlapping: Regime = Regime(n_steps=25, ridges=(0.1, 0.3), size_power=0.5)
    blending_from: float = 0.02
    overlap_from: float = 0.09
    location: float = 45.0
    n_nodes: int = 600
    pixels_per_superpixel: int = 36
    refinements: int = 4


def typical_step(pixels: Pixels, view: View) -> float:
    """The median distance between adjacent pixels: smaller differences are noise, much larger ones edges."""
    features, (first, second) = view(pixels.spectra), adjacent_pairs(pixels)
    step = float((features[first] - features[second]).norm(dim=1).median()) if len(first) else 0
    return max(step, 1e-3 * float(features.std(0, correction=0).norm()), 1e-12)


class Nodes:
    """Groups of similar pixels: superpixels, themselves grouped if there are too many."""

    def __init__(
        self, pixels: Pixels, views: ViewMaker, n_steps: int, count: int, recipe: Recipe, location: float
    ) -> None:
        self.view, self.n_steps = views(0.5, 1), n_steps
        first, second = (end[: 0 if pixels.is_table else None] for end in adjacent_pairs(pixels))
        self.contrast = typical_step(pixels, self.view)
        self.features = smoothed(pixels, self.view, self.contrast, n_steps)
        places = pixels.positions() / math.sqrt(len(pixels))
        self.of_pixel = superpixels(
            self.features, first, second, max(count, len(pixels) // recipe.pixels_per_superpixel)
        )
        if (found := int(self.of_pixel.max()) + 1) > count:
            means, sizes = cluster_means(
                torch.cat([self.features, places * location * self.contrast], 1), self.of_pixel, found
            )
            means, some = means - means.mean(0), evenly(found, 20 * count, means.device)
            centres = kmeans(
                means[some], count, weights=sizes[some], n_init=1, max_iter=10, random_state=0
            ).centroids
            self.of_pixel = nearest_centroid(means, centres)[0].unique(return_inverse=True)[1][self.of_pixel]
        self.count = int(self.of_pixel.max()) + 1
        self.places, self.sizes = cluster_means(places, self.of_pixel, self.count)
        self.means = self.average(self.features)

    def average(self, values: Tensor) -> Tensor:
        return cluster_means(values, self.of_pixel, self.count)[0]


class Fit:
    """Reads how hard the scene is, builds its nodes accordingly, and clusters them."""

    def __init__(
        self, pixels: Pixels, n_clusters: int | None, recipe: Recipe, generator: torch.Generator
    ) -> None:
        self.pixels, self.recipe = pixels, recipe
        n_nodes = max(min(recipe.n_nodes, max(len(pixels) // 6, 60)), 4 * (n_clusters or 0))
        with stage("superpixels"):
            self.views = ViewMaker(pixels)
            self.nodes = Nodes(pixels, self.views, recipe.distinct.n_steps, n_nodes, recipe, 0)
            by_spectra = affinity(self.nodes.means, self.nodes.sizes)
            self.eigenvalues = spectrum(by_spectra)[0]
            if n_clusters is None:
                noise = 0 if pixels.is_table else self.nodes.contrast
                n_clusters = estimate_count(
                    self.eigenvalues, count_beyond_noise(self.nodes.means, self.nodes.sizes, noise)
                )
            distinct = len((pixels.spectra * self.nodes.view.axes[:, 0]).sum(1).unique())
            self.n_clusters = min(n_clusters, self.nodes.count, distinct)
            if self.n_clusters < n_clusters:
                warnings.warn(
                    f"The pixels are too alike for {n_clusters} clusters; making {self.n_clusters}.",
                    DataWarning,
                    stacklevel=2,
                )
            # What it costs to cut this many clusters by spectra alone says how much else must help.
            self.overlap = float(self.eigenvalues[self.n_clusters - 1])
            # Location can only help where similar spectra already keep together.
            need = (
                0
                if pixels.is_table
                else min(self.overlap, 0.4) * locality(by_spectra, self.nodes.sizes, self.nodes.places)
            )
            self.overlapping, self.location = need > recipe.overlap_from, recipe.location * need
            regime = recipe.overlapping if self.overlapping else recipe.distinct
            if self.overlapping:
                self.nodes = Nodes(pixels, self.views, regime.n_steps, n_nodes, recipe, self.location)
        with stage("consensus"):
            nodes = self.nodes
            views = (self.views(*setting) for setting in product(regime.brightnesses, regime.ridges))
            graphs = [
                affinity(nodes.average(view(pixels.spectra)), nodes.sizes, nodes.places * self.location)
                for view in views
            ]
            self.weights = torch.stack(graphs).mean(0)
            self.spectra = [spectrum(graph) for graph in graphs]
            # Where materials blend, their mixtures would claim clusters; so make spare ones, and drop those.
            blending = self.overlap > recipe.blending_from and not self.overlapping and not pixels.is_table
            count = min(self.n_clusters + 2 * blending, nodes.count)
            votes = agree(self.embeddings(count), nodes.sizes**regime.size_power, count, generator)
            self.votes = without_mixtures(votes, nodes.means, nodes.sizes, self.n_clusters)

    def embeddings(self, count: int) -> list[Tensor]:
        return [embedding(values, vectors, min(count, self.nodes.count)) for values, vectors in self.spectra]

    def model(self, votes: Tensor, pixel_size: int) -> Model:
        """``pixel_size`` is how many pixels of the scene lie between two that were fitted."""
        nodes, pixels = self.nodes, self.pixels
        labels = votes.argmax(1)[nodes.of_pixel]
        present, labels = labels.unique(return_inverse=True)
        if self.overlapping or pixels.is_table or not self.recipe.refinements:
            side = math.sqrt(len(pixels)) * pixel_size
            return Model(
                view=nodes.view,
                contrast=nodes.contrast,
                n_steps=nodes.n_steps,
                means=nodes.means,
                votes=votes,
                places=nodes.places * side,
                place_scale=self.location * nodes.contrast / side,
            )
        # Distinct materials meet in mixed pixels, which superpixels straddle. Gaussians place those borders.
        view = self.views(0.2, 10)
        contrast = typical_step(pixels, view)
        features = smoothed(pixels, view, contrast, nodes.n_steps // 2)
        for _ in range(self.recipe.refinements):
            means, whiteners = fit_gaussians(features, labels, len(present))
            refined = log_likelihoods(features, means, whiteners).argmax(1)
            if len(refined.unique()) < len(present):
                break
            labels = refined
        one_each = torch.eye(votes.shape[1], device=votes.device)[present]
        return Model(
            view=view,
            contrast=contrast,
            n_steps=nodes.n_steps // 2,
            means=means,
            whiteners=whiteners,
            votes=one_each,
        )
