import subprocess
import sys

import numpy as np
import pytest
import scipy.sparse
import torch

from hsigraph import InputError
from hsigraph.operators import Affinity, Graph, Laplacian, NonlocalGradient

MATRIX = np.array([[0, 1.0, 2], [3, 0, 4], [5, 6, 0]])


def test_three_sources_give_one_graph():
    indices = [[1, 2], [0, 2], [0, 1]]
    weight = np.arange(1.0, 7)
    for graph in (
        Graph.from_knn(indices, weight.reshape(3, 2)),
        Graph.from_edge_index([[2, 2, 1, 1, 0, 0], [1, 0, 2, 0, 2, 1]], weight[::-1]),
        Graph.from_scipy(scipy.sparse.csc_matrix(MATRIX)),
    ):
        np.testing.assert_array_equal(Affinity(graph).to_dense(), MATRIX)
        np.testing.assert_array_equal(graph.to_scipy().toarray(), MATRIX)


@pytest.mark.parametrize(
    ("combine", "expected"), [("mean", (MATRIX + MATRIX.T) / 2), ("max", np.maximum(MATRIX, MATRIX.T))]
)
def test_symmetrized(combine, expected, device):
    graph = Graph.from_scipy(scipy.sparse.csr_array(MATRIX)).to(device).symmetrized(combine)
    np.testing.assert_array_equal(graph.to_scipy().toarray(), expected)


def test_parameter_weights_train_and_zero_weights_have_finite_gradients():
    weight = torch.nn.Parameter(torch.tensor([0.0, 1.0]))
    operator = NonlocalGradient(Graph([0, 1], [1, 2], weight))
    operator(torch.tensor([0.0, 1, 3])).sum().backward()
    assert list(operator.parameters()) == [weight]
    assert weight.grad.tolist() == [0, 1]


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: Graph([0], [1], [-1.0]), "not negative"),
        (lambda: Graph([0], [1], [np.nan]), "finite"),
        (lambda: Graph([0], [5], n_nodes=3), "at least 6"),
        (lambda: Graph([0], [1], [1.0, 2.0]), "1 edge weights"),
        (lambda: Graph.from_knn(torch.rand(3, 2)), "whole numbers"),
        (lambda: Graph.from_edge_index(torch.zeros(5, 2).long()), r"\(2, n_edges\)"),
        (lambda: Graph.from_scipy(MATRIX), "sparse"),
        (lambda: Laplacian(MATRIX), "from_scipy"),
        (lambda: Laplacian(Graph([0], [1]), normalization="sym"), "symmetric"),
    ],
)
def test_bad_input(build, message):
    with pytest.raises(InputError, match=message):
        build()


def test_importing_operators_loads_nothing_heavier_than_torch():
    heavy = {
        "hydra",
        "matplotlib",
        "rasterio",
        "sklearn",
        "scipy",
        "numba",
        "triton",
        "pykeops",
        "torch_scatter",
    }
    code = "import sys, torch; old = {*sys.modules}; import hsigraph.operators; print(*{*sys.modules} - old)"
    loaded = set(subprocess.check_output([sys.executable, "-c", code], text=True).split())
    assert "hsigraph.operators" in loaded
    assert not loaded & heavy


@pytest.mark.filterwarnings("ignore:Sparse")
@pytest.mark.parametrize("layout", [torch.sparse_coo, torch.sparse_csr])
def test_sparse_tensors_and_edge_indices_keep_the_matrix_and_its_gradient(layout):
    weight = torch.tensor([1.0, 2, 4], requires_grad=True)
    graph = Graph([2, 0, 2], [1, 1, 1], weight, n_nodes=4)
    expected = Affinity(graph).to_dense()
    assert torch.equal(graph.to_sparse(layout).to_dense(), expected)
    for copy in (
        Graph.from_sparse(graph.to_sparse(layout)),
        Graph.from_edge_index(*graph.to_edge_index(), n_nodes=4),
    ):
        assert torch.equal(Affinity(copy).to_dense(), expected)
        assert torch.autograd.grad(copy.degree()[2], weight)[0].tolist() == [1, 0, 1]
    with pytest.raises(InputError, match="square sparse"):
        Graph.from_sparse(expected)


def test_new_weights_keep_what_a_user_has_attached_to_the_graph():
    graph = Graph([0], [1])
    graph.name = "roads"
    assert graph.with_weight(torch.tensor([2.0])).name == "roads"
    assert graph.weight.tolist() == [1]
