"""What a fit leaves: enough to label any window of any scene from the same sensor."""

from dataclasses import dataclass, replace
from typing import ClassVar, Self

import torch
from torch import Tensor

from hsigraph.features.denoiser import Denoiser
from hsigraph.features.views import Views
from hsigraph.models.classifier import Classifier
from hsigraph.models.hierarchy import Hierarchy
from hsigraph.models.tiles import Tile
from hsigraph.solvers import Mixture


@dataclass(frozen=True, kw_only=True)
class Description:
    """All that a model says of some pixels before any answer. The pixels run along the last axis."""

    features: Tensor
    responsibilities: Tensor  # of the mixture's components
    leaves: Tensor
    confidence: Tensor
    misfit: Tensor  # two distances: from the nearest cluster, and from the denoiser's subspace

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
    n_spectral: int  # how many of the features the mixture sees
    usual_misfit: Tensor  # a misfit that counts as a novelty of 1
    length_scale: float  # of the classifier's kernel
    cluster_weight: float  # how far apart the classifier sees two clusters
    places: Places | None = None

    # What a person added.
    classifier: Classifier | None = None
    leaf_labels: Tensor | None = None  # -1 where the classifier alone decides
    colors: Tensor | None = None
    named_pixels: Tensor | None = None  # rows of (the scene's identity, row, col, label)

    outputs: ClassVar[tuple[str, ...]] = ("labels", "confidence", "novelty", "leaves")

    @property
    def margin(self) -> int:
        """How far a pixel's result depends on its neighbours."""
        return max(self.denoiser.steps)

    def untaught(self) -> Self:
        return replace(self, classifier=None, leaf_labels=None, colors=None, named_pixels=None)

    def label_of_leaf(self) -> Tensor:
        if self.leaf_labels is not None:
            return self.leaf_labels
        return torch.from_numpy(self.hierarchy.cut(self.n_clusters)).to(self.usual_misfit.device)

    def label(self, tile: Tile) -> dict[str, Tensor]:
        return self.maps(self.describe_tile(tile))

    def describe_tile(self, tile: Tile) -> Description:
        """Of the tile's inner pixels, valid or not."""
        image, residuals = self.denoiser.project(tile.cube, tile.valid, tile.scale, tile.offset)
        copies = self.denoiser.smooth(image, tile.valid, is_table=tile.is_table, window=tile.inner)
        positions = None if self.places is None else tile.positions()
        if positions is not None:
            positions = positions[tile.inner].flatten(0, 1)
        return self.describe(self.views.summed(copies), residuals[tile.inner].flatten(), positions)

    def describe(self, features: Tensor, residuals: Tensor, positions: Tensor | None) -> Description:
        """From ``(features, n)`` features. ``positions`` are given only in the scene that was fitted."""
        points = features[: self.n_spectral]
        if positions is None or self.places is None:
            mixture = self.mixture.marginal(self.n_spectral)
        else:
            mixture = self.mixture
            points = torch.cat([points, self.places(positions).T])
        # Without this tempering, nearly every pixel would be certain of its component.
        responsibilities, margins, components, distances = mixture.assign(points, self.n_spectral**-0.5)
        return Description(
            features=features,
            responsibilities=responsibilities,
            leaves=self.hierarchy.leaves(features, components),
            confidence=margins,
            misfit=torch.stack([distances, residuals]),
        )

    def maps(self, described: Description) -> dict[str, Tensor]:
        labels = self.label_of_leaf()[described.leaves]
        confidence = described.confidence
        if self.classifier is not None:
            labels, confidence = self.classifier.relabel(self.points(described), labels, confidence)
        novelty = (described.misfit / self.usual_misfit[:, None]).amax(0)
        return {"labels": labels, "confidence": confidence, "novelty": novelty, "leaves": described.leaves}

    def points(self, described: Description) -> Tensor:
        """``(n, d)``: where the classifier sees the pixels."""
        coordinates = torch.cat([described.features, self.cluster_weight * described.responsibilities])
        return coordinates.T / self.length_scale
