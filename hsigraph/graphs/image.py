"""The image's own graph, which joins adjacent pixels, and joins them weakly across an edge in the image."""

from typing import Any

import torch
from torch import Tensor

from hsigraph.errors import InputError, check_number
from hsigraph.features.pixels import Pixels
from hsigraph.features.windows import adjacent_pairs
from hsigraph.operators import Graph
from hsigraph.runtime import as_float, as_tensor
from hsigraph.scene import Scene

_WEAKEST = 1e-12  # so that no weight underflows and cuts a pixel off
_BLOCK_VALUES = 2**20


def image_graph(
    image: Any, *, valid: Any = None, bandwidth: Any = None, differentiable: bool = False
) -> Graph:
    """The undirected graph of pixels that share a side, with weights ``exp(-distance^2 / (2 bandwidth^2))``.

    The distance is the Euclidean one between the two pixels' values. Pixel ``(row, col)`` is node
    ``row * cols + col``, so ``image.flatten(0, 1)`` is a signal on the graph.

    Parameters
    ----------
    image : (rows, cols, channels) or (rows, cols) tensor or array, or a Scene
        Spectra, or features made from them.
    valid : (rows, cols) bool tensor or array, optional
        A pixel that is False here, or that holds a NaN, is a node with no edges.
    bandwidth : float or tensor, optional
        By default the median distance between adjacent pixels that differ.
    differentiable : bool
        Keep the weights' gradient in ``image`` and ``bandwidth``.

    Returns
    -------
    Graph

    Examples
    --------
    >>> graph = image_graph([[0.0, 1.0, 2.0, 9.0]])
    >>> graph.to_sparse().to_dense().diagonal(1).round(decimals=2)
    tensor([0.6100, 0.6100, 0.0000], dtype=torch.float64)
    """
    with torch.set_grad_enabled(differentiable and torch.is_grad_enabled()):
        image, valid = _checked(image, valid)
        nodes = valid.flatten().nonzero()[:, 0]
        first, second = (nodes[ends] for ends in adjacent_pairs(valid))
        squares = _squared_distances(image.flatten(0, 1), first, second)
        if bandwidth is None:
            variance = _median_of_positive(squares)
        else:
            number = float(bandwidth.detach()) if isinstance(bandwidth, Tensor) else bandwidth
            check_number("bandwidth", number, positive=True)
            variance = bandwidth**2
        weight = torch.exp(-squares / (2 * variance)).clamp_min(_WEAKEST).to(image.dtype)
        source = torch.cat([first, second])
        target = torch.cat([second, first])
        order = source.argsort(stable=True)
        return Graph(source[order], target[order], weight.repeat(2)[order], n_nodes=valid.numel())


def grid_graph(pixels: Pixels) -> Graph:
    """The same edges among the valid pixels alone, with the power methods' weights ``exp(-distance / its mean)``."""
    first, second = adjacent_pairs(pixels.valid)
    distance = _squared_distances(pixels.spectra, first, second).sqrt().float()
    weight = torch.exp(-distance / distance.mean().clamp_min(1e-30)).clamp_min(_WEAKEST)
    return Graph(
        torch.cat([first, second]), torch.cat([second, first]), weight.repeat(2), n_nodes=len(pixels)
    )


def _squared_distances(values: Tensor, first: Tensor, second: Tensor) -> Tensor:
    """In float64, where no square overflows, and by blocks, so that the cube is never copied."""
    size = max(_BLOCK_VALUES // values.shape[1], 1)
    blocks = []
    for these, those in zip(first.split(size), second.split(size), strict=True):
        difference = values.index_select(0, these) - values.index_select(0, those)
        blocks.append(difference.double().square().sum(1))
    return torch.cat(blocks)


def _median_of_positive(squares: Tensor) -> Tensor:
    positive = squares[squares > 0]
    return positive.median() if len(positive) else squares.new_ones(())


def _checked(image: Any, valid: Any) -> tuple[Tensor, Tensor]:
    masks = [] if valid is None else [as_tensor(valid)]
    if isinstance(image, Scene):
        if image.is_table:
            raise InputError("A table of spectra has no adjacent pixels. Use knn_graph.")
        masks.append(as_tensor(image.valid))
        image = image.cube
    image = as_float(image)
    if image.ndim not in (2, 3) or image.numel() == 0:
        raise InputError(f"image must have the shape (rows, cols, channels), not {tuple(image.shape)}.")
    image = image[..., None] if image.ndim == 2 else image
    valid = image.amin(2).isfinite() & image.amax(2).isfinite()
    for mask in masks:
        if mask.shape != valid.shape or mask.dtype != torch.bool:
            raise InputError(f"valid must be a boolean array of the image's shape, {tuple(valid.shape)}.")
        valid &= mask.to(valid.device)
    return image, valid
