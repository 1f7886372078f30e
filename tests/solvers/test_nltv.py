import cvxpy as cp
import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st
from support.nltv import after_steps, nltv_problem
from torch.testing import assert_close

from hsigraph import FallbackWarning, InputError
from hsigraph.operators import Graph
from hsigraph.solvers import NLTVSolver, nltv
from hsigraph.solvers.stable_simplex import stable_simplex


@pytest.mark.parametrize("quadratic", [False, True])
def test_reaches_a_convex_solvers_optimum(quadratic, device):
    neighbors, cost = nltv_problem()
    u = cp.Variable(cost.shape, nonneg=True)
    differences = cp.vstack([cp.vec(u[column.numpy()] - u, order="C") for column in neighbors.T])
    energy = cp.sum(cp.norm(differences, axis=0)) + cp.sum(
        cp.multiply(cost.numpy(), u**2 if quadratic else u)
    )
    optimum = cp.Problem(cp.Minimize(energy), [cp.sum(u, axis=1) == 1]).solve(cp.CLARABEL)

    solver = NLTVSolver(neighbors.to(device), torch.full_like(cost, 1 / 3).to(device), quadratic=quadratic)
    early = solver.solve(cost, max_iter=5)
    assert early.energy * (1 - early.residual) <= optimum <= early.energy
    result = solver.solve(cost, tol=1e-4)
    u.value = result.memberships.cpu().numpy()
    assert result.converged
    assert energy.value == pytest.approx(optimum, rel=1e-4)
    assert result.energy == pytest.approx(energy.value, rel=1e-5)


@pytest.mark.parametrize("dtype", [torch.float32, torch.float64])
@pytest.mark.parametrize("quadratic", [False, True])
@pytest.mark.parametrize("n_classes", [1, 5, 16, 37])
def test_numba_steps_match_plain_torch(n_classes, quadratic, dtype, monkeypatch):
    fused = after_steps(n_classes, quadratic, dtype)
    for step in ("dual_step", "primal_step", "gradient_norms"):
        monkeypatch.setattr(nltv, step, getattr(nltv, step).reference)
    assert_close(fused, after_steps(n_classes, quadratic, dtype), atol=2e-5, rtol=1e-5)


@pytest.mark.parametrize("quadratic", [False, True])
def test_pdhg_and_the_kernels_take_the_same_steps(quadratic, monkeypatch):
    neighbors, cost = nltv_problem()

    def two_solves():
        solver = NLTVSolver(neighbors, torch.full_like(cost, 1 / 3), quadratic=quadratic)
        return [solver.solve(weight * cost, tol=0, max_iter=15).memberships for weight in (1, 2)]

    fused = two_solves()
    monkeypatch.setenv("HSIGRAPH_KERNELS", "torch")
    monkeypatch.setattr(NLTVSolver, "step", None)
    assert_close(two_solves(), fused, atol=1e-4, rtol=0)


def test_a_weighted_graph_of_uneven_degrees(device):
    rng = np.random.default_rng(0)
    source, target = rng.integers(12, size=(2, 40))
    weight = rng.uniform(0.1, 3, 40)
    cost = rng.uniform(0, 9, (12, 3))
    u = cp.Variable(cost.shape, nonneg=True)
    gradient = cp.multiply(np.sqrt(weight)[:, None], u[target] - u[source])
    variation = sum(cp.sum(cp.norm(gradient[source == node], axis=0)) for node in set(source))
    optimum = cp.Problem(
        cp.Minimize(variation + cp.sum(cp.multiply(cost, u))), [cp.sum(u, axis=1) == 1]
    ).solve(cp.CLARABEL)
    solver = NLTVSolver(Graph(source, target, weight).to(device), torch.full((12, 3), 1 / 3).to(device))
    assert solver.solve(torch.tensor(cost)).energy == pytest.approx(optimum, rel=2e-4)


def test_a_kernel_that_fails_to_compile_hands_over(monkeypatch):
    expected = after_steps(3, False, torch.float32)
    monkeypatch.setattr(nltv.primal_step, "devices", {"cpu"})
    monkeypatch.setattr(nltv.primal_step, "twin", lambda device: 1 / 0)
    with pytest.warns(FallbackWarning, match="primal_step"):
        assert_close(after_steps(3, False, torch.float32), expected, atol=2e-5, rtol=1e-5)


@given(
    cost_power=st.integers(-20, 20),
    start_power=st.integers(-6, 6),
    quadratic=st.booleans(),
    lists=st.booleans(),
)
def test_convergence_is_reported_only_near_the_optimum(cost_power, start_power, quadratic, lists):
    neighbors, cost = nltv_problem()
    cost = cost * 10.0**cost_power
    graph = neighbors if lists else Graph.from_knn(neighbors)
    start = torch.full_like(cost, 10.0**start_power)
    result = NLTVSolver(graph, start, quadratic=quadratic).solve(cost, tol=1e-2, max_iter=100)
    # Two feasible points, whose energies the optimum cannot exceed: one class for all, and each node's cheapest.
    one_class = float(cost.sum(0).min())
    cheapest = NLTVSolver(graph, torch.eye(3)[cost.argmin(1)]).total_variation() + float(cost.amin(1).sum())
    if result.converged:
        assert result.energy <= 1.02 * min(one_class, cheapest)
        assert_close(result.memberships.sum(1), torch.ones_like(cost[:, 0]), atol=1e-3, rtol=0)


@pytest.mark.parametrize("bad", [torch.nan, torch.inf])
def test_values_that_are_not_finite_are_refused(bad):
    neighbors, cost = nltv_problem()
    spoilt = cost.clone()
    spoilt[0, 0] = bad
    for attempt in (
        lambda: NLTVSolver(neighbors, spoilt),
        lambda: NLTVSolver(neighbors, cost).solve(spoilt),
        lambda: stable_simplex(spoilt),
    ):
        with pytest.raises(InputError, match="finite"):
            attempt()


def test_bad_cost():
    neighbors, cost = nltv_problem()
    with pytest.raises(InputError, match="not negative"):
        NLTVSolver(neighbors, cost).solve(-cost)


@pytest.mark.parametrize(
    ("n_clusters", "search"), [(2, "grid"), (3, "grid"), (3, "coordinate"), (24, "auto")]
)
def test_stable_simplex_keeps_the_middle_together(n_clusters, search):
    corners = torch.eye(n_clusters).repeat(30, 1)
    middle = torch.zeros(100, n_clusters)
    middle[:, 0] = torch.linspace(0.45, 0.55, 100)
    middle[:, 1] = 1 - middle[:, 0]
    labels = stable_simplex(torch.cat([middle, corners]), search=search)
    assert len(middle.argmax(1).unique()) == 2
    assert len(labels[:100].unique()) == 1
    assert torch.equal(labels[100:], corners.argmax(1))
