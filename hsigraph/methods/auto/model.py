"""What a fit leaves: enough to label any window of any scene from the same sensor."""

from dataclasses import dataclass, fields
from typing import ClassVar, Self

import torch
from torch import Tensor

from hsigraph.features.pixels import Pixels
from hsigraph.methods.auto.classifier import Classifier, winner_and_margin
from hsigraph.methods.auto.denoiser import Denoiser
from hsigraph.methods.auto.hierarchy import Hierarchy
from hsigraph.methods.auto.views import Views
from hsigraph.solvers.mixture import Mixture, posterior

_TILE_ROWS = 8192


@dataclass(frozen=True, kw_only=True)
class Description:
    """All that the model says of some pixels before any answer, one row for each."""

    points: Tensor  # where the classifier sees them
    leaves: Tensor
    clusters: Tensor
    confidence: Tensor
    misfit: Tensor  # the distances from the nearest cluster, and from the denoiser's subspace

    @classmethod
    def join(cls, parts: list[Self]) -> Self:
        return cls(**{f.name: torch.cat([getattr(part, f.name) for part in parts]) for f in fields(cls)})

    def __getitem__(self, rows: Tensor | slice) -> Self:
        return type(self)(**{name: values[rows] for name, values in vars(self).items()})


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
    classifier: Classifier | None = None

    outputs: ClassVar[tuple[str, ...]] = ("labels", "confidence", "novelty", "leaves")

    @property
    def margin(self) -> int:
        """How far a pixel's result depends on its neighbours."""
        return max(self.denoiser.steps)

    def label(self, pixels: Pixels, positions: Tensor | None) -> dict[str, Tensor]:
        """Each pixel's values in the maps. ``positions`` are given only in the scene that was fitted."""
        return self.maps(self.describe(pixels, positions))

    def maps(self, described: Description) -> dict[str, Tensor]:
        labels, confidence = described.clusters, described.confidence
        if self.classifier is not None:
            labels, confidence = _classify(self.classifier, described, self.n_clusters)
        novelty = (described.misfit / self.usual_misfit).amax(1)
        return {"labels": labels, "confidence": confidence, "novelty": novelty, "leaves": described.leaves}

    def describe(self, pixels: Pixels, positions: Tensor | None) -> Description:
        copies, residuals = self.denoiser(pixels)
        return self.describe_denoised(copies, residuals, positions)

    def describe_denoised(self, copies: Tensor, residuals: Tensor, positions: Tensor | None) -> Description:
        cluster_of_leaf = torch.from_numpy(self.hierarchy.cut(self.n_clusters)).to(copies.device)
        tiles = (slice(start, start + _TILE_ROWS) for start in range(0, len(residuals), _TILE_ROWS))
        parts = []
        for rows in tiles:
            features = self.views(copies[:, rows]).sum(0)
            log_densities, squares = self._evaluate(features, None if positions is None else positions[rows])
            leaves = self.hierarchy.leaves(features, log_densities.max(0).indices)
            # Per dimension, or nearly every pixel would be certain.
            shares = posterior(log_densities / self.n_spectral**0.5).T
            part = Description(
                points=torch.cat([features, self.cluster_weight * shares], 1) / self.length_scale,
                leaves=leaves,
                clusters=cluster_of_leaf[leaves],
                confidence=winner_and_margin(shares)[1],
                misfit=torch.stack([squares.amin(0).sqrt(), residuals[rows]], 1),
            )
            parts.append(part)
        return Description.join(parts)

    def _evaluate(self, features: Tensor, positions: Tensor | None) -> tuple[Tensor, Tensor]:
        spectral = features[:, : self.n_spectral]
        if positions is None or self.places is None:
            return self.mixture.marginal(self.n_spectral).evaluate(spectral)
        return self.mixture.evaluate(torch.cat([spectral, self.places(positions)], 1))


def _classify(classifier: Classifier, described: Description, n_clusters: int) -> tuple[Tensor, Tensor]:
    scores = torch.cat([classifier.scores(tile) for tile in described.points.split(_TILE_ROWS)])
    classes, margin = winner_and_margin(scores)
    own_label = classes.new_full((n_clusters,), -1)
    own_label[classifier.unnamed] = scores.shape[1] + torch.arange(
        len(classifier.unnamed), device=scores.device
    )
    kept = own_label[described.clusters]
    return torch.where(kept < 0, classes, kept), torch.where(kept < 0, margin, described.confidence)
