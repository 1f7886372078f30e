"""The default method's steps, from pixels to a ``Model``."""

import warnings
from dataclasses import dataclass, replace

import torch
from torch import Tensor

from hsigraph.errors import DataWarning
from hsigraph.features.denoiser import Denoiser
from hsigraph.features.pixels import Pixels
from hsigraph.features.views import Views
from hsigraph.methods.auto.consensus import consensus, firmness, memberships_of, split_and_merge
from hsigraph.methods.auto.ensemble import (
    KMEANS_STEPS,
    anchor_spectra,
    draw_members,
    likely_counts,
    vote,
)
from hsigraph.methods.auto.recipe import Recipe
from hsigraph.methods.auto.sampling import mixedness, take_census
from hsigraph.models import Description, Hierarchy, Model, Places
from hsigraph.progress import stage
from hsigraph.runtime import evenly
from hsigraph.solvers import Mixture, fit_mixture, kmeans, ward_tree
from hsigraph.solvers.kmeans import cluster_means
from hsigraph.teaching import TeachingSettings

_FEATURE_SAMPLE = 4000
_USUAL = 0.99  # the share of the fitted pixels that each kind of misfit leaves at a novelty of 1 or less
_LEAST_RESIDUAL = 0.01  # of a pixel's norm; with few bands the subspace leaves nothing out


@dataclass(frozen=True, kw_only=True)
class Fit:
    model: Model
    described: Description
    eigenvalues: Tensor
    likely_counts: list[int]
    firmness: Tensor


@dataclass(frozen=True, kw_only=True)
class _Features:
    denoiser: Denoiser
    views: Views
    noise_pairs: Tensor  # (2, m, d)
    copies: Tensor  # (copies, n, d)
    residuals: Tensor  # (n,)
    planes: Tensor  # (features, n)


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
        learnt = _learn_features(pixels, recipe)
        features = learnt.planes.T.contiguous()
        places = None if positions is None else Places.of(positions, recipe.location)
        location = features[:, :0] if places is None or positions is None else places(positions)

    with stage("ensemble"):
        recipe = recipe.for_count(count or 1)
        census = take_census(pixels, features, scene_sizes, recipe, generator)
        pool = census.draw_pool(recipe.pool_size, generator)
        members = draw_members(learnt.copies, learnt.noise_pairs, location, census, pool, recipe, generator)
        spectra = anchor_spectra(members, count, recipe, generator)
        eigenvalues = spectra.eigenvalues.mean(0)
        counts = likely_counts(eigenvalues)
        count = _feasible_count(count, counts[0], pixels.spectra[pool.index])
        memberships = memberships_of(vote(members, spectra, count, recipe, generator), count)

    with stage("consensus"):
        points = torch.cat([features[pool.index, : recipe.views.n_dimensions], location[pool.index]], 1)
        weights = pool.weights(recipe.consensus_rarity)
        areas = pool.weights(0)
        labels = consensus(memberships, weights, count, generator)
        purity = 1 / (1 + mixedness(pixels, features, pool.index))
        # Any member's cluster, and any cell, may suggest a material.
        cells = memberships_of(census.cells(features[pool.index])[None], recipe.n_cells)
        labels = split_and_merge(points, areas, purity, labels, torch.cat([memberships, cells]), count)
        mixture, components = _final_mixture(points, labels, count, weights * purity)

    with stage("hierarchy"):
        hierarchy = _grow_hierarchy(
            features[pool.index], weights, components, max(recipe.n_leaves, 2 * count), generator
        )
        model, described = _assemble(learnt, mixture, hierarchy, count, places, positions)
        labels = model.label_of_leaf()[described.leaves[pool.index]]
    agreement = firmness(labels, memberships, areas, count)[: model.n_clusters]
    return Fit(
        model=model, described=described, eigenvalues=eigenvalues, likely_counts=counts, firmness=agreement
    )


def _learn_features(pixels: Pixels, recipe: Recipe) -> _Features:
    denoiser, pairs = Denoiser.learn(pixels, recipe.denoiser)
    copies, residuals = denoiser(pixels)
    views = Views.for_features(
        copies.mT[:, evenly(len(pixels), _FEATURE_SAMPLE, pairs.device)], pairs, recipe.views
    )
    return _Features(
        denoiser=denoiser,
        views=views,
        noise_pairs=pairs,
        copies=copies.mT,
        residuals=residuals,
        planes=views.summed(copies),
    )


def _feasible_count(asked: int | None, estimate: int, spectra: Tensor) -> int:
    distinct = len(spectra[:, :: 1 + spectra.shape[1] // 32].unique(dim=0))
    if asked is not None and distinct < asked:
        message = f"The pixels are too alike for {asked} clusters; making {distinct}."
        warnings.warn(message, DataWarning, stacklevel=2)
    return min(asked or estimate, distinct)


def _final_mixture(points: Tensor, labels: Tensor, count: int, weights: Tensor) -> tuple[Mixture, Tensor]:
    """A component for each cluster that then wins a point, and each point's component."""
    mixture = fit_mixture(
        points, labels, count, weights=weights, n_iter=0
    )  # EM would drift from the consensus
    used, components = mixture.predict(points).unique(return_inverse=True)
    kept = {name: getattr(mixture, name)[used] for name in ("means", "scales", "log_weights")}
    return replace(mixture, **kept), components


def _grow_hierarchy(
    features: Tensor, weights: Tensor, components: Tensor, n_leaves: int, generator: torch.Generator
) -> Hierarchy:
    """Cut the components into pieces, and join those by Ward's criterion, within components first."""
    n_leaves = min(n_leaves, len(features))
    features = features[None]
    weights = weights[None] / weights.sum()
    cells = kmeans(
        features, n_leaves, weights=weights, n_init=1, max_iter=KMEANS_STEPS, random_state=generator
    ).labels
    pieces, piece_of_point = (components * n_leaves + cells).unique(return_inverse=True)
    means, masses = cluster_means(features, piece_of_point, len(pieces), weights)
    component_of_piece = pieces // n_leaves
    tree = ward_tree(means[0], weights=masses[0], groups=component_of_piece)
    n_leaves = min(n_leaves, len(pieces))
    return Hierarchy(
        parents=tree.parents[:n_leaves],
        gains=tree.gains[:n_leaves],
        components=component_of_piece[tree.order[:n_leaves]],
        centroids=cluster_means(means, tree.labels(n_leaves)[None], n_leaves, masses)[0][0],
    )


def _assemble(
    learnt: _Features,
    mixture: Mixture,
    hierarchy: Hierarchy,
    count: int,
    places: Places | None,
    positions: Tensor | None,
) -> tuple[Model, Description]:
    """The model, with its novelty scaled to the fitted pixels, and its description of them."""
    model = Model(
        denoiser=learnt.denoiser,
        views=learnt.views,
        mixture=mixture,
        hierarchy=hierarchy,
        n_clusters=min(count, len(hierarchy)),
        n_spectral=mixture.means.shape[1] - (0 if places is None else 2),
        usual_misfit=learnt.planes.new_ones(2),
        length_scale=TeachingSettings.length_scale,
        cluster_weight=TeachingSettings.cluster_weight,
        places=places,
    )
    described = model.describe(learnt.copies.mT, learnt.planes, learnt.residuals, positions)
    distance, residual = described.misfit.kthvalue(max(round(_USUAL * len(learnt.residuals)), 1), 1).values
    least_residual = _LEAST_RESIDUAL * learnt.copies[0].norm(dim=1).mean()
    usual_misfit = torch.stack([distance.clamp_min(1), residual.maximum(least_residual)])
    return replace(model, usual_misfit=usual_misfit), described
