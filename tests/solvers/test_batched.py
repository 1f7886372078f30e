import numpy as np
import pytest
import torch
from scipy.cluster.hierarchy import fcluster, linkage
from scipy.stats import multivariate_t
from sklearn.cluster import KMeans
from sklearn.metrics import adjusted_rand_score

from hsigraph.methods.auto.hierarchy import Hierarchy
from hsigraph.runtime import make_generator
from hsigraph.solvers.batched_kmeans import batched_kmeans
from hsigraph.solvers.mixture import fit_mixture


def test_each_kmeans_problem_is_solved_as_well_as_scikit_learn_solves_it(device):
    rng = np.random.default_rng(0)
    points = rng.normal(size=(3, 6, 1, 4)) * 4 + rng.normal(size=(3, 6, 50, 4))
    points, weights = points.reshape(3, 300, 4), rng.uniform(0.1, 2, (3, 300))
    tensors = (torch.tensor(values).float().to(device) for values in (points, weights))
    labels, centroids = (r.cpu().numpy() for r in batched_kmeans(*tensors, 6, make_generator(0), n_init=6))
    for x, w, own, centres in zip(points, weights, labels, centroids, strict=True):
        best = KMeans(6, n_init=10, random_state=0).fit(x, sample_weight=w).inertia_
        assert w @ np.square(x - centres[own]).sum(1) == pytest.approx(best, rel=1e-3)


def test_the_mixture_recovers_its_parameters_and_its_density_is_scipys(device):
    scales = np.array([[[1, 0.8], [0.8, 1]], [[2, -0.5], [-0.5, 0.4]]])
    means, sizes = np.array([[-2, 0], [4, 1]]), (6000, 3000)
    parts = [multivariate_t(m, s, df=5, seed=0).rvs(n) for m, s, n in zip(means, scales, sizes, strict=True)]
    points = torch.tensor(np.vstack(parts)).float().to(device)
    rough = (points[:, 0] > -1).long()
    mixture = fit_mixture(points, torch.ones_like(points[:, 0]), rough, 2, n_iter=60, shrinkage=0)
    found = [part.cpu().numpy() for part in (mixture.means, mixture.scales, mixture.log_weights)]
    for ours, true in zip(found, (means, scales, np.log([2 / 3, 1 / 3])), strict=True):
        np.testing.assert_allclose(ours, true, atol=0.1)
    some = points[::100]
    expected = [
        multivariate_t(m, s, df=5).logpdf(some.cpu().numpy()) + w for m, s, w in zip(*found, strict=True)
    ]
    assert np.ptp(mixture.evaluate(some)[0].cpu().numpy() - expected) < 1e-4


def test_a_weight_counts_as_copies_and_a_batch_as_its_members():
    points = torch.randn(2, 200, 3, generator=make_generator(0))
    weights, labels = 1 + torch.arange(200) % 3, (points[..., 0] > 0).long()
    both = fit_mixture(points, weights.float().expand(2, -1), labels, 2, n_iter=3)
    copies = [part[1].repeat_interleave(weights, 0) for part in (points, labels)]
    second = fit_mixture(copies[0], torch.ones(len(copies[0])), copies[1], 2, n_iter=3)
    torch.testing.assert_close(both.means[1], second.means, atol=0.01, rtol=0)


def test_the_hierarchy_of_single_points_is_wards():
    points = torch.randn(40, 3, generator=make_generator(0))
    alone = torch.arange(40)
    hierarchy = Hierarchy.grow(points, torch.ones(40), alone, 40, make_generator(0))
    merges = linkage(points.numpy(), "ward")
    np.testing.assert_allclose(hierarchy.gains[1:].flip(0), merges[:, 2] ** 2 / 2 / 40, rtol=1e-4)
    for count in (2, 7, 25):
        ours = hierarchy.cut(count)[hierarchy.leaves(points.T.contiguous(), alone)]
        assert adjusted_rand_score(ours, fcluster(merges, count, "maxclust")) == 1
