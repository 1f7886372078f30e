"""Many clusterings of the sample, each in a view of its own, all computed as one batch."""

import torch
from torch import Tensor
from torch.nn.functional import normalize

from hsigraph.graphs.anchors import anchor_shares
from hsigraph.methods.auto.recipe import Recipe
from hsigraph.methods.auto.sampling import Sample
from hsigraph.methods.auto.views import Views, between, with_norms
from hsigraph.solvers.batched_kmeans import batched_kmeans, pairwise_squares
from hsigraph.solvers.mixture import fit_mixture

_MOST_ESTIMATED = 20
_POINTS_PER_ANCHOR = 8
_GAP_FLOOR = 0.01  # eigenvalues well below this all mean a free cut, and their ratios are noise


class Ensemble:
    """Half the members start from k-means and half from a spectral cut; a mixture then reshapes each.

    ``extra`` are coordinates that every view gets as they are.
    """

    def __init__(
        self,
        copies: Tensor,
        pairs: Tensor,
        extra: Tensor,
        sample: Sample,
        count: int | None,
        recipe: Recipe,
        generator: torch.Generator,
    ) -> None:
        # Sobol points cover the ranges more evenly than random ones.
        engine = torch.quasirandom.SobolEngine(5, True, int(torch.randint(2**31, (), generator=generator)))
        view_levels, rarity, flattening = engine.draw(recipe.n_members).to(copies).split([3, 1, 1], 1)
        points = Views.learn(copies, pairs[:, ::3], view_levels, recipe)(copies)
        # Pulling far points in keeps outliers from taking the starts.
        starts = with_norms(points, 1 - flattening[..., None])
        self.points, self.starts = (torch.cat([p, extra.expand(len(p), -1, -1)], 2) for p in (points, starts))
        self.weights, self.recipe = sample.weights(between(recipe.rarity, rarity)), recipe
        self.half = half = recipe.n_members // 2
        self.graphs = AnchorGraphs(
            self.starts[half:], self.weights[half:], count or _MOST_ESTIMATED, recipe, generator
        )
        self.eigenvalues = self.graphs.eigenvalues.mean(0)

    def partitions(self, count: int, generator: torch.Generator) -> Tensor:
        """``(members, n)`` labels."""
        by_kmeans = batched_kmeans(
            self.starts[: self.half], self.weights[: self.half], count, generator, n_init=2
        )
        labels = torch.cat([by_kmeans[0], self.graphs.cut(count, generator)])
        if not self.recipe.em_steps:
            return labels
        mixture = fit_mixture(self.points, self.weights, labels, count, n_iter=self.recipe.em_steps)
        return mixture.evaluate(self.points)[0].max(1).indices


class AnchorGraphs:
    """For each view, the graph between anchors that share points, and its normalised Laplacian's eigenpairs."""

    def __init__(
        self, points: Tensor, weights: Tensor, least: int, recipe: Recipe, generator: torch.Generator
    ) -> None:
        n = points.shape[1]
        count = min(max(min(recipe.n_anchors, n // _POINTS_PER_ANCHOR), 2 * least), n)
        anchors = batched_kmeans(points, weights, count, generator, n_iter=3, greedy=False)[1]
        squares = pairwise_squares(points, anchors)
        closest = squares.topk(min(recipe.n_nearest_anchors + 1, count), largest=False)
        links = torch.zeros_like(squares).scatter_(
            2, closest.indices[..., :-1], anchor_shares(closest.values)
        )
        affinity = links.mT @ (links * weights[..., None])
        self.anchor_of_point, self.degrees = closest.indices[..., 0], affinity.sum(2)
        scale = self.degrees.clamp_min(1e-9).rsqrt()
        values, vectors = torch.linalg.eigh(scale[:, :, None] * affinity * scale[:, None])
        self.eigenvalues, self.eigenvectors = (1 - values.flip(1)).clamp_min(0), vectors.flip(2)

    def cut(self, count: int, generator: torch.Generator) -> Tensor:
        """``(views, n)`` labels, by k-means on the anchors' unit rows (Ng, Jordan and Weiss, 2001)."""
        rows = normalize(self.eigenvectors[..., :count], dim=2)
        return batched_kmeans(rows, self.degrees, count, generator, n_init=2)[0].gather(
            1, self.anchor_of_point
        )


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
