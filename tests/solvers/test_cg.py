import graphlearning
import numpy as np
import pytest
import scipy.sparse.linalg
import torch
from hypothesis import given
from hypothesis import strategies as st
from torch.testing import assert_close

from hsigraph import InputError
from hsigraph.errors import ConvergenceWarning
from hsigraph.graphs import knn_graph
from hsigraph.operators import Diagonal, Graph, Identity, Laplacian, MarkovTransition
from hsigraph.solvers import cg, propagate_labels

N = 80
RNG = np.random.default_rng(0)
POINTS = RNG.random((N, 2))
GRAPH = knn_graph(POINTS, 7)
B = torch.tensor(RNG.standard_normal((N, 4)))
KNOWN = np.r_[0, 1, 2, 2, 0, np.full(N - 5, -1)]
SYSTEMS = {
    "laplacian": lambda graph: Laplacian(graph) + Identity(N),
    "random walk": lambda graph: Diagonal(graph.degree()) / 9 + Laplacian(graph, normalization="random_walk"),
    "page rank": lambda graph: Identity(N) - 0.9 * MarkovTransition(graph),
    "squared": lambda graph: Laplacian(graph) @ Laplacian(graph) + Identity(N),
}
each_system = pytest.mark.parametrize("build", SYSTEMS.values(), ids=SYSTEMS)


@each_system
@pytest.mark.parametrize(("dtype", "error"), [(torch.float32, 2e-4), (torch.float64, 1e-8)])
def test_matches_a_dense_solve(build, dtype, error, device):
    expected = torch.linalg.solve(build(GRAPH).to_dense(), B)
    found = cg(build(GRAPH.with_weight(GRAPH.weight).to(device, dtype)), B.to(device, dtype).view(N, 2, 2))
    assert found.converged
    assert_close(found.x.cpu(), expected.to(dtype).view(N, 2, 2), atol=error, rtol=error)


@given(scale=st.integers(-15, 15), size=st.integers(-20, 20), start=st.integers(-3, 6))
def test_converged_means_solved_at_any_scale_and_from_any_start(scale, size, start):
    matrix = (10.0**scale * SYSTEMS["laplacian"](GRAPH).to_dense()).float()
    b = (10.0**size * B * torch.tensor([1, 1e-6, 0, 1])).float()
    guess = (B * 10.0 ** min(size - scale + start, 30)).float()
    found = cg(matrix, b, start=guess)
    errors = (b.double() - matrix.double() @ found.x.double()).norm(dim=0)
    assert found.converged
    assert (errors <= 2e-5 * b.double().norm(dim=0) + 1e-44 * 10.0**scale).all()


def test_preconditioners_save_steps():
    matrix = Laplacian(GRAPH) + Diagonal(torch.logspace(-2, 4, N))
    plain = cg(matrix, B, preconditioner=None)
    exact = cg(matrix, B, preconditioner=lambda residual: torch.linalg.solve(matrix.to_dense(), residual))
    assert exact.iterations <= 4 < cg(matrix, B).iterations < plain.iterations / 3
    assert_close(exact.x, plain.x)


def test_takes_as_many_steps_as_scipy():
    matrix = scipy.sparse.csr_array(SYSTEMS["squared"](GRAPH).to_dense())
    steps = []
    expected, _ = scipy.sparse.linalg.cg(matrix, B[:, 0].numpy(), rtol=1e-8, callback=steps.append)
    found = cg(matrix, B[:, 0].numpy(), tol=1e-8, preconditioner=None)
    np.testing.assert_allclose(found.x, expected, atol=1e-7)
    assert len(steps) - 1 <= found.iterations <= len(steps) + 5


def test_float32_is_finished_in_float64():
    path = Graph(torch.arange(499), torch.arange(1, 500)).symmetrized()
    b = torch.linspace(0, 1, 500)
    found = cg(Laplacian(path) + 1e-5 * Identity(500), b)
    expected = torch.linalg.solve((Laplacian(path).double() + 1e-5 * Identity(500)).to_dense(), b.double())
    assert found.converged
    assert_close(found.x, expected.float(), rtol=1e-5, atol=0)


@each_system
def test_implicit_gradients(build):
    def solve(b, weight):
        return cg(build(GRAPH.with_weight(weight).symmetrized()), b, tol=1e-13, differentiable=True).x

    inputs = [B.clone().requires_grad_(), GRAPH.weight.clone().requires_grad_()]
    assert torch.autograd.gradcheck(solve, inputs, fast_mode=True)
    assert not cg(build(GRAPH.with_weight(inputs[1])), inputs[0]).x.requires_grad
    with pytest.raises(RuntimeError, match="first derivatives only"):
        torch.autograd.grad(solve(*inputs).sum(), inputs, create_graph=True)


@pytest.mark.parametrize(
    "operator",
    [
        Laplacian(GRAPH),
        -Identity(N),
        Laplacian(GRAPH.with_weight(GRAPH.weight * torch.nan)) + Identity(N),
        Identity(N) + 3 * torch.tensor(RNG.standard_normal((N, N))).triu(1),
    ],
    ids=["singular", "negative", "nan", "not symmetric"],
)
def test_a_system_that_it_cannot_solve_is_not_converged(operator):
    with pytest.warns(ConvergenceWarning, match="positive definite|NaN"):
        assert not cg(operator, B, max_iter=300).converged


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: cg(Identity(N), B[1:]), "80 rows"),
        (lambda: cg(Identity(N), B / 0), "NaN or infinite"),
        (lambda: cg(B, B), "square"),
        (lambda: cg(Identity(N), B, start=B[:, :1]), "shape of b"),
        (lambda: cg(Identity(N), B, preconditioner="ilu"), "jacobi"),
        (lambda: propagate_labels(GRAPH, KNOWN[1:]), "each of the 80 nodes"),
        (lambda: propagate_labels(GRAPH, KNOWN * 0 - 1), "some node"),
        (lambda: propagate_labels(Graph([0], [1]), [0, -1]), "symmetrized"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(InputError, match=message):
        call()


@pytest.mark.parametrize("method", ["laplace", "poisson"])
def test_propagation_agrees_with_graphlearning(method, device):
    model = getattr(graphlearning.ssl, method)(scipy.sparse.csr_matrix(GRAPH.to_scipy()), tol=1e-10)
    expected = model.fit(np.arange(5), KNOWN[:5])
    found = propagate_labels(GRAPH.with_weight(GRAPH.weight).to(device), KNOWN, method=method)
    np.testing.assert_allclose(found.scores.cpu(), expected, atol=1e-7)
    np.testing.assert_array_equal(found.labels.cpu()[5:], expected.argmax(1)[5:])


@pytest.mark.parametrize("method", ["laplace", "poisson"])
def test_propagation_on_a_graph_in_pieces(method):
    pieces = np.arange(N) // 20
    graph = knn_graph(POINTS, 7, batch=pieces)
    known = np.full(N, -1)
    known[[0, 1, 20, 40]] = 1, 4, 4, 2
    found = propagate_labels(graph, known, method=method)
    assert found.scores.shape == (N, 5)
    assert [set(found.labels[pieces == piece].tolist()) for piece in range(4)] == [{1, 4}, {4}, {2}, {-1}]
    assert not found.scores[60:].any()

    def scores(weight):
        learnt = graph.with_weight(weight).symmetrized()
        return propagate_labels(learnt, known, method=method, differentiable=True).scores

    assert torch.autograd.gradcheck(scores, [graph.weight.clone().requires_grad_()], fast_mode=True)
