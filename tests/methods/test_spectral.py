import pickle
from itertools import product

import numpy as np
import pytest
import torch
from scipy.ndimage import uniform_filter
from scipy.spatial.distance import cdist
from support.scenes import striped_scene
from torch.testing import assert_close

from hsigraph import InputError
from hsigraph.datasets import toy_scene
from hsigraph.features.pixels import as_pixels
from hsigraph.graphs import Anchors, ExactKernel, NearestNeighbors, Nystrom, knn_graph
from hsigraph.methods import SpectralClustering
from hsigraph.metrics import score
from hsigraph.operators import Affinity, GaussianKernel, Graph, Laplacian, NormalizedAffinity
from hsigraph.runtime import make_generator
from hsigraph.solvers import kmeans, lobpcg, multiplicative_updates
from hsigraph.solvers.spectrum import top_eigenpairs

RECIPES = [ExactKernel(), Nystrom(n_samples=40), Anchors(), NearestNeighbors()]
CUBE = striped_scene(noise=0.15).cube


def affinity(recipe, cube=CUBE):
    return recipe.build(as_pixels(cube, "cpu"), make_generator(0))[0]


def equation_13(cube, width, spatial_width):
    spectral = cdist(*[cube.reshape(-1, cube.shape[2])] * 2, "sqeuclidean")
    spatial = cdist(*[np.argwhere(np.ones(cube.shape[:2]))] * 2, "sqeuclidean")
    return np.exp(-spectral / (2 * width * spectral.mean()) - spatial / (2 * spatial_width * spatial.mean()))


@pytest.mark.parametrize("options", [{}, {"memory_budget": 0}, {"backend": "keops"}])
def test_exact_kernel_is_equation_13(options):
    operator = affinity(ExactKernel(width=0.1, spatial_width=2, **options))
    x = torch.rand(720, 2, generator=make_generator(0))
    assert operator.backend == options.get("backend", "tiled")
    np.testing.assert_allclose(operator(x), equation_13(CUBE, 0.1, 2) @ x.numpy(), rtol=1e-4)


def test_skipping_far_tiles_loses_nothing(device):
    points = 60 * torch.rand(3000, 2, generator=make_generator(0), dtype=torch.float64)
    operator = GaussianKernel(points.to(device), memory_budget=0)
    assert_close(operator(points.to(device)).cpu(), torch.exp(-torch.cdist(points, points).square()) @ points)


def test_nystrom_is_exact_with_every_pixel_even_when_they_repeat():
    cube = np.repeat(CUBE[:3], 4, axis=0)
    dense = affinity(Nystrom(n_samples=360, width=1, spatial_width=None), cube).to_dense()
    np.testing.assert_allclose(dense, equation_13(cube, 1, np.inf), atol=2e-3)


@pytest.mark.parametrize("placement", ["kmeans", "random", "grid"])
def test_anchor_weights_are_equation_26(placement):
    recipe = Anchors(n_anchors=30, n_neighbors=4, spatial_weight=0.6, placement=placement)
    operator, extension = recipe.build(as_pixels(CUBE, "cpu"), make_generator(0))
    anchors = extension.anchors.numpy()
    means = uniform_filter(CUBE, (3, 3, 1))
    d = cdist(CUBE[1:-1, 1:-1].reshape(-1, 12), anchors, "sqeuclidean")
    d += 0.6 * cdist(means[1:-1, 1:-1].reshape(-1, 12), anchors, "sqeuclidean")
    expected = (np.sort(d)[:, 4:5] - d).clip(0)
    found = torch.zeros(720, len(anchors)).scatter(1, operator.index, operator.weight)
    assert 24 <= len(anchors) <= 30
    np.testing.assert_allclose(
        found.view(24, 30, -1)[1:-1, 1:-1].flatten(0, 1), expected / expected.sum(1, keepdims=True), atol=1e-3
    )
    assert_close(operator.to_dense(), found / found.sum(0) @ found.T)
    assert_close(operator(torch.ones(720)), torch.ones(720))


@pytest.mark.parametrize("recipe", RECIPES, ids=lambda recipe: type(recipe).__name__)
def test_every_affinity_serves_both_solvers(recipe):
    operator = pickle.loads(pickle.dumps(NormalizedAffinity(affinity(recipe))))
    dense = operator.to_dense()
    assert_close(dense, dense.T)
    values, vectors = top_eigenpairs(operator, 5)
    assert_close(values, torch.linalg.eigvalsh(dense).flip(0)[:5], atol=1e-3, rtol=0)
    assert (dense @ vectors - vectors * values).norm(dim=0).max() < 2e-3

    found = multiplicative_updates(
        operator, torch.rand(720, 3, generator=make_generator(0)) / 15, tol=1e-7, max_iter=5000
    )
    y = found.indicators.double().requires_grad_()
    objective = (y * (y - dense.double() @ y)).sum() + 0.5 * (y.T @ y - torch.eye(3)).square().sum()
    (gradient,) = torch.autograd.grad(objective, y)
    assert (np.diff(found.objectives) <= 0).all()
    assert found.objectives[-1] == pytest.approx(objective.item(), abs=1e-4)
    assert y.min() >= 0
    assert (y * gradient).abs().max() < 1e-4  # complementary slackness


