"""Every operator beside its dense twin, under every torch.func transform, in the signal and the weights."""

import copy
import pickle
from functools import partial

import numpy as np
import pytest
import scipy.sparse
import torch
from torch.autograd import forward_ad
from torch.func import grad, hessian, jacfwd, jacrev, jvp, vmap
from torch.testing import assert_close

from hsigraph import InputError
from hsigraph.operators import (
    Affinity,
    AnchorAffinity,
    GaussianKernel,
    Graph,
    Laplacian,
    LinearOperator,
    MarkovTransition,
    NonlocalDivergence,
    NonlocalGradient,
    NormalizedAffinity,
    NystromAffinity,
    as_operator,
)

N = 6
RNG = np.random.default_rng(0)
SOURCE = torch.arange(N).repeat(2)
TARGET = torch.tensor(RNG.integers(N, size=2 * N))
GRAPH = Graph(SOURCE, TARGET)
EYE = torch.eye(N, dtype=torch.float64)
WEIGHTS = torch.tensor(RNG.uniform(0.2, 1, (3, 2 * N)))
ANCHORS = torch.arange(2 * N).view(N, 2) % 3


def on_graph(kind):
    return lambda w: kind(GRAPH.with_weight(w))


def matrix(w):
    return EYE[SOURCE].T @ (w[:, None] * EYE[TARGET])


def laplacian(w, left=0, right=0):
    degree = matrix(w).sum(1)
    return degree[:, None] ** left * (degree.diag() - matrix(w)) * degree**right


def gradient(w):
    return w.sqrt()[:, None] * (EYE[TARGET] - EYE[SOURCE])


def shares(w):
    return (w.view(N, 2, 1) * EYE[ANCHORS, :3]).sum(1)


def normalized(dense):
    return dense / (dense.sum(1, keepdim=True) * dense.sum(1)).sqrt()


class Cumulative(LinearOperator):
    """A user's own, with no transpose."""

    def __init__(self, weight):
        super().__init__((N, N))
        self.register_buffer("weight", weight[:N, None])

    def matmul(self, x):
        return (self.weight * x).cumsum(0)


OPERATORS = {
    "gradient": (on_graph(NonlocalGradient), gradient),
    "divergence": (on_graph(NonlocalDivergence), lambda w: -gradient(w).T),
    "affinity": (on_graph(Affinity), matrix),
    "markov": (on_graph(MarkovTransition), lambda w: EYE - laplacian(w, -1)),
    "combinatorial": (on_graph(Laplacian), laplacian),
    "symmetric": (
        on_graph(partial(Laplacian, normalization="symmetric")),
        lambda w: laplacian(w, -0.5, -0.5),
    ),
    "random_walk": (on_graph(partial(Laplacian, normalization="random_walk")), lambda w: laplacian(w, -1)),
    "symmetrized": (
        lambda w: Affinity(Graph(SOURCE, TARGET, w).symmetrized()),
        lambda w: (matrix(w) + matrix(w).T) / 2,
    ),
    "nystrom": (lambda w: NystromAffinity(w.view(N, 2)), lambda w: w.view(N, 2) @ w.view(N, 2).T),
    "anchors": (
        lambda w: AnchorAffinity(ANCHORS, w.view(N, 2), 3),
        lambda w: shares(w) / shares(w).sum(0) @ shares(w).T,
    ),
    "normalized": (
        lambda w: NormalizedAffinity(NystromAffinity(w.view(N, 2))),
        lambda w: normalized(w.view(N, 2) @ w.view(N, 2).T),
    ),
    "gaussian": (
        lambda w: GaussianKernel(w.view(N, 2), differentiable=True),
        lambda w: (-(w.view(N, 1, 2) - w.view(N, 2)).square().sum(2)).exp(),
    ),
    "dense": (lambda w: as_operator(w.view(2, N)), lambda w: w.view(2, N)),
    "own": (Cumulative, lambda w: w[:N].expand(N, N).tril()),
    "composed": (
        lambda w: (
            on_graph(NonlocalDivergence)(w) @ on_graph(NonlocalGradient)(w)
            - w[0] * on_graph(Laplacian)(w).T / 2
        ),
        lambda w: -gradient(w).T @ gradient(w) - w[0] * laplacian(w).T / 2,
    ),
}


