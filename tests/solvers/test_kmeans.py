import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import cdist
from sklearn.cluster import KMeans
from sklearn.datasets import make_blobs

from hsigraph import InputError
from hsigraph.solvers import kmeans


@pytest.mark.parametrize("offset", [0, 1e5])
def test_inertia_matches_scikit_learn(offset, device):
    points = make_blobs(600, 5, centers=7, random_state=0)[0]
    weights = np.random.default_rng(0).uniform(0.5, 2, 600)
    shifted = torch.tensor(points + offset).float().to(device)
    result = kmeans(shifted, 7, n_init=3, weights=torch.tensor(weights), random_state=0)
    expected = KMeans(7, n_init=10, random_state=0).fit(points, sample_weight=weights)
    assert result.inertia == pytest.approx(expected.inertia_, rel=1e-3)
    assert result.converged


@given(n=st.integers(8, 200), k=st.integers(1, 8), init=st.sampled_from(["random", "k-means++"]))
def test_ends_at_a_fixed_point(n, k, init):
    points = np.random.default_rng(n).random((n, 3))
    result = kmeans(points, k, init=init, n_init=1, tol=0, random_state=0)
    labels = result.labels.numpy()
    np.testing.assert_array_equal(labels, cdist(points, result.centroids).argmin(1))
    np.testing.assert_allclose(result.centroids, [points[labels == label].mean(0) for label in range(k)])


def test_an_empty_cluster_restarts():
    result = kmeans([[0.0], [1], [10], [11]], 2, init=torch.tensor([[0.0], [500]]))
    assert sorted(result.centroids[:, 0].tolist()) == [0.5, 10.5]


def test_fewer_distinct_points_than_clusters():
    assert kmeans([[0.0], [0], [1], [1]], 3, random_state=0).inertia == 0
    with pytest.raises(InputError, match="fewer"):
        kmeans([[0.0], [1]], 3)


def test_many_points_end_at_a_fixed_point_of_all_and_keep_a_tiny_far_cluster(device):
    points = np.random.default_rng(0).normal(size=(70_000, 2))
    points[:4] += 300
    result = kmeans(torch.tensor(points).to(device), 5, n_init=3, random_state=0)
    labels = result.labels.cpu().numpy()
    centroids = result.centroids.cpu().numpy()
    np.testing.assert_array_equal(labels, cdist(points, centroids).argmin(1))
    np.testing.assert_allclose(centroids, [points[labels == label].mean(0) for label in range(5)], atol=0.02)
    assert (labels == labels[0]).sum() == 4
    assert result.converged
