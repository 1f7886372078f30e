"""One list of operators, each beside a dense twin, drives every test of the contract."""

import copy
import pickle
from functools import partial

import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st
from torch.testing import assert_close

from hsigraph import InputError
from hsigraph.operators import (
    Affinity,
    Graph,
    Laplacian,
    MarkovTransition,
    NonlocalDivergence,
    NonlocalGradient,
)


def dense_weights(graph):
    weights = np.zeros((graph.n_nodes, graph.n_nodes))
    np.add.at(weights, (graph.source.numpy(), graph.target.numpy()), graph.weight.numpy())
    return weights


def dense_gradient(graph):
    nodes = np.eye(graph.n_nodes)
    return np.sqrt(graph.weight.numpy())[:, None] * (
        nodes[graph.target.numpy()] - nodes[graph.source.numpy()]
    )


def dense_laplacian(graph, left=0.0, right=0.0):
    weights = dense_weights(graph)
    degree = np.diag(weights.sum(1))
    root_inverse = np.linalg.pinv(np.sqrt(degree))
    power = np.linalg.matrix_power
    return power(root_inverse, int(2 * left)) @ (degree - weights) @ power(root_inverse, int(2 * right))


OPERATORS = {
    "gradient": (NonlocalGradient, dense_gradient),
    "divergence": (NonlocalDivergence, lambda graph: -dense_gradient(graph).T),
    "affinity": (Affinity, dense_weights),
    "markov": (MarkovTransition, lambda graph: np.eye(graph.n_nodes) - dense_laplacian(graph, 1)),
    "combinatorial": (Laplacian, dense_laplacian),
    "symmetric": (
        partial(Laplacian, normalization="symmetric"),
        partial(dense_laplacian, left=0.5, right=0.5),
    ),
    "random_walk": (partial(Laplacian, normalization="random_walk"), partial(dense_laplacian, left=1)),
}
each_operator = pytest.mark.parametrize(("build", "twin"), OPERATORS.values(), ids=OPERATORS)


def random_graph(seed=0, n_nodes=9, n_edges=25):
    """Directed and unsorted, with loops, repeated edges and an isolated node."""
    rng = np.random.default_rng(seed)
    return Graph(*rng.integers(n_nodes - 1, size=(2, n_edges)), rng.uniform(0.1, 2, n_edges), n_nodes=n_nodes)


def signal(rows, *channels, dtype=torch.float64):
    return torch.randn(rows, *channels, dtype=dtype, generator=torch.Generator().manual_seed(rows))


@each_operator
@pytest.mark.parametrize("dtype", [torch.float32, torch.float64])
@pytest.mark.parametrize("with_grad", [False, True])
def test_matches_dense_twin(build, twin, dtype, with_grad, segment_backend):
    matrix = torch.tensor(twin(random_graph()), dtype=dtype)
    operator = build(random_graph()).to(dtype)
    x, y = (signal(n, 3, dtype=dtype).requires_grad_(with_grad) for n in matrix.shape[::-1])
    assert operator.shape == matrix.shape
    assert_close(operator(x), matrix @ x)
    assert_close(operator.adjoint(y), matrix.T @ y)


@each_operator
@given(seed=st.integers(0, 999), n_nodes=st.integers(2, 12), n_edges=st.integers(0, 30))
def test_adjoint_identity(build, twin, seed, n_nodes, n_edges):
    operator = build(random_graph(seed, n_nodes, n_edges))
    x = signal(operator.shape[1], 2)
    y = signal(operator.shape[0], 2)
    assert_close((operator(x) * y).sum(), (x * operator.adjoint(y)).sum())


@each_operator
def test_gradients_in_signal_and_weights(build, twin, segment_backend):
    graph = random_graph()
    x, y = (signal(n, 2).requires_grad_() for n in build(graph).shape[::-1])

    def both_products(x, y, weight):
        operator = build(graph.with_weight(weight))
        return operator(x), operator.adjoint(y)

    inputs = (x, y, graph.weight.clone().requires_grad_())
    assert torch.autograd.gradcheck(both_products, inputs)
    assert torch.autograd.gradgradcheck(both_products, inputs, fast_mode=True)


@each_operator
def test_stays_on_its_device(build, twin, device):
    matrix = torch.tensor(twin(random_graph()))
    operator = build(random_graph()).to(device)
    x = signal(matrix.shape[1], 2).to(device).requires_grad_()
    operator(x).sum().backward()
    assert operator.device.type == device.type
    assert_close(x.grad.cpu()[:, 0], matrix.sum(0))
    assert_close(operator.to_dense().cpu(), matrix)
    assert_close(operator.adjoint(torch.eye(len(matrix)).to(x)).cpu(), matrix.T)
    assert_close(
        operator.norm(n_iterations=300).cpu(), torch.linalg.matrix_norm(matrix, 2), rtol=1e-2, atol=0
    )


@each_operator
def test_runs_on_meta_so_never_reads_data(build, twin):
    operator = build(random_graph()).to("meta")
    result = operator.adjoint(operator(torch.empty(operator.shape[1], 4, device="meta")))
    assert (result.device.type, result.shape) == ("meta", (operator.shape[1], 4))


@each_operator
def test_survives_state_dict_deepcopy_and_pickle(build, twin):
    operator = build(random_graph())
    shared = random_graph(seed=1)
    loaded = build(shared.with_weight(shared.weight))
    loaded.load_state_dict(operator.state_dict())
    for other in (loaded, copy.deepcopy(operator), pickle.loads(pickle.dumps(operator))):
        assert_close(other.to_dense(), operator.to_dense())
    assert_close(shared.state_dict(), random_graph(seed=1).state_dict())


@each_operator
def test_compiles_as_one_graph(build, twin, segment_backend):
    torch.compiler.reset()
    graph = random_graph()
    operator = build(graph.with_weight(torch.nn.Parameter(graph.weight)))
    x = signal(operator.shape[1], 2).requires_grad_()
    compiled = torch.compile(operator, fullgraph=True, backend="aot_eager")
    results = [module(x) for module in (compiled, operator)]
    assert_close(*results)
    assert_close(*(torch.autograd.grad(y.square().sum(), [x, operator.graph.weight]) for y in results))


def test_compiles_with_inductor():
    graph = random_graph().float()
    model = torch.nn.Sequential(MarkovTransition(graph), NonlocalGradient(graph), NonlocalDivergence(graph))
    x = signal(9, 2, dtype=torch.float32)
    assert_close(torch.compile(model, fullgraph=True)(x), model(x))


@each_operator
def test_signal_shapes(build, twin):
    operator = build(random_graph())
    x = signal(operator.shape[1], 2, 3)
    assert_close(operator(x)[:, 1, 2], operator @ x[:, 1, 2])
    assert operator(x.float()).dtype == torch.float32
    with pytest.raises(InputError, match="first axis"):
        operator(x[1:])
