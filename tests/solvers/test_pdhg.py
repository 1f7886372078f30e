import cvxpy as cp
import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st
from torch.testing import assert_close

from hsigraph import ConvergenceWarning, InputError
from hsigraph.graphs import knn_graph
from hsigraph.operators import Affinity, NonlocalDivergence, NonlocalGradient
from hsigraph.solvers import pdhg
from hsigraph.solvers.proximal import project_ball, project_scaled_simplex, project_simplex

RNG = np.random.default_rng(0)
POINTS = RNG.random((40, 2))
NOISY = torch.tensor(RNG.standard_normal(40))


def denoise(device="cpu", **options):
    noisy = NOISY.to(device)
    gradient = NonlocalGradient(knn_graph(POINTS, 4)).to(device)
    maps = (lambda x, tau: (x + 4 * tau * noisy) / (1 + 4 * tau)), (lambda y, sigma: y.clamp(-1, 1))
    return pdhg(gradient, *maps, **{"x": noisy} | options)


@pytest.mark.parametrize("steps", ["norm", "diagonal", (0.2, 0.2)])
def test_denoising_matches_a_convex_solver(steps):
    matrix = NonlocalGradient(knn_graph(POINTS, 4)).to_dense().numpy()
    x = cp.Variable(40)
    cp.Problem(cp.Minimize(cp.norm1(matrix @ x) + 2 * cp.sum_squares(x - NOISY.numpy()))).solve(cp.CLARABEL)
    np.testing.assert_allclose(denoise(steps=steps, tol=1e-6).x, x.value, atol=1e-3)


@pytest.mark.parametrize("steps", ["norm", "diagonal", (0.2, 0.2)])
def test_every_device_takes_the_same_steps(steps, device):
    assert_close(*(denoise(on, steps=steps, max_iter=20, warn=False).x.cpu() for on in (device, "cpu")))


def test_stops_on_a_gap_and_warm_starts():
    gradient = NonlocalGradient(knn_graph(POINTS, 4))

    def gap(x, y):
        pull = gradient.adjoint(y)
        return gradient(x).abs().sum() + 2 * (x - NOISY).square().sum() - (pull @ NOISY - pull @ pull / 8)

    cold = denoise(gap=gap, tol=1e-5)
    assert 0 <= gap(cold.x, cold.y) <= 1e-5
    assert denoise(gap=gap, tol=1e-4, x=cold.x, y=cold.y).iterations == 1 < cold.iterations


def test_says_when_it_stops_early_or_cannot_precondition():
    with pytest.warns(ConvergenceWarning, match="PDHG"):
        denoise(max_iter=3)
    with pytest.raises(InputError, match="norm"):
        pdhg(Affinity(knn_graph(POINTS, 4)), None, None, NOISY, steps="diagonal")


@pytest.mark.parametrize("kind", [NonlocalGradient, NonlocalDivergence])
def test_absolute_sums(kind):
    operator = kind(knn_graph(POINTS, 4))
    assert_close(
        operator.absolute_sums(), (operator.to_dense().abs().sum(1), operator.to_dense().abs().sum(0))
    )


@given(seed=st.integers(0, 999), k=st.integers(1, 20), spread=st.sampled_from([0.01, 1, 100]))
def test_projections_meet_their_optimality_conditions(seed, k, spread):
    rng = np.random.default_rng(seed)
    y = torch.tensor(spread * rng.standard_normal((5, k)))
    a = torch.tensor(rng.uniform(0.1, 10, (5, k)))
    for u, scale in ((project_simplex(y), 1), (project_scaled_simplex(y, a), a)):
        slope = scale * (scale * u - y)
        assert (u >= 0).all()
        assert_close(u.sum(1), torch.ones(5).double())
        assert_close((slope * u).sum(1), slope.amin(1))  # no vertex is a way down
    assert_close(project_ball(y), y / y.norm(dim=1, keepdim=True).clamp_min(1))
