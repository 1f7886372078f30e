"""Many clusterings of the sample, each in a view of its own, all computed as one batch."""

from dataclasses import dataclass

import torch
from torch import Tensor
from torch.nn.functional import normalize

from hsigraph.features.views import Views, between, with_norms
from hsigraph.graphs import anchor_affinity
from hsigraph.methods.auto.recipe import Recipe
from hsigraph.methods.auto.sampling import Sample
from hsigraph.solvers import fit_mixture, kmeans

KMEANS_STEPS = 6
_MOST_ESTIMATED = 20
_POINTS_PER_ANCHOR = 8
_GAP_FLOOR = 0.01  # eigenvalues well below this all mean a free cut, and their ratios are noise


@dataclass(frozen=True, kw_only=True)
class Members:
    """Each member's ``(n, d)`` view of the sample, and its ``(n,)`` weights.

    In ``flattened``, far points are pulled in, so that outliers do not take the starting centroids.
    """

    points: Tensor
    flattened: Tensor
    weights: Tensor


@dataclass(frozen=True, kw_only=True)
class Spectra:
    """For each of the later half of the members, the eigenpairs of its anchors' normalised Laplacian."""

    eigenvalues: Tensor
    eigenvectors: Tensor
    degrees: Tensor
    nearest_anchor: Tensor


def draw_members(
    copies: Tensor, pairs: Tensor, places: Tensor, sample: Sample, recipe: Recipe, generator: torch.Generator
) -> Members:
    """``copies`` and ``places`` are the sample's. Every view gets the places as they are."""
    # Sobol points cover the ranges more evenly than random ones.
    sobol = torch.quasirandom.SobolEngine(5, True, int(torch.randint(2**31, (), generator=generator)))
    view_levels, rarity, flattening = sobol.draw(recipe.n_members).to(copies).split([3, 1, 1], 1)
    points = Views.learn(copies, pairs[:, ::3], view_levels, recipe.views)(copies)
    flattened = with_norms(points, 1 - flattening[..., None])
    places = places.expand(len(points), -1, -1)
    return Members(
        points=torch.cat([points, places], 2),
        flattened=torch.cat([flattened, places], 2),
        weights=sample.weights(between(recipe.rarity, rarity)),
    )


def anchor_spectra(
    members: Members, count: int | None, recipe: Recipe, generator: torch.Generator
) -> Spectra:
    points = members.flattened.chunk(2)[1]
    weights = members.weights.chunk(2)[1]
    batch, n = weights.shape
    n_anchors = min(max(min(recipe.n_anchors, n // _POINTS_PER_ANCHOR), 2 * (count or _MOST_ESTIMATED)), n)
    anchors = kmeans(
        points, n_anchors, weights=weights, init="random", n_init=1, max_iter=3, random_state=generator
    )
    affinity = anchor_affinity(points, anchors.centroids, recipe.n_nearest_anchors, weights=weights)
    # The graph between anchors that share points has the eigenvalues of the graph between the points.
    values, vectors = torch.linalg.eigh(affinity.gram(weights.reshape(-1, 1).sqrt(), n_blocks=batch).float())
    return Spectra(
        eigenvalues=(1 - values.flip(1)).clamp_min(0),
        eigenvectors=vectors.flip(2),
        degrees=affinity.mass.view(batch, n_anchors),
        nearest_anchor=anchors.labels,
    )


def partition(
    members: Members, spectra: Spectra, count: int, recipe: Recipe, generator: torch.Generator
) -> Tensor:
    """``(members, n)`` labels. Half start from k-means and half from a spectral cut; a mixture reshapes each."""

    def cluster(points: Tensor, weights: Tensor) -> Tensor:
        return kmeans(
            points, count, weights=weights, n_init=2, max_iter=KMEANS_STEPS, random_state=generator
        ).labels

    by_kmeans = cluster(members.flattened.chunk(2)[0], members.weights.chunk(2)[0])
    embedding = normalize(spectra.eigenvectors[..., :count], dim=2)  # as Ng, Jordan and Weiss (2001) do
    by_cut = cluster(embedding, spectra.degrees).gather(1, spectra.nearest_anchor)
    labels = torch.cat([by_kmeans, by_cut])
    if not recipe.em_steps:
        return labels
    mixtures = fit_mixture(members.points, labels, count, weights=members.weights, n_iter=recipe.em_steps)
    return mixtures.predict(members.points)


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
