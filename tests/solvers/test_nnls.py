"""The batched least squares solver, against SciPy and CVXPY."""

import cvxpy
import numpy as np
import pytest
import scipy.optimize
import torch
from hypothesis import given
from hypothesis import strategies as st

from hsigraph import InputError
from hsigraph.errors import ConvergenceWarning
from hsigraph.solvers import nnls


@pytest.fixture(params=["", "torch"], ids=["twin", "plain"])
def kernels(request, monkeypatch):
    monkeypatch.setenv("HSIGRAPH_KERNELS", request.param)


def problem(k, d, n=40, seed=0):
    """Components that are much alike, as spectra are."""
    rng = np.random.default_rng(seed)
    components = 1 + rng.normal(size=(k, d)).cumsum(1) / d
    return components, rng.dirichlet(np.full(k, 0.3), n) @ components + 0.02 * rng.normal(size=(n, d))


def misfits(x, components, targets):
    return np.linalg.norm(np.asarray(x) @ components - targets, axis=1)


@pytest.mark.parametrize(("k", "d"), [(1, 3), (6, 50), (20, 30), (60, 12)])
def test_nonnegative_matches_scipy(k, d, device):
    components, targets = problem(k, d)
    found = nnls(components, torch.from_numpy(targets).to(device))
    expected = np.array([scipy.optimize.nnls(components.T, target)[0] for target in targets])
    assert found.converged
    assert found.x.device.type == device.type
    x = found.x.cpu().numpy()
    np.testing.assert_allclose(
        misfits(x, components, targets), misfits(expected, components, targets), atol=1e-7
    )
    if k <= d:
        np.testing.assert_allclose(x, expected, atol=1e-7)
        np.testing.assert_array_equal(x == 0, expected == 0)


@pytest.mark.parametrize(("k", "d"), [(1, 3), (6, 50), (4, 3), (30, 12)])
def test_fully_constrained_matches_cvxpy(k, d, device):
    components, targets = problem(k, d, 15)
    unknown = cvxpy.Variable((15, k), nonneg=True)
    objective = cvxpy.Minimize(cvxpy.sum_squares(unknown @ components - targets))
    least = cvxpy.Problem(objective, [unknown.sum(1) == 1]).solve(cvxpy.CLARABEL)
    x = nnls(components, torch.from_numpy(targets).to(device), sum_to_one=True).x.cpu().numpy()
    assert x.min() >= 0
    np.testing.assert_allclose(x.sum(1), 1, atol=1e-10)
    assert np.square(misfits(x, components, targets)).sum() == pytest.approx(least, abs=1e-6)


@pytest.mark.parametrize("sum_to_one", [False, True])
@pytest.mark.parametrize("choice", ["", "torch"])
@given(k=st.integers(1, 9), d=st.integers(1, 6), seed=st.integers(0, 999))
def test_optimality_with_ties_zeros_and_repeats(choice, sum_to_one, k, d, seed):
    rng = np.random.default_rng(seed)
    components = rng.integers(-1, 3, (k, d)).astype(float)
    targets = rng.integers(-2, 4, (30, d)).astype(float)
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("HSIGRAPH_KERNELS", choice)
        x = nnls(components, targets, sum_to_one=sum_to_one).x.numpy()
    slopes = (targets - x @ components) @ components.T
    if sum_to_one:
        np.testing.assert_allclose(x.sum(1), 1)
        slopes -= (slopes * x).sum(1, keepdims=True)
    assert x.min() >= 0
    assert slopes.max() < 1e-7
    assert np.abs(slopes * x).max() < 1e-7


@pytest.mark.parametrize("unit", [1e-25, 1, 1e25])
def test_a_float32_cube_in_any_units_with_gaps(unit, kernels):
    components, targets = problem(5, 40, 12)
    cube = (unit * targets).astype(np.float32).reshape(3, 4, 40)
    cube[0, 1, 7] = np.nan
    expected = nnls(components, targets, sum_to_one=True).x.float().view(3, 4, 5)
    expected[0, 1] = torch.nan
    found = nnls(unit * components, cube, sum_to_one=True).x
    torch.testing.assert_close(found, expected, atol=1e-4, rtol=0, equal_nan=True)


@pytest.mark.parametrize("sum_to_one", [False, True])
def test_many_targets_are_solved_as_few_are(sum_to_one, device):
    components, targets = problem(6, 8, 600)
    targets[:6] = components  # where pivoting is decided by rounding
    targets[6:300] = np.random.default_rng(1).normal(size=(294, 8))
    targets = torch.from_numpy(targets).to(device)
    together = nnls(components, targets, sum_to_one=sum_to_one).x
    apart = torch.cat([nnls(components, part, sum_to_one=sum_to_one).x for part in targets.split(300)])
    torch.testing.assert_close(together.cpu(), apart.cpu(), atol=1e-8, rtol=0)


@pytest.mark.parametrize("sum_to_one", [False, True])
def test_only_allowed_components_are_used(sum_to_one, kernels):
    components, targets = problem(6, 20, 10)
    allowed = np.random.default_rng(0).random((10, 6)) < 0.5
    allowed[:, 3] = True
    x = nnls(components, targets, sum_to_one=sum_to_one, allowed=allowed).x.numpy()
    assert not x[~allowed].any()
    for found, own, target in zip(x, allowed, targets, strict=True):
        np.testing.assert_allclose(
            found[own], nnls(components[own], target, sum_to_one=sum_to_one).x, atol=1e-9
        )


def test_stopping_early_warns_and_stays_feasible(kernels):
    with pytest.warns(ConvergenceWarning, match="max_iter"):
        found = nnls(*problem(12, 30), sum_to_one=True, max_iter=1)
    assert not found.converged
    assert found.residual > 0.5
    np.testing.assert_allclose(found.x.sum(1), 1)


def test_bad_and_empty_input():
    assert nnls(np.eye(3), np.zeros((0, 3))).x.shape == (0, 3)
    with pytest.raises(InputError, match="one component in each row"):
        nnls(np.ones((5, 2)), np.ones((7, 5)))
    with pytest.raises(InputError, match="no component is allowed"):
        nnls(np.eye(2), np.ones(2), sum_to_one=True, allowed=[False, False])
    with pytest.raises(InputError, match="NaN"):
        nnls([[np.nan]], [[1.0]])