@pytest.mark.parametrize(
    ("kind", "solver"), list(product(["anchors", "nystrom"], ["eigen", "multiplicative"]))
)
def test_predict(kind, solver, stripes, device, seed):
    model = SpectralClustering(3, affinity=kind, solver=solver, device=device, random_state=seed).fit(
        stripes.cube[:12]
    )
    assert (model.predict(stripes.cube[:12]) == model.labels_).mean() > 0.99
    assert (model.predict(stripes.cube[12:17]) == model.labels_[:5]).mean() > 0.95
    assert (model.predict(stripes.cube[20]) == model.labels_[0]).mean() > 0.95
    with pytest.raises(InputError, match="12 bands"):
        model.predict(stripes.cube[..., :5])


def test_the_knn_graph_clusters_but_cannot_predict(stripes, seed):
    model = SpectralClustering(3, affinity="knn", solver="multiplicative", random_state=seed).fit(stripes)
    assert score(model.labels_, stripes.truth).oa == 1
    with pytest.raises(InputError, match="anchors"):
        model.predict(stripes)


@pytest.mark.parametrize("name", ["cluster_in_cluster", "two_spirals", "crescent_moon"])
@pytest.mark.parametrize("solver", ["eigen", "multiplicative"])
@pytest.mark.parametrize(("kind", "n_points"), [("exact", 2000), ("anchors", 2000), ("anchors", 40_000)])
def test_toy_sets(name, solver, kind, n_points, seed):
    scene = toy_scene(name, n_points)
    labels = SpectralClustering(2, affinity=kind, solver=solver, random_state=seed).fit_predict(scene)
    assert score(labels, scene.truth).purity >= 0.97


@pytest.mark.parametrize(("name", "purity", "nmi"), [("samson", 0.91, 0.75), ("jasper_ridge", 0.82, 0.70)])
def test_agc_i_against_table_5(name, purity, nmi, public_scene, seed):
    scene = public_scene(name)
    model = SpectralClustering(scene.truth.max(), solver="multiplicative", random_state=seed)
    scores = score(model.fit_predict(scene), scene.truth)
    assert scores.purity >= purity - 0.05
    assert scores.nmi >= nmi - 0.05


def test_from_a_random_start_the_update_alone_finds_the_classes(public_scene, seed):
    scene = public_scene("samson")
    updated, random = (
        SpectralClustering(3, solver="multiplicative", init=init, random_state=seed).fit(scene)
        for init in ("eigen", "random")
    )
    assert score(random.labels_, scene.truth).purity > 0.9
    assert random.energies_[0] > 10 * updated.energies_[0]
    assert random.energies_[-1] < 1.15 * updated.energies_[-1]


@pytest.mark.parametrize(
    "form",
    [lambda g: g, Affinity, lambda g: 2 * Affinity(g), Graph.to_scipy, lambda g: Affinity(g).to_dense()],
)
def test_a_user_s_own_affinity_decides(form, stripes, seed):
    rows = np.indices((24, 30))[0].ravel() // 8  # across the stripes, so the spectra cannot tell
    graph = knn_graph(rows[:, None] + np.random.default_rng(0).normal(0, 0.05, (720, 3)), 10)
    labels = SpectralClustering(3, affinity=form(graph), random_state=seed).fit_predict(stripes)
    assert score(labels.ravel(), rows + 1).oa == 1
    with pytest.raises(InputError, match="each of 30 valid pixels"):
        SpectralClustering(3, affinity=form(graph)).fit(stripes.cube[0])


def test_the_documented_recipe_works_on_raw_spectra(public_scene, seed):
    scene = public_scene("salinas_a")
    laplacian = Laplacian(knn_graph(scene.cube.reshape(-1, 204), 20), normalization="symmetric")
    labels = kmeans(lobpcg(laplacian, 6).eigenvectors, 6, random_state=seed).labels
    assert score(labels, scene.truth.ravel()).oa >= 0.7


def test_the_converged_update_gives_no_cluster_to_outliers(public_scene, seed):
    scene = public_scene("salinas_a")
    for state in (2 * seed + 3, 2 * seed + 4):
        model = SpectralClustering(6, affinity="nystrom", solver="multiplicative", random_state=state)
        assert score(model.fit_predict(scene), scene.truth).purity > 0.85


def test_half_precision_tiles_keep_three_digits_within_half_the_memory():
    points = torch.rand(1200, 4)
    x = torch.rand(1200, 2)
    kernel = GaussianKernel(points, memory_budget=2_500_000, compress=True)
    torch.testing.assert_close(
        kernel(x), torch.exp(-(torch.cdist(points, points) ** 2)) @ x, rtol=1e-3, atol=0
    )
    assert 0 < sum(tile.nbytes for tile in kernel._stored) <= 2_500_000


def test_updates_through_an_approximation_meet_the_exact_conditions_with_few_exact_products():
    generator = torch.Generator().manual_seed(0)
    products = []
    points = torch.randn(300, 2, generator=generator) + 3 * (torch.arange(300) % 3)[:, None]
    exact = NormalizedAffinity(GaussianKernel(points))
    values, vectors = torch.linalg.eigh(dense := exact.to_dense())
    part = vectors[:, -12:] * values[-12:] @ vectors[:, -12:].T
    exact.register_forward_hook(lambda *_: products.append(1))
    found = multiplicative_updates(exact, torch.rand(300, 3, generator=generator) / 10, approximation=part)
    y = found.indicators
    objective = torch.trace(y.T @ (y - dense @ y)) + (y.T @ y - torch.eye(3)).square().sum() / 2
    assert torch.minimum(y, y @ y.T @ y - dense @ y).square().sum() <= 1.1e-4 * objective
    assert 0 < len(products) < found.iterations / 5
