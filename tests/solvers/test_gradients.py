"""Gradients through the solvers and the neighbour graph, against finite differences and dense twins."""

import numpy as np
import pytest
import scipy.sparse
import torch
from torch.autograd import gradcheck
from torch.testing import assert_close

from hsigraph import ConvergenceWarning
from hsigraph.graphs import knn_graph
from hsigraph.operators import Graph, Laplacian, MarkovTransition, NonlocalGradient
from hsigraph.solvers import lobpcg, pdhg


def points(n):
    return torch.tensor(np.random.default_rng(0).random((n, 3)) * [3, 1.7, 1], requires_grad=True)


def pairs(operator, count, **options):
    found = lobpcg(operator, count, differentiable=True, **options)
    return found.eigenvalues, found.eigenvectors


@pytest.mark.parametrize("kind", ["combinatorial", "symmetric", "random_walk", "markov"])
def test_from_points_through_the_graph_to_eigenpairs(kind):
    def solve(x):
        graph = knn_graph(x, 4, differentiable=True)
        return (
            pairs(MarkovTransition(graph), 3, largest=True)
            if kind == "markov"
            else pairs(Laplacian(graph, normalization=kind), 3)
        )

    assert gradcheck(solve, points(12), fast_mode=True)


def test_a_dense_matrix_has_a_symmetric_gradient():
    matrix = (points(6) @ points(6).T + torch.arange(6).diag()).detach().requires_grad_()
    assert gradcheck(lambda a: pairs(a, 2), matrix)


def test_the_iterative_path_agrees_with_eigh_and_stores_no_iteration(device):
    graph = knn_graph(points(600), 8).to(device)
    weight = graph.weight.clone().requires_grad_()

    def gradient(values, vectors):
        return torch.autograd.grad(values[1] + (vectors[:, :3] ** 4).sum(), weight)[0].cpu()

    saved = []
    with torch.autograd.graph.saved_tensors_hooks(lambda t: saved.append(0) or t, lambda t: t):
        ours = pairs(Laplacian(graph.with_weight(weight)), 3, tol=1e-8)
    dense = Laplacian(graph.with_weight(weight)).to_dense()
    assert_close(gradient(*ours), gradient(*torch.linalg.eigh((dense + dense.T) / 2)), atol=1e-6, rtol=1e-4)
    assert len(saved) < 100
    assert not lobpcg(Laplacian(graph.with_weight(weight)), 3).eigenvalues.requires_grad


def test_repeated_eigenvalues():
    ring = torch.arange(8)
    weight = torch.ones(8, dtype=torch.float64, requires_grad=True)

    def projector(w, count):
        vectors = pairs(Laplacian(Graph(ring, ring.roll(1), w).symmetrized()), count)[1]
        return vectors @ vectors.T

    assert gradcheck(lambda w: projector(w, 3), weight, fast_mode=True)
    with pytest.warns(ConvergenceWarning, match="more pairs"):
        projector(weight, 2)[0, 1].backward()
    assert weight.grad.abs().max() < 10


@pytest.mark.parametrize(("steps", "max_iter"), [("norm", 5), ("diagonal", 10_000)])
def test_through_pdhg(steps, max_iter):
    graph = knn_graph(points(8), 2)

    def denoise(noisy, weight, **options):
        return pdhg(
            NonlocalGradient(graph.with_weight(weight)),
            lambda x, tau: (x + 5 * tau * noisy) / (1 + 5 * tau),
            lambda y, sigma: y.clamp(-1, 1),
            noisy,
            steps=steps,
            tol=1e-11,
            max_iter=max_iter,
            warn=False,
            **options,
        ).x

    inputs = points(8), graph.weight.clone().requires_grad_()
    assert gradcheck(lambda *both: denoise(*both, differentiable=True), inputs, fast_mode=True)
    assert not denoise(*inputs).requires_grad


@pytest.mark.parametrize("metric", ["euclidean", "cosine"])
def test_the_graph_keeps_its_gradient_only_when_asked(metric):
    x = points(10)
    bandwidth = torch.tensor(0.8, dtype=torch.float64, requires_grad=True)
    kept = knn_graph(x, 3, bandwidth=bandwidth, metric=metric, differentiable=True).weight
    plain = knn_graph(x, 3, bandwidth=bandwidth, metric=metric).weight
    assert_close(kept, plain)
    assert not plain.requires_grad
    assert gradcheck(
        lambda x, b: knn_graph(x, 3, bandwidth=b, metric=metric, differentiable=True).weight, (x, bandwidth)
    )


def test_a_large_scipy_matrix_and_a_composition():
    path = scipy.sparse.diags_array([-1.0, 2, -1], offsets=[-1, 0, 1], shape=(600, 600))
    np.testing.assert_allclose(
        lobpcg(path, 2).eigenvalues, 2 - 2 * np.cos(np.pi * np.array([1, 2]) / 601), rtol=1e-4
    )
    gradient = NonlocalGradient(Graph(torch.arange(599), torch.arange(1, 600)))
    assert lobpcg(gradient.T @ gradient, 2).eigenvalues[1] == pytest.approx(
        2 - 2 * np.cos(np.pi / 600), rel=1e-2
    )
