import logging

import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import cdist

from hsigraph import FallbackWarning, InputError
from hsigraph.graphs import knn, knn_graph
from hsigraph.kernels import keops


def cloud(n=2500, d=12, seed=0):
    """Few latent dimensions and some noise, like spectra."""
    rng = np.random.default_rng(seed)
    return (rng.random((n, 3)) @ rng.random((3, d)) + 0.02 * rng.standard_normal((n, d))).astype(np.float32)


def assert_exact(found, points, metric="euclidean", queries=None, atol=0.0):
    distances, indices = (part.cpu().numpy() for part in found)
    table = cdist(points if queries is None else queries, points, metric)
    if queries is None:
        np.fill_diagonal(table, np.inf)
    np.testing.assert_allclose(distances, np.sort(table)[:, : indices.shape[1]], rtol=1e-4, atol=atol)
    np.testing.assert_allclose(distances, np.take_along_axis(table, indices, 1), rtol=1e-4, atol=atol)
    assert (np.diff(np.sort(indices)) > 0).all()


@pytest.mark.parametrize("metric", ["euclidean", "cosine"])
def test_matches_scipy(metric, device):
    points = cloud()
    assert_exact(knn(torch.tensor(points).to(device), 7, metric=metric), points, metric, atol=1e-8)


def test_plain_torch_kernels_and_a_small_budget(monkeypatch):
    monkeypatch.setenv("HSIGRAPH_KERNELS", "torch")
    assert_exact(knn(cloud(), 7, memory_budget=2**16), cloud())


@given(n=st.integers(2, 1500), d=st.integers(1, 5), k=st.integers(1, 40), levels=st.integers(1, 30))
def test_exact_with_ties_and_duplicates(n, d, k, levels):
    points = np.random.default_rng(n).integers(levels, size=(n, d))
    assert_exact(knn(points, min(k, n - 1)), points)


@pytest.mark.parametrize("n", [300, 2500])
@pytest.mark.parametrize("change", ["offset", "far groups", "huge", "tiny"])
def test_exact_at_awkward_scales(change, n):
    points = cloud(n)
    far = points + 3e3 * (np.arange(n) % 7)[:, None]
    points = {"offset": points + 1e4, "far groups": far, "huge": points * 1e30, "tiny": points * 1e-30}[
        change
    ]
    points = points.astype(np.float32)
    assert_exact(knn(points, 5), points)


def test_exact_inside_autocast():
    with torch.autocast("cpu", torch.bfloat16):
        assert_exact(knn(cloud(), 5), cloud())


def test_separate_queries():
    queries = 3 * cloud(200, seed=1)
    assert_exact(knn(cloud(), 4, queries=queries), cloud(), queries=queries)


def test_a_zero_vector_is_at_cosine_distance_one():
    distances, _ = knn([[0.0, 0], [1, 0], [0, 2]], 2, metric="cosine")
    torch.testing.assert_close(distances, torch.ones(3, 2).double())


@pytest.mark.parametrize("recall", [0.9, 0.99])
def test_approximate_search_meets_its_recall_and_is_logged(recall, device, caplog):
    points = torch.randn(9000, 16, generator=torch.Generator().manual_seed(0))
    with caplog.at_level(logging.INFO, "hsigraph"):
        found = knn(points.to(device), 10, backend="approximate", recall=recall).indices.cpu()
    hits = (found[:, :, None] == knn(points, 10).indices[:, None]).any(2).float().mean()
    assert hits >= recall - 0.02
    assert hits < 1 or device.type != "cpu"
    assert "approximate search" in caplog.text


def test_keops_agrees_and_is_silent(capsys):
    pytest.importorskip("keopscore")
    capsys.readouterr()
    assert_exact(knn(cloud(500, 3), 5, backend="keops"), cloud(500, 3))
    assert capsys.readouterr().out == ""


def test_keops_falls_back(monkeypatch):
    monkeypatch.setattr(keops, "_failure", lambda device: "no compiler")
    with pytest.warns(FallbackWarning, match="no compiler"):
        assert_exact(knn(cloud(100), 5, backend="keops"), cloud(100))


def test_knn_graph_weights():
    weights = knn_graph([[0.0], [1], [3]], 1, bandwidth=2).to_scipy().toarray()
    near = np.exp(-1 / 4)
    far = np.exp(-1) / 2
    np.testing.assert_allclose(weights, [[0, near, 0], [near, 0, far], [0, far, 0]], rtol=1e-6)


@pytest.mark.parametrize(
    ("points", "options", "message"),
    [
        (np.ones((3, 2)), {"n_neighbors": 3}, "only 2"),
        (np.ones(3), {}, r"\(n, d\)"),
        ([[np.nan], [1]], {}, "NaN"),
        (np.ones((3, 2)), {"metric": "l1"}, "cosine"),
        (np.ones((3, 2)), {"backend": "faiss"}, "approximate"),
        (np.ones((3, 2)), {"queries": np.ones((1, 3))}, "coordinates"),
    ],
)
def test_bad_input(points, options, message):
    with pytest.raises(InputError, match=message):
        knn(points, **{"n_neighbors": 1} | options)
