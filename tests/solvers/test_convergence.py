"""``converged`` is true only at a solution, whatever the scale, the start and the values."""

from functools import cache

import cvxpy as cp
import numpy as np
import pytest
import torch
from scipy.spatial.distance import cdist

from hsigraph import ConvergenceWarning, InputError
from hsigraph.solvers import apgl, kmeans, lobpcg, multiplicative_updates, pdhg

may_give_up = pytest.mark.filterwarnings("ignore::hsigraph.errors.ConvergenceWarning")
BAD_VALUES = [torch.nan, torch.inf, -torch.inf]
DIFFERENCE = torch.eye(20).diff(dim=0)


def normal(seed, *shape):
    return torch.randn(shape, generator=torch.Generator().manual_seed(seed))


def error(found, expected):
    return float((found.double() - expected).norm() / expected.norm())


def denoise(noisy, start, weight=1.0, **options):
    """Minimises ``|x - noisy|^2 + weight |D x|_1``."""
    return pdhg(
        DIFFERENCE,
        lambda x, tau: (x + 2 * tau * noisy) / (1 + 2 * tau),
        lambda y, sigma: y.clamp(-weight, weight),
        start,
        **options,
    )


@cache
def denoised(seed):
    x = cp.Variable(20)
    objective = cp.sum_squares(x - normal(seed, 20).numpy()) + cp.norm1(cp.diff(x))
    cp.Problem(cp.Minimize(objective)).solve(cp.CLARABEL)
    return torch.tensor(x.value)


@pytest.mark.parametrize("scale", [1e-25, 1, 1e25])
@pytest.mark.parametrize("start", [0, 1e3, 1e8])
def test_pdhg_reaches_the_solution_from_any_start_in_any_units(scale, start, seed):
    found = denoise(scale * normal(seed, 20), scale * start * normal(seed + 1, 20), weight=scale)
    assert found.converged
    assert error(found.x / scale, denoised(seed)) < 2e-3


@pytest.mark.parametrize("start", [0, 1e3])
def test_pdhg_converges_where_the_terms_of_a_condition_vanish(start, seed):
    noisy = 1 + normal(seed, 20)
    start = start * normal(seed + 1, 20)
    flat = denoise(noisy, start, weight=1e3)  # K x = 0
    assert error(flat.x, noisy.mean().expand(20)) < 2e-3
    assert denoise(0 * noisy, start).x.norm() <= 2e-3 * start.norm()

    matrix = normal(seed + 2, 20, 4)
    fitted = pdhg(matrix, lambda x, tau: x, lambda y, sigma: (y - sigma * noisy) / (1 + sigma), start[:4])
    assert error(fitted.x, matrix.pinverse() @ noisy) < 5e-3  # K^T y = 0


@may_give_up
@pytest.mark.parametrize(("height", "dtype"), [(1e5, torch.float32), (1e10, torch.float64)])
def test_pdhg_does_not_take_a_slow_drift_for_a_solution(height, dtype):
    ends = torch.arange(20) % 19 == 0
    start = torch.where(ends, height, height / 2).to(dtype)
    # Inpainting: the solution is flat, and the bounded dual moves the middle by under 1 a step.
    found = pdhg(
        DIFFERENCE.to(dtype),
        lambda x, tau: x.masked_fill(ends, height),
        lambda y, _: y.clamp(-1, 1),
        start,
        max_iter=300,
    )
    assert found.x.min() < 0.6 * height
    assert not found.converged


@may_give_up
def test_pdhg_does_not_take_steps_lost_in_rounding_for_a_solution():
    assert not denoise(normal(0, 20), torch.ones(20), steps=(1e-10, 1e-10), max_iter=20).converged


@pytest.mark.parametrize("bad", BAD_VALUES)
@pytest.mark.parametrize("gap", [None, lambda x, y: 0.0])
def test_pdhg_reports_bad_values(bad, gap):
    noisy = normal(0, 20)
    noisy[3] = bad
    with pytest.warns(ConvergenceWarning, match="NaN or infinite"):
        assert not denoise(noisy, torch.zeros(20), gap=gap).converged


def test_pdhg_takes_a_proximal_map_that_is_undefined_at_the_origin():
    noisy = normal(0, 20)
    found = pdhg(
        DIFFERENCE,
        lambda x, tau: (x + 2 * tau * noisy) / (1 + 2 * tau),
        lambda y, sigma: y / y.abs() * y.abs().clamp_max(1),
        noisy,
    )
    assert error(found.x, denoised(0)) < 2e-3


def three_groups(seed):
    """A normalised affinity, and a start that leans towards its groups."""
    groups = torch.arange(60) % 3
    points = normal(seed, 60, 2) + 4 * groups[:, None]
    kernel = torch.exp(-(torch.cdist(points, points) ** 2) / 8)
    roots = kernel.sum(1).sqrt()
    return kernel / roots / roots[:, None], (torch.eye(3)[groups] + 0.5) / 7


