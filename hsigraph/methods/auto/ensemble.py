"""Many clusterings, each of its own sample in its own view, all computed as one batch."""

from dataclasses import dataclass

import torch
from torch import Tensor
from torch.nn.functional import normalize

from hsigraph.features.views import Views, between, with_norms
from hsigraph.graphs import anchor_affinity
from hsigraph.methods.auto.recipe import Recipe
from hsigraph.methods.auto.sampling import Census, Sample
from hsigraph.solvers import fit_mixture, kmeans

KMEANS_STEPS = 6
_CUT_STARTS = 3
_MOST_ESTIMATED = 20
_POINTS_PER_ANCHOR = 8
_GAP_FLOOR = 0.01  # eigenvalues well below this all mean a free cut, and their ratios are noise


@dataclass(frozen=True, kw_only=True)
class Members:
    """Each member's ``(n, d)`` view of its sample, its ``(n,)`` weights, and its view of the common pool.

    In ``flattened``, far points are pulled in, so that outliers do not take the anchors.
    """

    points: Tensor
    flattened: Tensor
    weights: Tensor
    pool: Tensor


@dataclass(frozen=True, kw_only=True)
class MemberEigenpairs:
    """For each member, the eigenpairs of its anchors' normalised Laplacian."""

    eigenvalues: Tensor
    eigenvectors: Tensor
    degrees: Tensor
    nearest_anchor: Tensor


def draw_members(
    copies: Tensor,
    pairs: Tensor,
    places: Tensor,
    census: Census,
    pool: Sample,
    recipe: Recipe,
    generator: torch.Generator,
) -> Members:
    """``copies`` and ``places`` are of all the pixels. Every view gets the places as they are."""
    samples = census.draw(recipe.n_members // recipe.n_census_sets, recipe.sample_size, generator)
    # Sobol points cover the ranges more evenly than random ones, and so does each set's run of them.
    sobol = torch.quasirandom.SobolEngine(5, True, int(torch.randint(2**31, (), generator=generator)))
    levels = (
        sobol.draw(len(samples.index)).unflatten(0, (recipe.n_census_sets, -1)).transpose(0, 1).flatten(0, 1)
    )
    view_levels, rarity, flattening = levels.to(copies).split([3, 1, 1], 1)
    views = Views.learn(copies[:, pool.index[::3]], pairs[:, ::3], view_levels, recipe.views)

    def with_places(points: Tensor, index: Tensor) -> Tensor:
        return torch.cat([points, places[index].expand(*points.shape[:2], -1)], 2)

    points = views.project(copies[views.copy[:, None], samples.index])
    return Members(
        points=with_places(points, samples.index),
        flattened=with_places(with_norms(points, 1 - flattening[..., None]), samples.index),
        weights=samples.weights(between(recipe.rarity, rarity)),
        pool=with_places(views(copies[:, pool.index]), pool.index),
    )


def anchor_spectra(
    members: Members, count: int | None, recipe: Recipe, generator: torch.Generator
) -> MemberEigenpairs:
    points = members.flattened
    weights = members.weights
    batch, n = weights.shape
    n_anchors = min(max(min(recipe.n_anchors, n // _POINTS_PER_ANCHOR), 2 * (count or _MOST_ESTIMATED)), n)
    anchors = kmeans(
        points, n_anchors, weights=weights, init="random", n_init=1, max_iter=2, random_state=generator
    )
    affinity = anchor_affinity(points, anchors.centroids, recipe.n_nearest_anchors, weights=weights)
    # The graph between anchors that share points has the eigenvalues of the graph between the points.
    values, vectors = torch.linalg.eigh(affinity.gram(weights.reshape(-1, 1).sqrt(), n_blocks=batch).float())
    return MemberEigenpairs(
        eigenvalues=(1 - values.flip(1)).clamp_min(0),
        eigenvectors=vectors.flip(2),
        degrees=affinity.mass.view(batch, n_anchors),
        nearest_anchor=anchors.labels,
    )


def vote(
    members: Members, spectra: MemberEigenpairs, count: int, recipe: Recipe, generator: torch.Generator
) -> Tensor:
    """Each member's labels for the pool. It cuts its graph, and reshapes the parts as a mixture."""
    embedding = normalize(spectra.eigenvectors[..., :count], dim=2)  # as Ng, Jordan and Weiss (2001) do
    cut = kmeans(
        embedding,
        count,
        weights=spectra.degrees,
        n_init=_CUT_STARTS,
        max_iter=KMEANS_STEPS,
        random_state=generator,
    )
    labels = cut.labels.gather(1, spectra.nearest_anchor)
    mixtures = fit_mixture(members.points, labels, count, weights=members.weights, n_iter=recipe.em_steps)
    return mixtures.predict(members.pool)


def likely_counts(eigenvalues: Tensor) -> list[int]:
    """Numbers of clusters, from the widest eigengap down.

    Where there are no clusters the relative gap after ``k`` eigenvalues shrinks as ``1 / k``, so it is scaled by ``k``.
    """
    values = eigenvalues[: _MOST_ESTIMATED + 1]
    if len(values) <= 2:
        return [len(values)]
    gaps = (values.diff() / (values[1:] + _GAP_FLOOR))[1:]
    gaps = gaps * torch.arange(2, len(values), device=gaps.device)
    return (gaps.argsort(descending=True, stable=True) + 2).tolist()
