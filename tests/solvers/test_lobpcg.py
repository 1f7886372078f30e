import numpy as np
import pytest
import scipy.sparse
import torch

from hsigraph import ConvergenceWarning, InputError
from hsigraph.graphs import knn_graph
from hsigraph.operators import Affinity, Graph, Laplacian, LinearOperator, MarkovTransition
from hsigraph.solvers import lobpcg


def path(n):
    return scipy.sparse.diags([np.ones(n - 1)] * 2, [-1, 1])


def cloud_graph(n):
    return knn_graph(torch.rand(n, 3, generator=torch.Generator().manual_seed(0)), 8)


CASES = {
    "combinatorial": (Laplacian, False),
    "symmetric": (lambda graph: Laplacian(graph, normalization="symmetric"), False),
    "random_walk": (lambda graph: Laplacian(graph, normalization="random_walk"), False),
    "markov": (MarkovTransition, True),
    "affinity": (Affinity, True),
}


@pytest.mark.parametrize(("build", "largest"), CASES.values(), ids=CASES)
@pytest.mark.parametrize("n", [40, 600])
def test_matches_dense_eigenvalues(build, largest, n, device):
    matrix = build(cloud_graph(n)).to_dense().double()
    expected = np.sort(np.linalg.eigvals(matrix.numpy()).real)
    result = lobpcg(build(cloud_graph(n)).to(device), 6, largest=largest, tol=1e-4)
    values = result.eigenvalues.cpu().double()
    vectors = result.eigenvectors.cpu().double()
    np.testing.assert_allclose(values, expected[::-1][:6] if largest else expected[:6], rtol=1e-4, atol=1e-5)
    assert (matrix @ vectors - vectors * values).norm(dim=0).max() < 3e-4 * values.abs().max() + 2e-5
    assert (vectors.max(0).values > -vectors.min(0).values).all()
    assert result.converged
    assert (result.iterations == 0) == (n == 40)


@pytest.mark.parametrize("n", [1000, 6000])
def test_path_graph_in_float32(n):
    values = lobpcg(Laplacian(Graph.from_scipy(path(n)).float()), 5).eigenvalues
    expected = 4 * np.sin(np.pi * np.arange(5) / (2 * n)) ** 2
    assert values.dtype == torch.float32
    np.testing.assert_allclose(values, expected, rtol=5e-3, atol=0.01 * expected[1])


@pytest.mark.parametrize("n_pairs", [3, 12, 24])
def test_disconnected_graph_with_repeated_eigenvalues(n_pairs):
    graph = Graph.from_scipy(scipy.sparse.block_diag([path(70)] * 10)).float()
    result = lobpcg(Laplacian(graph), n_pairs)
    expected = np.repeat(4 * np.sin(np.pi * np.arange(3) / 140) ** 2, 10)[:n_pairs]
    np.testing.assert_allclose(result.eigenvalues, expected, atol=2e-6)
    torch.testing.assert_close(
        result.eigenvectors.T @ result.eigenvectors, torch.eye(n_pairs), atol=1e-4, rtol=0
    )


class Diagonal(LinearOperator):
    def __init__(self, values):
        super().__init__()
        self.register_buffer("values", values[:, None])

    @property
    def shape(self):
        return len(self.values), len(self.values)

    def matmul(self, x):
        return self.values * x


@pytest.mark.parametrize("scale", [0.0, 1e-9, 1e9])
def test_low_rank_operator_at_any_scale(scale):
    values = torch.cat([torch.tensor([3.0, 2, 1]), torch.zeros(800)])
    result = lobpcg(Diagonal(scale * values), 5, largest=True)
    torch.testing.assert_close(result.eigenvalues, scale * values[:5], atol=1e-4 * scale, rtol=0)


def test_preconditioners_save_iterations():
    operator = Diagonal(torch.linspace(1, 2000, 700, dtype=torch.float64))
    plain, *others = (
        lobpcg(operator, 3, preconditioner=p) for p in (None, "chebyshev", lambda r: r / operator.values)
    )
    for result in others:
        torch.testing.assert_close(result.eigenvalues, operator.values[:3, 0], rtol=1e-4, atol=0)
        assert result.iterations < plain.iterations / 3


def test_says_when_it_has_not_converged():
    with pytest.warns(ConvergenceWarning, match="residual.*max_iter"):
        assert not lobpcg(Laplacian(cloud_graph(600)), 4, max_iter=2).converged


def test_refuses_a_directed_graph():
    with pytest.raises(InputError, match="symmetrized"):
        lobpcg(Laplacian(Graph([0, 1, 2], [1, 2, 0])), 2)
