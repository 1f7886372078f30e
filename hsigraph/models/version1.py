"""Models of format 1. Nothing fits one, but they load and give the labels they always gave."""

from dataclasses import dataclass
from typing import ClassVar

import torch
from torch import Tensor
from torch.nn.functional import embedding_bag

from hsigraph.features.denoising import diffuse
from hsigraph.features.pixels import Pixels
from hsigraph.features.scaling import dim_brightness
from hsigraph.graphs import knn
from hsigraph.models.tiles import Tile
from hsigraph.progress import watch

_NEAREST_NODES = 5


@dataclass(frozen=True, kw_only=True)
class Version1Model:
    """Components in smoothed, projected coordinates, each with ``votes`` for the labels.

    With ``whiteners`` they are Gaussians. Without, they are nodes, of which the nearest few vote; in the scene
    that was fitted, nearness counts their ``places`` too, at ``place_scale`` units a pixel.
    """

    band_scale: Tensor
    brightness: float
    mean: Tensor
    axes: Tensor
    contrast: float
    n_steps: int
    means: Tensor
    votes: Tensor
    whiteners: Tensor | None = None
    places: Tensor | None = None
    place_scale: float = 0.0

    named_pixels: ClassVar[None] = None
    outputs: ClassVar[tuple[str, ...]] = ("labels", "confidence")

    @property
    def margin(self) -> int:
        return self.n_steps

    def label(self, tile: Tile) -> dict[str, Tensor]:
        spectra = tile.cube.float()[tile.valid] * tile.scale.float() + tile.offset.float()
        pixels = Pixels(spectra, tile.valid, tile.is_table)
        positions = tile.positions()
        features = self._features(pixels)
        if self.whiteners is None:
            shares = self._by_nodes(features, None if positions is None else positions[tile.valid])
        else:
            shares = self._by_gaussians(features, self.whiteners.float())
        share, label = shares.max(1)
        found = {"labels": label, "confidence": share.clamp_max(1)}
        return {name: pixels.to_image(values, 0)[tile.inner].flatten() for name, values in found.items()}

    def _features(self, pixels: Pixels) -> Tensor:
        scale = self.band_scale.float()
        mean = self.mean.float()
        axes = self.axes.float()
        tiles = pixels.spectra.split(4096)
        features = torch.cat(
            [(dim_brightness(tile * scale, self.brightness) - mean) @ axes for tile in tiles]
        )
        if pixels.is_table:
            return features
        image = pixels.to_image(features / self.contrast, 0).permute(2, 0, 1)
        return diffuse(image, pixels.valid, self.n_steps).permute(1, 2, 0)[pixels.valid] * self.contrast

    def _by_gaussians(self, features: Tensor, whiteners: Tensor) -> Tensor:
        volumes = whiteners.diagonal(dim1=1, dim2=2).log().sum(1)
        squares = [
            ((features - mean) @ whitener).square_().sum(1)
            for mean, whitener in zip(self.means.float(), whiteners, strict=True)
        ]
        return ((volumes - torch.stack(squares, 1) / 2) / features.shape[1]).softmax(1) @ self.votes.float()

    def _by_nodes(self, features: Tensor, positions: Tensor | None) -> Tensor:
        means = self.means.float()
        if positions is not None and self.places is not None:
            features = torch.cat([features, positions * self.place_scale], 1)
            means = torch.cat([means, self.places.float() * self.place_scale], 1)
        with watch(None):
            distances, nodes = knn(means, min(_NEAREST_NODES, len(means)), queries=features, backend="exact")
        shares = (-2 * (distances / distances[:, :1].clamp_min(1e-12)).square()).clamp_min(-1e4).softmax(1)
        return embedding_bag(nodes, self.votes.float(), mode="sum", per_sample_weights=shares)
