"""The top of a normalised affinity's spectrum, by the cheapest route that its form allows."""

import torch
from torch import Tensor

from hsigraph.cache import cached
from hsigraph.operators import GaussianKernel, Laplacian
from hsigraph.operators.factored import FactoredAffinity, NormalizedAffinity, NystromAffinity
from hsigraph.operators.graph import GraphOperator, safe_power
from hsigraph.progress import Callback
from hsigraph.solvers.lobpcg import lobpcg

_SAMPLES = 800
_DEFLATED = 200


def low_rank_part(normalized: NormalizedAffinity, n_pairs: int) -> NystromAffinity | None:
    """For the exact kernel, whose every product visits all pairs: its leading eigenpairs, nearly, as a factor.

    Nystrom's samples favour points of low degree, since outliers hold many of the top eigenvectors.
    """
    if not isinstance(normalized.affinity, GaussianKernel):
        return None
    n_samples = max(_SAMPLES, 4 * n_pairs)
    nystrom = normalized.affinity.approximation(n_samples, favour=normalized.scale[:, 0] ** 2)
    _, axes = torch.linalg.eigh(nystrom.gram(normalized.scale))
    axes = axes.flip(1)[:, : max(_DEFLATED, 2 * n_pairs)]
    return NystromAffinity(normalized.scale * nystrom.lift(axes.to(nystrom.dtype)))


def top_eigenpairs(
    normalized: NormalizedAffinity,
    n_pairs: int,
    callback: Callback | None = None,
    rough: NystromAffinity | None = None,
) -> tuple[Tensor, Tensor]:
    """Eigenvalues from the largest down, and unit eigenvectors. A low rank may leave the last ones zero.

    A factored affinity that falls into more than ``n_pairs`` pieces gives a pair for each piece. ``rough`` is the
    affinity's ``low_rank_part``, if it has one.
    """
    affinity = normalized.affinity
    if isinstance(affinity, FactoredAffinity):
        # F F^T and the small F^T F share their eigenvalues.
        values, vectors = torch.linalg.eigh(affinity.gram(normalized.scale))
        n_pairs = max(n_pairs, int((values - 1).abs().lt(1e-5).sum()))
        values = values.flip(0)[:n_pairs]
        vectors = vectors.flip(1)[:, :n_pairs]
        values = values * (values > 1e-6)
        vectors = normalized.scale * affinity.lift((vectors * safe_power(values, -0.5)).to(affinity.dtype))
        return values.to(affinity.dtype), vectors
    inputs = list(normalized.state_dict().values())
    values, vectors = cached(
        "eigenvectors",
        lambda: _by_iteration(normalized, n_pairs, callback, rough),
        inputs,
        type(affinity),
        n_pairs,
        getattr(affinity, "_halves", None),
    )
    return values, vectors


def _by_iteration(
    normalized: NormalizedAffinity, n_pairs: int, callback: Callback | None, rough: NystromAffinity | None
) -> tuple[Tensor, Tensor]:
    affinity = normalized.affinity
    if isinstance(affinity, GraphOperator):
        found = lobpcg(
            Laplacian(affinity.graph, normalization="symmetric"),
            n_pairs,
            callback=callback,
        )
        return 1 - found.eigenvalues, found.eigenvectors
    if rough is None:
        found = lobpcg(normalized, n_pairs, largest=True, callback=callback)
    else:
        values = rough.factor.square().sum(0)
        start = rough.factor * safe_power(values, -0.5)
        # The preconditioner is (I - W + shift)^-1 on the rough eigenvectors, and the identity beyond them.
        shift = (1 - values[: n_pairs + 4].min()).clamp_min(1e-3)
        gain = 1 / (1 - values.clamp_max(1)[:, None] + shift) - 1
        found = lobpcg(
            normalized,
            n_pairs,
            largest=True,
            start=start,
            preconditioner=lambda r: r + start.to(r) @ (gain * (start.to(r).T @ r)),
            callback=callback,
        )
    return found.eigenvalues, found.eigenvectors
