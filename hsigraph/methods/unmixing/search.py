"""Finding the endmembers among a scene's points: first which materials there are, then each one's pure pixels."""

import torch
from torch import Tensor

from hsigraph.solvers import kmeans, nnls
from hsigraph.solvers.vertices import largest_simplex

_CENTROIDS = 100
_TRIED = 6  # replacements for a vertex, in each sweep
_MOST_SWEEPS = 5
_IMPURITY = 0.1
_TIE = 0.002  # purities this close count as equal
_AVERAGINGS = 5


def archetypes(points: Tensor, weights: Tensor, count: int, generator: torch.Generator) -> Tensor:
    """``count`` vertices whose simplex lies near most of the points, which are in principal components.

    They are k-means centroids. It starts from those that span the largest simplex, and swaps one while that lowers
    the centroids' weighted squared distance from the simplex. So a few odd pixels cannot keep a vertex.
    """
    n_centroids = min(max(_CENTROIDS, 2 * count), len(points))
    clusters = kmeans(points, n_centroids, n_init=1, max_iter=20, weights=weights, random_state=generator)
    centroids = clusters.centroids.double()
    is_member = clusters.labels == torch.arange(n_centroids, device=points.device)[:, None]
    masses = (is_member.float() @ weights).double()

    def cost(vertices: Tensor) -> Tensor:
        return masses @ _residuals(vertices, centroids).square().sum(1)

    vertices = centroids[largest_simplex(centroids[:, : count - 1], count, generator)]
    least = cost(vertices)
    for _ in range(_MOST_SWEEPS):
        before = least
        for vertex in range(count):
            others = torch.cat([vertices[:vertex], vertices[vertex + 1 :]])
            rough_costs = masses @ _squares_with_each(_residuals(others, centroids))
            for candidate in centroids[rough_costs.argsort()[:_TRIED]]:
                trial = vertices.clone()
                trial[vertex] = candidate
                if (value := cost(trial)) < least:
                    least = value
                    vertices = trial
        if least == before:
            break
    return vertices.float()


def _residuals(vertices: Tensor, points: Tensor) -> Tensor:
    return points - nnls(vertices, points, sum_to_one=True).x @ vertices


def _squares_with_each(residuals: Tensor) -> Tensor:
    """``[i, j]``: roughly what is left of point ``i``'s squared residual once point ``j`` is a vertex."""
    products = residuals @ residuals.T
    squares = products.diagonal()
    shares = (products / squares.clamp_min(1e-30)).clamp(0, 1)
    return squares[:, None] - 2 * shares * products + shares.square() * squares


def pure_pixels(points: Tensor, weights: Tensor, vertices: Tensor, variability: float) -> Tensor:
    """``(count, n)`` weights that average each vertex's pure pixels, with the commonest material first.

    Where materials vary (``variability`` near 1), a material is the centre of its cloud, and all pixels count that
    are 90% pure. Where the misfit is only noise (near 0), it is the corner, and only the outermost pixels count.
    """
    for _ in range(_AVERAGINGS):
        fractions = nnls(vertices, points, sum_to_one=True).x
        purity = torch.lerp(_barycentric(points, vertices), fractions, variability)
        is_pure = purity >= purity.amax(0).clamp_max(1) - _IMPURITY * variability - _TIE
        averages = is_pure.T * weights
        averages /= averages.sum(1, keepdim=True)
        vertices = averages @ points
    return averages[fractions.sum(0).argsort(descending=True)]


def _barycentric(points: Tensor, vertices: Tensor) -> Tensor:
    """Fractions that sum to 1, and pass 1 beyond a vertex."""
    centre = vertices.mean(0)
    inverse = torch.linalg.pinv((vertices - centre).double(), rtol=1e-5).float()
    return (points - centre) @ inverse + 1 / len(vertices)
