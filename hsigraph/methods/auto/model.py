"""What a fit leaves: enough to label any window of any scene from the same sensor."""

from dataclasses import dataclass, replace
from typing import ClassVar, Self

import torch
from torch import Tensor

from hsigraph.features.pixels import Pixels
from hsigraph.methods.auto.classifier import Classifier
from hsigraph.methods.auto.denoiser import Denoiser
from hsigraph.methods.auto.hierarchy import Hierarchy
from hsigraph.methods.auto.recipe import Recipe
from hsigraph.methods.auto.tiles import Tile
from hsigraph.methods.auto.views import Views
from hsigraph.solvers.mixture import Mixture


@dataclass(frozen=True, kw_only=True)
class Description:
    """All that the model says of some pixels before any answer. The pixels run along the last axis."""

    features: Tensor
    shares: Tensor  # in the mixture's components
    leaves: Tensor
    confidence: Tensor
    misfit: Tensor  # the distances from the nearest cluster, and from the denoiser's subspace

    def __getitem__(self, pixels: Tensor | slice) -> Self:
        return type(self)(**{name: values[..., pixels] for name, values in vars(self).items()})


@dataclass(frozen=True, kw_only=True)
class Places:
    """Positions as two more coordinates, for a model of regions."""

    centre: Tensor
    scale: Tensor

    @classmethod
    def of(cls, positions: Tensor, spread: float) -> Self:
        variance, centre = torch.var_mean(positions.float(), 0, correction=0)
        return cls(centre=centre, scale=spread / variance.sum().sqrt())

    def __call__(self, positions: Tensor) -> Tensor:
        return (positions - self.centre) * self.scale


@dataclass(frozen=True, kw_only=True)
class Model:
    """Denoise, take features, find the likeliest component of a mixture, and in it the nearest leaf."""

    denoiser: Denoiser
    views: Views
    mixture: Mixture
    hierarchy: Hierarchy
    n_clusters: int
    n_spectral: int  # the features that the mixture sees
    usual_misfit: Tensor
    length_scale: float
    cluster_weight: float
    places: Places | None = None
    # What a person added: each leaf's label (-1: as the classifier says), the labels' colours, and the pixels that
    # were named, as rows of (scene's identity, row, col, label).
    classifier: Classifier | None = None
    groups: Tensor | None = None
    colors: Tensor | None = None
    pins: Tensor | None = None

    outputs: ClassVar[tuple[str, ...]] = ("labels", "confidence", "novelty", "leaves")

    @property
    def margin(self) -> int:
        """How far a pixel's result depends on its neighbours."""
        return max(self.denoiser.steps)

    def label(self, tile: Tile) -> dict[str, Tensor]:
        return self.maps(self.describe_tile(tile))

    def untaught(self) -> Self:
        return replace(self, classifier=None, groups=None, colors=None, pins=None)

    def label_of_leaf(self) -> Tensor:
        if self.groups is not None:
            return self.groups
        return torch.from_numpy(self.hierarchy.cut(self.n_clusters)).to(self.usual_misfit.device)

    def taught(
        self, groups: list[int], priors: list[float], examples: list[tuple[Tensor, int, int]], recipe: Recipe
    ) -> Self:
        """With these labels of the leaves, and a classifier from examples, each a point, its leaf and its label."""
        device = self.usual_misfit.device
        model = replace(self, groups=torch.tensor(groups).to(device), classifier=None)
        if not examples:
            return model
        points, *columns = zip(*examples, strict=True)
        leaves, labels = torch.tensor(columns).to(device)
        before, weights = model.label_of_leaf()[leaves], torch.tensor(priors, dtype=torch.float32).to(device)
        return replace(
            model, classifier=Classifier.fit(torch.stack(points), labels, leaves, before, weights, recipe)
        )

    def maps(self, described: Description) -> dict[str, Tensor]:
        labels, confidence = self.label_of_leaf()[described.leaves], described.confidence
        if self.classifier is not None:
            labels, confidence = self.classifier.relabel(self.points(described), labels, confidence)
        novelty = (described.misfit / self.usual_misfit[:, None]).amax(0)
        return {"labels": labels, "confidence": confidence, "novelty": novelty, "leaves": described.leaves}

    def describe(self, pixels: Pixels, positions: Tensor | None) -> Description:
        """``positions`` are given only in the scene that was fitted."""
        return self.describe_denoised(*self.denoiser(pixels), positions)

    def describe_tile(self, tile: Tile) -> Description:
        positions = None if self.places is None else tile.positions()
        inner = None if positions is None else positions[tile.inner].flatten(0, 1)
        return self.describe_denoised(*self.denoiser.on_tile(tile), inner)

    def describe_denoised(self, copies: Tensor, residuals: Tensor, positions: Tensor | None) -> Description:
        features = self.views.summed(copies)
        mixture, seen = self.mixture.marginal(self.n_spectral), features[: self.n_spectral]
        if positions is not None and self.places is not None:
            mixture, seen = self.mixture, torch.cat([seen, self.places(positions).T])
        # Shares are per dimension, or nearly every pixel would be certain.
        shares, confidence, components, distances = mixture.assign(seen, self.n_spectral**-0.5)
        leaves = self.hierarchy.leaves(features, components)
        return Description(
            features=features,
            shares=shares,
            leaves=leaves,
            confidence=confidence,
            misfit=torch.stack([distances, residuals]),
        )

    def points(self, described: Description) -> Tensor:
        """``(n, d)``: where the classifier sees the pixels."""
        return (torch.cat([described.features, self.cluster_weight * described.shares]) / self.length_scale).T
