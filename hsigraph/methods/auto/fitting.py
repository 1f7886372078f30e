"""The default method's steps, from pixels to a ``Model``."""

import warnings
from dataclasses import dataclass, replace

import torch
from torch import Tensor

from hsigraph.errors import DataWarning
from hsigraph.features.pixels import Pixels
from hsigraph.methods.auto.consensus import agree, revise
from hsigraph.methods.auto.denoiser import Denoiser
from hsigraph.methods.auto.ensemble import Ensemble, likely_counts
from hsigraph.methods.auto.hierarchy import Hierarchy
from hsigraph.methods.auto.model import Description, Model, Places
from hsigraph.methods.auto.recipe import Recipe
from hsigraph.methods.auto.sampling import Sample, roughness
from hsigraph.methods.auto.views import Views
from hsigraph.progress import stage
from hsigraph.runtime import evenly
from hsigraph.solvers.mixture import Mixture, fit_mixture

_FEATURE_SAMPLE = 4000
_POINTS_PER_CLUSTER = 8
_USUAL = 0.99  # the share of the fitted pixels that each kind of misfit leaves at a novelty of 1 or less
_LEAST_RESIDUAL = 0.01  # of a pixel's norm; with few bands the subspace leaves nothing out


@dataclass(frozen=True, kw_only=True)
class Fit:
    model: Model
    described: Description
    eigenvalues: Tensor
    likely_counts: list[int]


def fit(
    pixels: Pixels,
    scene_sizes: list[int],
    count: int | None,
    positions: Tensor | None,
    recipe: Recipe,
    generator: torch.Generator,
) -> Fit:
    """``count`` is None to estimate it. ``positions`` are given to make regions. Scenes' pixels come in turn."""
    with stage("denoising"):
        denoiser, pairs = Denoiser.learn(pixels, recipe)
        planes, residuals = denoiser(pixels)
        copies = planes.mT
        views = Views.for_features(
            copies[:, evenly(len(pixels), _FEATURE_SAMPLE, pairs.device)], pairs, recipe
        )
        features = views.summed(planes).T.contiguous()

    with stage("ensemble"):
        size = max(recipe.sample_size, _POINTS_PER_CLUSTER * (count or 0))
        sample = Sample.draw(features, roughness(pixels, features), scene_sizes, size, recipe, generator)
        places = None if positions is None else Places.of(positions, recipe.location)
        extra = (
            features[sample.index, :0]
            if places is None or positions is None
            else places(positions[sample.index])
        )
        ensemble = Ensemble(copies[:, sample.index], pairs, extra, sample, count, recipe, generator)
        counts = likely_counts(ensemble.eigenvalues)
        count = _feasible(count, counts[0], pixels.spectra[sample.index])
        partitions = ensemble.partitions(count, generator)

    with stage("consensus"):
        spectral, weights = (
            features[sample.index, : recipe.view_size],
            sample.weights(recipe.consensus_rarity),
        )
        points = torch.cat([spectral, extra], 1)
        labels = agree(partitions, weights, count, generator)
        labels = revise(points, sample, labels, partitions, count, recipe)
        mixture, components = _final_mixture(points, sample.weights(0), labels, count, recipe)

    with stage("hierarchy"):
        n_leaves = min(max(recipe.n_leaves, 2 * count), len(weights))
        hierarchy = Hierarchy.grow(features[sample.index], weights, components, n_leaves, generator)
        model = Model(
            denoiser=denoiser,
            views=views,
            mixture=mixture,
            hierarchy=hierarchy,
            n_clusters=min(count, len(hierarchy)),
            n_spectral=spectral.shape[1],
            usual_misfit=features.new_ones(2),
            length_scale=recipe.length_scale,
            cluster_weight=recipe.cluster_weight,
            places=places,
        )
        described = model.describe_denoised(planes, residuals, positions)
        model = replace(model, usual_misfit=_usual_misfit(described.misfit, copies[0]))
    return Fit(model=model, described=described, eigenvalues=ensemble.eigenvalues, likely_counts=counts)


def _feasible(asked: int | None, estimate: int, spectra: Tensor) -> int:
    distinct = len(spectra[:, :: 1 + spectra.shape[1] // 32].unique(dim=0))
    if asked is not None and distinct < asked:
        message = f"The pixels are too alike for {asked} clusters; making {distinct}."
        warnings.warn(message, DataWarning, stacklevel=2)
    return min(asked or estimate, distinct)


def _final_mixture(
    points: Tensor, weights: Tensor, labels: Tensor, count: int, recipe: Recipe
) -> tuple[Mixture, Tensor]:
    """The mixture without components that win no point, and each point's component."""
    mixture = fit_mixture(points, weights, labels, count, n_iter=recipe.final_em_steps)
    used, components = mixture.evaluate(points)[0].max(0).indices.unique(return_inverse=True)
    kept = {name: getattr(mixture, name)[used] for name in ("means", "scales", "log_weights")}
    return replace(mixture, **kept), components


def _usual_misfit(misfit: Tensor, coordinates: Tensor) -> Tensor:
    distance, residual = misfit.kthvalue(max(round(_USUAL * misfit.shape[1]), 1), 1).values
    return torch.stack(
        [distance.clamp_min(1), residual.maximum(_LEAST_RESIDUAL * coordinates.norm(dim=1).mean())]
    )