@pytest.mark.parametrize("lengths", [1e-30, 1e-3, 1, 500, 1e30, (1, 1, 0), (1e-4, 1, 1e4)], ids=str)
def test_multiplicative_updates_reach_a_minimum_from_columns_of_any_length(lengths, seed):
    affinity, start = three_groups(seed)
    found = multiplicative_updates(affinity, start * torch.tensor(lengths))
    y = found.indicators
    assert found.converged
    assert torch.minimum(y, y @ y.T @ y - affinity @ y).norm() < 0.01
    assert y.norm(dim=0).min() > 0.8  # zero meets those conditions too


@may_give_up
@pytest.mark.parametrize("orthogonality", [1e-3, 0.5, 1e3])
@pytest.mark.parametrize("scale", [1e-6, 1, 1e6, 1e30])
def test_a_stall_of_the_multiplicative_updates_is_not_convergence(orthogonality, scale, seed):
    affinity, start = three_groups(seed)
    found = multiplicative_updates(scale * affinity, start, orthogonality=orthogonality, max_iter=200)
    y = found.indicators.double()
    pull = scale * affinity.double() @ y + 2 * orthogonality * y
    push = y + 2 * orthogonality * y @ y.T @ y
    assert not found.converged or torch.minimum(y, push - pull).norm() < 0.03 * max(push.norm(), 1)


def test_multiplicative_updates_converge_at_rounding(seed):
    assert multiplicative_updates(*three_groups(seed), tol=0).converged


@pytest.mark.parametrize("bad", BAD_VALUES)
def test_multiplicative_updates_report_bad_values(bad):
    affinity, start = three_groups(0)
    with pytest.raises(InputError, match="finite"):
        multiplicative_updates(affinity, start.index_fill(0, torch.tensor(3), bad))
    affinity[3, 3] = bad
    with pytest.warns(ConvergenceWarning, match="NaN or infinite"):
        assert not multiplicative_updates(affinity, start).converged


SPECTRUM = torch.linspace(1, 10, 520)  # too long for the dense path


@pytest.mark.parametrize("scale", [1e-30, 1e-12, 1e25])
def test_lobpcg_in_any_units(scale, seed):
    found = lobpcg((scale * SPECTRUM).diag(), 3, random_state=seed)
    assert found.converged
    assert error(found.eigenvalues / scale, SPECTRUM[:3]) < 1e-3


@pytest.mark.parametrize("length", [1e-25, 1, 1e25])
@pytest.mark.parametrize("preconditioner", ["chebyshev", None])
def test_lobpcg_looks_beyond_a_start_at_the_wrong_eigenvectors(length, preconditioner, seed):
    start = length * torch.eye(520)[:, 1:4]
    found = lobpcg(SPECTRUM.diag(), 3, start=start, preconditioner=preconditioner, random_state=seed)
    assert found.converged
    assert error(found.eigenvalues, SPECTRUM[:3]) < 1e-3
    with pytest.warns(ConvergenceWarning):
        lobpcg(SPECTRUM.diag(), 3, start=start, preconditioner=None, max_iter=1)


@pytest.mark.parametrize("bad", BAD_VALUES)
def test_lobpcg_refuses_bad_values(bad):
    spoilt = SPECTRUM.index_fill(0, torch.tensor(3), bad)
    with pytest.raises(InputError, match="finite"):
        lobpcg(spoilt.diag(), 3)
    with pytest.raises(InputError, match="finite"):
        lobpcg(SPECTRUM.diag(), 3, start=spoilt[:, None])


@pytest.mark.parametrize("scale", [1e-30, 1, 1e25])
@pytest.mark.parametrize("start", [None, 1, 1e3])
def test_kmeans_reaches_a_fixed_point_from_any_start_in_any_units(scale, start, seed):
    points = normal(seed, 200, 2)
    init = "k-means++" if start is None else scale * start * points[:4]
    found = kmeans(scale * points, 4, init=init, random_state=seed)
    centroids = found.centroids / scale
    squares = cdist(points, centroids, "sqeuclidean")
    means = torch.stack([points[found.labels == label].mean(0) for label in range(4)])
    assert found.converged
    np.testing.assert_array_equal(found.labels, squares.argmin(1))
    np.testing.assert_allclose(centroids, means, atol=0.03)
    assert found.inertia / scale**2 == pytest.approx(squares.min(1).sum(), rel=1e-4)


@pytest.mark.parametrize("weights", [[1, 1, bad] for bad in (*BAD_VALUES, -5)] + [[0, 0, 0], [1, 1]], ids=str)
def test_kmeans_refuses_bad_weights(weights):
    with pytest.raises(InputError, match="weights"):
        kmeans([[0.0], [1], [5]], 2, weights=torch.tensor(weights))


def test_apgl_completes_in_any_units_or_refuses_them(seed):
    matrix = normal(seed, 30, 2) @ normal(seed + 1, 2, 30)
    data = matrix.masked_fill(normal(seed + 2, 30, 30) > 0.5, torch.nan)
    for scale in (1e-12, 1e10):
        found = apgl(scale * data, shrinkage=1e-3, random_state=seed)
        assert found.converged
        assert error(found.left @ found.right.T / scale, matrix) < 0.01
    for scale in (1e-25, 1e25):
        with pytest.raises(InputError, match="Divide"):
            apgl(scale * data)
