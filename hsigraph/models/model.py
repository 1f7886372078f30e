"""What a fit leaves: enough to label any window of any scene from the same sensor."""

from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self

import torch
from torch import Tensor

from hsigraph.features.denoiser import Denoiser
from hsigraph.features.views import Views
from hsigraph.models.classifier import Classifier
from hsigraph.models.corrections import Corrections
from hsigraph.models.hierarchy import Hierarchy
from hsigraph.models.site import Site
from hsigraph.models.smoothing import Smoothing
from hsigraph.models.tiles import Tile
from hsigraph.solvers import Mixture

# What an answer says: what its class looks like, that a patch is wrong, or only what its own pixels are.
KINDS = ("example", "correction", "paint")
_TAUGHT_PARTS = (
    "classifier",
    "smoothing",
    "corrections",
    "leaf_labels",
    "colors",
    "named_pixels",
    "named_answers",
)


@dataclass(frozen=True, kw_only=True)
class Description:
    """All that a model says of some pixels before any answer. The pixels run along the last axis."""

    copies: Tensor  # the denoiser's
    features: Tensor
    responsibilities: Tensor  # of the mixture's components
    leaves: Tensor
    confidence: Tensor
    misfit: Tensor  # two distances: from the nearest cluster, and from the denoiser's subspace

    def __getitem__(self, pixels: Tensor | slice) -> Self:
        return type(self)(**{name: values[..., pixels] for name, values in vars(self).items()})

    def window(self, shape: tuple[int, ...], window: tuple[slice, slice]) -> Self:
        """Of some of the pixels of an image of this shape."""
        images = {name: values.unflatten(-1, shape) for name, values in vars(self).items()}
        return type(self)(**{name: image[..., *window].flatten(-2) for name, image in images.items()})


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
    smoothing: Smoothing | None = None
    corrections: Corrections | None = None
    leaf_labels: Tensor | None = None  # -1 where the classifier alone decides
    colors: Tensor | None = None
    named_pixels: Tensor | None = None  # rows of (the scene's identity, row, col, label)
    named_answers: Tensor | None = None  # for each of those: its answer's number, and its place in ``KINDS``

    outputs: ClassVar[tuple[str, ...]] = ("labels", "confidence", "novelty", "leaves")

    @property
    def margin(self) -> int:
        """How far a pixel's result depends on its neighbours."""
        return max(self.denoiser.steps) + self.reach

    @property
    def reach(self) -> int:
        """How far its label depends on its neighbours' descriptions."""
        return 0 if self.smoothing is None else self.smoothing.reach

    def untaught(self) -> Self:
        nothing: dict[str, Any] = dict.fromkeys(_TAUGHT_PARTS)
        return replace(self, **nothing)

    def label_of_leaf(self) -> Tensor:
        if self.leaf_labels is not None:
            return self.leaf_labels
        return torch.from_numpy(self.hierarchy.cut(self.n_clusters)).to(self.usual_misfit.device)

    def label(self, tile: Tile) -> dict[str, Tensor]:
        wider, inner = tile.with_wider_inner(self.reach)
        site = wider.site()
        maps = self.maps(self.describe_tile(wider), site)
        return {name: values.view(site.valid.shape)[inner].flatten() for name, values in maps.items()}

    def describe_tile(self, tile: Tile) -> Description:
        """Of the tile's inner pixels, valid or not."""
        image, residuals = self.denoiser.project(tile.cube, tile.valid, tile.scale, tile.offset)
        copies = self.denoiser.smooth(image, tile.valid, is_table=tile.is_table, window=tile.inner)
        positions = None if self.places is None else tile.positions()
        if positions is not None:
            positions = positions[tile.inner].flatten(0, 1)
        return self.describe(copies, self.views.summed(copies), residuals[tile.inner].flatten(), positions)

    def describe(
        self, copies: Tensor, features: Tensor, residuals: Tensor, positions: Tensor | None
    ) -> Description:
        """The pixels run along the last axes. ``positions`` are given only in the scene that was fitted."""
        points = features[: self.n_spectral]
        if positions is None or self.places is None:
            mixture = self.mixture.marginal(self.n_spectral)
        else:
            mixture = self.mixture
            points = torch.cat([points, self.places(positions).T])
        # Without this tempering, nearly every pixel would be certain of its component.
        responsibilities, margins, components, distances = mixture.assign(points, self.n_spectral**-0.5)
        return Description(
            copies=copies,
            features=features,
            responsibilities=responsibilities,
            leaves=self.hierarchy.leaves(features, components),
            confidence=margins,
            misfit=torch.stack([distances, residuals]),
        )

    def maps(
        self, described: Description, site: Site, classified: tuple[Tensor, Tensor] | None = None
    ) -> dict[str, Tensor]:
        """Of all the pixels of a site. ``classified`` is what ``classify`` gives, if the caller has that."""
        labels, confidence = classified or self.classify(described, site)
        if self.corrections is not None:
            labels, confidence = self.corrections(labels, confidence, described.features, site)
        novelty = (described.misfit / self.usual_misfit[:, None]).amax(0)
        return {"labels": labels, "confidence": confidence, "novelty": novelty, "leaves": described.leaves}

    def classify(self, described: Description, site: Site) -> tuple[Tensor, Tensor]:
        """The labels and their confidence before any correction."""
        labels = self.label_of_leaf()[described.leaves]
        if (classifier := self.classifier) is None:
            return labels, described.confidence
        prior = classifier.prior(described.leaves, labels)
        taught = classifier.coefficients.any(0).nonzero()[:, 0]
        evidence = classifier.evidence(self.points(described), taught) * classifier.balance[taught].float()
        if self.smoothing is not None and not site.is_table:
            answered, answers = self._examples_in(site)
            own_prior = (labels[answered, None] == taught) * prior[answered, None].nan_to_num(posinf=0)
            wanted = (answers[:, None] == taught).float() - own_prior
            evidence = self.smoothing(evidence, answered, wanted, described.features, site)
        scores = evidence.new_zeros(len(labels), len(classifier.priors)).index_copy_(1, taught, evidence)
        return classifier.decide(scores, prior, labels, described.confidence)

    def points(self, described: Description) -> Tensor:
        """``(n, d)``: all that the classifier sees of the pixels. The denoiser's copies come last."""
        clustered = torch.cat([described.features, self.cluster_weight * described.responsibilities])
        return torch.cat([clustered / self.length_scale, described.copies.flatten(0, 1)]).T

    @property
    def n_clustered(self) -> int:
        """How many of a point's coordinates come before the copies."""
        return self.views.axes.shape[2] + len(self.mixture.means)

    def _examples_in(self, site: Site) -> tuple[Tensor, Tensor]:
        """The numbers and the labels of the pixels that were given as examples."""
        if self.named_pixels is None or self.named_answers is None:
            none = torch.zeros(0, dtype=torch.int64, device=site.valid.device)
            return none, none
        found, pixels = site.locate(self.named_pixels)
        is_example = self.named_answers[found, 1] == KINDS.index("example")
        return pixels[is_example], self.named_pixels[found[is_example], 3]
