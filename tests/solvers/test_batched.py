import numpy as np
import pytest
import torch
from scipy.cluster.hierarchy import fcluster, linkage
from scipy.stats import multivariate_t
from sklearn.cluster import KMeans
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import Matern
from sklearn.metrics import adjusted_rand_score

from hsigraph import InputError
from hsigraph.features.denoising import diffuse
from hsigraph.graphs import anchor_affinity, image_graph
from hsigraph.operators import Laplacian
from hsigraph.runtime import make_generator
from hsigraph.solvers import GaussianProcess, fit_mixture, kmeans, ward_tree


def test_each_kmeans_problem_is_solved_as_well_as_scikit_learn_solves_it(device):
    rng = np.random.default_rng(0)
    points = rng.normal(size=(3, 6, 1, 4)) * 4 + rng.normal(size=(3, 6, 50, 4))
    points = points.reshape(3, 300, 4)
    weights = rng.uniform(0.1, 2, (3, 300))
    points += 1000
    batch, batch_weights = (torch.tensor(values).float().to(device) for values in (points, weights))
    found = kmeans(batch, 6, weights=batch_weights, n_init=6, max_iter=12, random_state=0)
    labels, centroids = (part.cpu().numpy() for part in (found.labels, found.centroids))
    assert found.converged
    assert not kmeans(batch, 20, max_iter=1, random_state=0).converged
    with pytest.raises(InputError, match="finite"):
        kmeans(batch / 0, 6, max_iter=1)
    for x, w, own, centres in zip(points, weights, labels, centroids, strict=True):
        best = KMeans(6, n_init=10, random_state=0).fit(x, sample_weight=w).inertia_
        assert w @ np.square(x - centres[own]).sum(1) == pytest.approx(best, rel=1e-3)


def test_the_mixture_recovers_its_parameters_and_its_density_is_scipys(device):
    scales = np.array([[[1, 0.8], [0.8, 1]], [[2, -0.5], [-0.5, 0.4]]])
    means = np.array([[-2, 0], [4, 1]])
    sizes = (6000, 3000)
    parts = [multivariate_t(m, s, df=5, seed=0).rvs(n) for m, s, n in zip(means, scales, sizes, strict=True)]
    points = torch.tensor(np.vstack(parts)).float().to(device)
    rough = (points[:, 0] > -1).long()
    mixture = fit_mixture(points, rough, 2, n_iter=60, shrinkage=0)
    found = [part.cpu().numpy() for part in (mixture.means, mixture.scales, mixture.log_weights)]
    for ours, true in zip(found, (means, scales, np.log([2 / 3, 1 / 3])), strict=True):
        np.testing.assert_allclose(ours, true, atol=0.1)
    some = points[::100]
    expected = [
        multivariate_t(m, s, df=5).logpdf(some.cpu().numpy()) + w for m, s, w in zip(*found, strict=True)
    ]
    assert np.ptp(mixture.log_densities(some).cpu().numpy() - expected) < 1e-4


def test_a_weight_counts_as_copies_and_a_batch_as_its_members():
    points = torch.randn(2, 200, 3, generator=make_generator(0))
    weights = 1 + torch.arange(200) % 3
    labels = (points[..., 0] > 0).long()
    both = fit_mixture(points, labels, 2, weights=weights.float().expand(2, -1), n_iter=3)
    copies = [part[1].repeat_interleave(weights, 0) for part in (points, labels)]
    second = fit_mixture(*copies, 2, n_iter=3)
    torch.testing.assert_close(both.means[1], second.means, atol=0.01, rtol=0)


def test_ward_s_tree_is_scipy_s_and_a_weight_counts_as_copies():
    points = torch.randn(40, 3, generator=make_generator(0))
    weights = 1 + torch.arange(40) % 3
    tree = ward_tree(points, weights=weights)
    merges = linkage(points.repeat_interleave(weights, 0).numpy(), "ward")
    np.testing.assert_allclose(tree.gains[1:].flip(0), merges[-39:, 2] ** 2 / 2, rtol=1e-4)
    for count in (2, 7, 25):
        ours = tree.labels(count).repeat_interleave(weights)
        assert adjusted_rand_score(ours, fcluster(merges, count, "maxclust")) == 1
    groups = torch.arange(40) % 4
    assert adjusted_rand_score(ward_tree(points, groups=groups).labels(4), groups) == 1


def test_the_gaussian_process_is_scikit_learn_s():
    rng = np.random.default_rng(0)
    examples, points, targets = (rng.normal(size=shape) for shape in [(12, 4), (30, 4), (12, 3)])
    theirs = GaussianProcessRegressor(Matern(nu=0.5), alpha=0.1, optimizer=None)
    mean, deviation = theirs.fit(examples, targets).predict(points, return_std=True)
    ours = GaussianProcess(torch.tensor(examples), 0.1)
    np.testing.assert_allclose(ours.mean(torch.tensor(points), torch.tensor(targets)), mean, atol=1e-6)
    np.testing.assert_allclose(ours.variance(torch.tensor(points)), deviation[:, 0] ** 2, atol=1e-6)
    first_left_out = theirs.fit(examples[1:], targets[1:]).predict(examples[:1])
    np.testing.assert_allclose(ours.leave_one_out(torch.tensor(targets))[:1], first_left_out, atol=1e-6)


def test_a_batch_of_anchor_graphs_is_its_members_side_by_side():
    points = torch.randn(3, 40, 2, generator=make_generator(0))
    weights = torch.rand(3, 40, generator=make_generator(1))
    batch = anchor_affinity(points, points[:, :8], 3, weights=weights)
    members = [anchor_affinity(own, own[:8], 3, weights=w) for own, w in zip(points, weights, strict=True)]
    torch.testing.assert_close(batch.to_dense(), torch.block_diag(*(member.to_dense() for member in members)))
    torch.testing.assert_close(batch(weights.flatten()), torch.ones(120))
    root = weights[..., None].sqrt()
    blocks = torch.stack([member.gram(own) for member, own in zip(members, root, strict=True)])
    torch.testing.assert_close(batch.gram(root.flatten(0, 1), n_blocks=3), blocks, atol=1e-5, rtol=0)


def test_the_fused_smoothing_is_diffusion_on_the_image_s_graph():
    image = torch.randn(9, 11, 3, generator=make_generator(0)) / 2
    valid = torch.rand(9, 11, generator=make_generator(1)) > 0.2
    expected = image
    for _ in range(3):
        laplacian = Laplacian(image_graph(expected, valid=valid, bandwidth=0.5**0.5))
        expected = expected - 0.2 * laplacian(expected.flatten(0, 1)).view(image.shape)
    torch.testing.assert_close(diffuse(image.permute(2, 0, 1), valid, 3).permute(1, 2, 0), expected)