def total(f):
    return lambda x, w: f(x, w).sin().sum()


def vmap_then_backward(f, xs, ws):
    inputs = xs.clone().requires_grad_(), ws[0].clone().requires_grad_()
    return torch.autograd.grad(vmap(f, (0, None))(*inputs).sin().sum(), inputs)


def dual_numbers(f, xs, ws):
    with forward_ad.dual_level():
        return forward_ad.unpack_dual(f(*(forward_ad.make_dual(v[0], v[1]) for v in (xs, ws)))).tangent


TRANSFORMS = {
    "vmap": lambda f, xs, ws: (vmap(f)(xs, ws), vmap(f, (None, 0))(xs[0], ws)),
    "vmap, backward": vmap_then_backward,
    "grad": lambda f, xs, ws: grad(total(f), (0, 1))(xs[0], ws[0]),
    "vmap of grad": lambda f, xs, ws: vmap(grad(total(f), (0, 1)))(xs, ws),
    "jvp": lambda f, xs, ws: jvp(f, (xs[0], ws[0]), (xs[1], ws[1])),
    "dual numbers": dual_numbers,
    "jacrev": lambda f, xs, ws: jacrev(f, (0, 1))(xs[0], ws[0]),
    "jacfwd": lambda f, xs, ws: jacfwd(f, (0, 1))(xs[0], ws[0]),
    "hessian": lambda f, xs, ws: hessian(total(f), (0, 1))(xs[0], ws[0]),
    "jacfwd twice": lambda f, xs, ws: jacfwd(jacfwd(total(f), 1), 1)(xs[0], ws[0]),
}


@pytest.mark.parametrize("transform", TRANSFORMS.values(), ids=TRANSFORMS)
@pytest.mark.parametrize(("build", "twin"), OPERATORS.values(), ids=OPERATORS)
def test_matches_its_dense_twin(build, twin, transform, segment_backend):
    xs = torch.tensor(np.random.default_rng(1).normal(size=(3, twin(WEIGHTS[0]).shape[1], 2)))
    ours = transform(lambda x, w: build(w).T @ build(w)(x).tanh(), xs, WEIGHTS)
    assert_close(ours, transform(lambda x, w: twin(w).T @ (twin(w) @ x).tanh(), xs, WEIGHTS))


def test_algebra(device):
    w = WEIGHTS[0]
    first, second = (kind(GRAPH.with_weight(w)).to(device) for kind in (Laplacian, Affinity))
    factor = torch.nn.Parameter(torch.tensor(2.0).to(device))
    mixed = sum([np.float64(3) * first, factor * second.T @ first, -second]) + EYE.to(device)
    expected = 3 * laplacian(w) + 2 * matrix(w).T @ laplacian(w) - matrix(w) + EYE
    assert_close(mixed.to_dense().cpu(), expected)
    assert_close((EYE.to(device) @ mixed).cpu(), expected)
    assert [*mixed.parameters()] == [factor]
    with pytest.raises(InputError, match=r"\(12, 6\) and \(12, 6\)"):
        NonlocalGradient(GRAPH) @ NonlocalGradient(GRAPH)
    with pytest.raises(InputError, match="shapes"):
        NonlocalGradient(GRAPH) + Affinity(GRAPH)


@pytest.mark.filterwarnings("ignore:Sparse")
@pytest.mark.parametrize(
    "convert",
    [
        torch.tensor,
        np.array,
        scipy.sparse.csr_array,
        scipy.sparse.coo_matrix,
        lambda a: torch.tensor(a).to_sparse(),
        lambda a: torch.tensor(a).to_sparse_csr(),
    ],
)
def test_matrices_are_operators(convert):
    dense = np.array([[1.0, 0, -2], [0, 0, 3]])
    operator = pickle.loads(pickle.dumps(copy.deepcopy(as_operator(convert(dense)))))
    np.testing.assert_array_equal(operator.to_dense(), dense)
    np.testing.assert_array_equal(operator.T.to_dense(), dense.T)
    assert [sums.tolist() for sums in (-2 * operator.T).absolute_sums()] == [[2, 0, 10], [6, 6]]
