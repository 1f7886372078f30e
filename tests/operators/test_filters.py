import numpy as np
import pygsp
import pytest
import scipy.linalg
import torch
from torch.testing import assert_close

from hsigraph import InputError
from hsigraph.errors import ConvergenceWarning
from hsigraph.graphs import knn_graph
from hsigraph.operators import Affinity, Diagonal, Graph, GraphFilter, Identity, Laplacian, MarkovTransition

RNG = np.random.default_rng(0)
GRAPH = knn_graph(RNG.random((60, 2)), 6)
SIGNAL = torch.tensor(RNG.standard_normal((60, 3)))
OPERATORS = {
    "combinatorial": Laplacian,
    "symmetric": lambda graph: Laplacian(graph, normalization="symmetric"),
    "random_walk": lambda graph: Laplacian(graph, normalization="random_walk"),
    "affinity": Affinity,
    "lazy walk": lambda graph: Identity(60) - 0.5 * MarkovTransition(graph),
    "potential": lambda graph: Laplacian(graph).T + Diagonal(graph.degree()),
    "squared": lambda graph: Laplacian(graph) @ Laplacian(graph),
    "dense": lambda graph: Laplacian(graph).to_dense(),
}


def heat(value):
    return (-value).exp()


def dense(operator):
    return operator if isinstance(operator, torch.Tensor) else operator.to_dense()


@pytest.mark.parametrize("build", OPERATORS.values(), ids=OPERATORS)
def test_heat_is_the_matrix_exponential(build, device):
    expected = torch.tensor(scipy.linalg.expm(-dense(build(GRAPH)).numpy()))
    smooth = GraphFilter(build(GRAPH.with_weight(GRAPH.weight).to(device)), heat, tol=1e-9)
    assert_close(smooth(SIGNAL.to(device)).cpu(), expected @ SIGNAL, atol=1e-6, rtol=1e-6)
    assert_close(smooth.adjoint(SIGNAL.to(device)).cpu(), expected.T @ SIGNAL, atol=1e-6, rtol=1e-6)


@pytest.mark.parametrize("build", list(OPERATORS.values())[:6], ids=list(OPERATORS)[:6])
@pytest.mark.parametrize("seed", range(5))
def test_stated_bounds_and_diagonals_are_right(build, seed):
    rng = np.random.default_rng(seed)  # with loops, repeated edges and isolated nodes
    operator = build(Graph(*rng.integers(55, size=(2, 90)), rng.random(90) ** 4, n_nodes=60).symmetrized())
    values = torch.linalg.eigvals(operator.to_dense()).real
    low, high = operator.eigenvalue_bounds()
    assert low - 1e-9 <= values.min() <= values.max() <= high + 1e-9
    assert_close(operator.main_diagonal(), operator.to_dense().diagonal())


@pytest.mark.filterwarnings("ignore::FutureWarning", "ignore::DeprecationWarning")
def test_agrees_with_pygsp():
    theirs = pygsp.graphs.Graph(GRAPH.to_scipy())
    theirs.compute_fourier_basis()
    expected = pygsp.filters.Filter(theirs, lambda value: 1 / (1 + 3 * value)).filter(
        SIGNAL.numpy(), order=80
    )
    found = GraphFilter(Laplacian(GRAPH), lambda value: 1 / (1 + 3 * value))(SIGNAL)
    np.testing.assert_allclose(found, expected, atol=1e-5)


def test_gradients_reach_the_signal_the_weights_and_the_response():
    def apply(x, weight, time):
        laplacian = Laplacian(GRAPH.with_weight(weight).symmetrized(), normalization="random_walk")
        return GraphFilter(laplacian, lambda value: heat(time * value), tol=1e-12)(x)

    inputs = [
        tensor.clone().requires_grad_() for tensor in (SIGNAL, GRAPH.weight, torch.tensor(2.0).double())
    ]
    assert torch.autograd.gradcheck(apply, inputs, fast_mode=True)
    assert torch.autograd.gradgradcheck(apply, inputs, fast_mode=True)
    weights = torch.stack([GRAPH.weight, GRAPH.weight.sqrt()])
    in_turn = torch.stack([GraphFilter(Laplacian(GRAPH.with_weight(w)), heat)(SIGNAL) for w in weights])
    at_once = torch.func.vmap(lambda w: GraphFilter(Laplacian(GRAPH.with_weight(w)), heat)(SIGNAL))(weights)
    assert_close(at_once, in_turn, atol=1e-5, rtol=0)


def test_the_degree_follows_a_response_that_is_being_learnt():
    time = torch.tensor(0.01)
    smooth = GraphFilter(Laplacian(GRAPH), lambda value: heat(time * value))
    time.fill_(300)
    assert_close(
        smooth(SIGNAL), torch.matrix_exp(-300 * Laplacian(GRAPH).to_dense()) @ SIGNAL, atol=1e-4, rtol=0
    )


def test_a_graph_without_edges_keeps_the_signal():
    assert_close(GraphFilter(Laplacian(Graph([], [], n_nodes=60)), heat)(SIGNAL), SIGNAL, atol=1e-5, rtol=0)


def test_responses_that_no_polynomial_follows():
    with pytest.warns(ConvergenceWarning, match="choose a degree"):
        GraphFilter(Laplacian(GRAPH), lambda value: (value < 1).double())
    with pytest.raises(InputError, match="not finite"):
        GraphFilter(Affinity(GRAPH), torch.sqrt)
    with pytest.raises(InputError, match="one gain for each"):
        GraphFilter(Laplacian(GRAPH), lambda value: 1.0)
