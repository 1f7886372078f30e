"""The anchor graph of Zhao, Yuan and Wang (equations 24 to 27)."""

import math
from dataclasses import dataclass

import torch
from torch import Tensor, nn

from hsigraph.errors import InputError, check_choice, check_integer, check_number
from hsigraph.features.pixels import Pixels
from hsigraph.features.windows import window_mean
from hsigraph.graphs.neighbors import knn
from hsigraph.kernels.distances import pairwise_squares
from hsigraph.operators.factored import AnchorAffinity
from hsigraph.runtime import choose
from hsigraph.solvers import kmeans

_MOST_ANCHORS = 500
_SAMPLES_PER_ANCHOR = 12


@dataclass(frozen=True, kw_only=True)
class Anchors:
    """Each pixel is a mix of its nearest anchors, and pixels that share anchors are similar.

    Parameters
    ----------
    n_anchors : int or None
        ``m``; by default a quarter of the pixels and at most 500, so that the cost stays linear.
    n_neighbors : int
        ``k``, the anchors of each pixel.
    placement : {"kmeans", "random", "grid"}
        The anchors are k-means centres, random pixels, or the pixels on a regular grid over the image.
    spatial_weight, window : float, int
        ``beta``, the weight of the distance from the mean of the window around the pixel, and that window's side.

    Examples
    --------
    >>> from hsigraph.methods import SpectralClustering
    >>> from hsigraph.datasets import synthetic_scene
    >>> scene = synthetic_scene(24, 24, n_bands=30, n_materials=3)
    >>> SpectralClustering(3, affinity=Anchors(n_anchors=30)).fit_predict(scene).shape
    (24, 24)
    """

    n_anchors: int | None = None
    n_neighbors: int = 5
    placement: str = "kmeans"
    spatial_weight: float = 2.0
    window: int = 3

    def build(self, pixels: Pixels, generator: torch.Generator) -> tuple[AnchorAffinity, nn.Module]:
        k = check_integer("n_neighbors", self.n_neighbors)
        default = min(_MOST_ANCHORS, max(len(pixels) // 4, 4 * k))
        count = default if self.n_anchors is None else check_integer("n_anchors", self.n_anchors, 2)
        points = self.blended(pixels)
        extension = _AnchorExtension(self, self._place(pixels, points, min(count, len(pixels)), generator))
        affinity = extension.link(points)
        extension.mass = affinity.mass
        return affinity, extension

    def blended(self, pixels: Pixels) -> Tensor:
        """Up to a constant for each pixel and a factor, equation 24's distance is the one from this point."""
        beta = check_number("spatial_weight", self.spatial_weight)
        if pixels.is_table or not beta:
            return pixels.spectra
        return window_mean(pixels, self.window).lerp_(pixels.spectra, 1 / (1 + beta))

    def _place(self, pixels: Pixels, points: Tensor, count: int, generator: torch.Generator) -> Tensor:
        if check_choice("placement", self.placement, ("kmeans", "random", "grid")) == "random":
            return points[choose(len(points), count, generator, points.device)]
        if self.placement == "grid":
            return points[_on_a_grid(pixels, count)]
        sample = points[choose(len(points), _SAMPLES_PER_ANCHOR * count, generator, points.device)]
        return kmeans(sample, count, init="random", n_init=1, max_iter=8, random_state=generator).centroids


def _on_a_grid(pixels: Pixels, count: int) -> Tensor:
    """About ``count`` pixels: the nearest valid ones to the points of a regular grid."""
    rows, cols = pixels.valid.shape
    count = round(count * rows * cols / len(pixels))
    across = min(max(round(math.sqrt(count * cols / rows)), 1), count)
    axes = [(torch.arange(n) + 0.5) * side / n - 0.5 for n, side in ((count // across, rows), (across, cols))]
    grid = torch.cartesian_prod(*axes).to(pixels.spectra.device)
    return knn(pixels.positions(), 1, queries=grid).indices.unique()


class _AnchorExtension(nn.Module):
    """From pixels, fitted or new, to their rows of ``Z``."""

    anchors: Tensor
    mass: Tensor | None

    def __init__(self, settings: Anchors, anchors: Tensor) -> None:
        super().__init__()
        self.settings = settings
        self.register_buffer("anchors", anchors)
        self.register_buffer("mass", None)

    def forward(self, pixels: Pixels) -> AnchorAffinity:
        return self.link(self.settings.blended(pixels))

    def link(self, points: Tensor) -> AnchorAffinity:
        index, shares = _links(points, self.anchors, self.settings.n_neighbors)
        return AnchorAffinity(index, shares, len(self.anchors), mass=self.mass)


def anchor_affinity(
    points: Tensor, anchors: Tensor, n_neighbors: int, *, weights: Tensor | None = None
) -> AnchorAffinity:
    """The affinity in which each point is a mix of its nearest anchors, and points that share anchors are similar.

    Parameters
    ----------
    points : (n, d) or (batch, n, d) tensor
        A batch of small problems gives one block-diagonal operator on ``batch * n`` points.
    anchors : (m, d) or (batch, m, d) tensor
        Typical points, such as the centroids of ``kmeans``.
    n_neighbors : int
        The number of anchors that each point is a mix of.
    weights : (n,) or (batch, n) tensor, optional
        How much each point adds to its anchors' mass.

    Returns
    -------
    AnchorAffinity

    Examples
    --------
    >>> points = torch.tensor([[0.0], [1.0], [9.0]])
    >>> anchor_affinity(points, points[1:], 1).to_dense().round(decimals=2).tolist()
    [[0.5, 0.5, 0.0], [0.5, 0.5, 0.0], [0.0, 0.0, 1.0]]
    """
    if points.ndim not in (2, 3) or anchors.ndim != points.ndim or anchors.shape[-1] != points.shape[-1]:
        raise InputError(
            "points and anchors must have the shapes (n, d) and (m, d), or both a batch axis in front."
        )
    index, shares = _links(points, anchors, check_integer("n_neighbors", n_neighbors))
    n_anchors = math.prod(anchors.shape[:-1])
    return AnchorAffinity(
        index, shares, n_anchors, point_weights=None if weights is None else weights.flatten()
    )


def _links(points: Tensor, anchors: Tensor, n_neighbors: int) -> tuple[Tensor, Tensor]:
    """Equation 26: each point's anchors and its shares in them, from its distances to one anchor more."""
    count = min(n_neighbors + 1, anchors.shape[-2])
    if points.ndim == 2:
        distances, index = knn(anchors, count, queries=points)
        squares = distances.square_()
    else:
        origin = anchors.mean(1, keepdim=True)
        squares, index = pairwise_squares(points - origin, anchors - origin).topk(count, largest=False)
        first_anchor = anchors.shape[1] * torch.arange(len(anchors), device=anchors.device)
        index = (index + first_anchor[:, None, None]).flatten(0, 1)
        squares = squares.flatten(0, 1)
    margins = squares[:, -1:] - squares[:, :-1]
    margins = torch.where(margins[:, :1] > 0, margins, 1)  # equal shares where all are equally far
    return index[:, :-1].contiguous(), margins / margins.sum(1, keepdim=True)
