from dataclasses import replace

import numpy as np
import pytest
import torch
from scipy.optimize import nnls
from support.scenes import striped_scene

from experiments.benchmark.operations import count
from hsigraph import InputError
from hsigraph.datasets import corrupt, synthetic_scene
from hsigraph.methods import H2NMF, KMeans, NLTVLinear, NLTVQuadratic, SphericalKMeans
from hsigraph.metrics import score
from hsigraph.solvers.nmf import nmf


def accuracy(method, scene):
    return score(method.fit_predict(scene), scene.truth).oa


def test_quadratic_model_recovers_from_two_centroids_in_one_class():
    scene = striped_scene(n_classes=2, noise=0.1)
    # Equally far from the other class, which the nearest centroid therefore cuts in two.
    first = scene.cube[:, :15].mean((0, 1))
    other = scene.cube[:, 15:].mean((0, 1))
    sideways = np.linalg.svd([first, other])[2][-1]
    init = first + 0.02 * np.outer([1, -1], sideways)
    assert accuracy(NLTVLinear(2, init=init, max_iter=1), scene) < 0.9
    assert accuracy(NLTVQuadratic(2, init=init, max_iter=2), scene) > 0.99


def test_some_centroids_given_and_the_last_found(stripes, seed):
    model = NLTVQuadratic(3, init=stripes.cube[0, [25, 0]], random_state=seed).fit(stripes)
    assert model.labels_[5, [25, 0, 15]].tolist() == [0, 1, 2]
    np.testing.assert_allclose(model.memberships_.sum(2), 1, atol=1e-4)
    np.testing.assert_allclose(model.cluster_centers_[2], stripes.cube[model.labels_ == 2].mean(0), rtol=1e-4)


@pytest.mark.parametrize("init", ["random", "k-means++", "kmeans", "h2nmf"])
def test_every_start(init, stripes, seed):
    assert accuracy(NLTVQuadratic(3, init=init, random_state=seed), stripes) > 0.99


def test_an_empty_cluster_restarts(stripes):
    init = np.stack([stripes.cube[0, 0], stripes.cube[0, 15], -stripes.cube[0, 0]])
    assert accuracy(NLTVLinear(3, init=init), stripes) > 0.99


def test_chosen_weights_can_be_given_back(stripes):
    chosen = NLTVLinear(3, random_state=0).fit(stripes)
    given = NLTVLinear(
        3,
        fidelity=chosen.fidelity_,
        euclidean_weight=chosen.euclidean_weight_,
        fidelity_ratio=1,
        random_state=0,
    )
    np.testing.assert_allclose(given.fit(stripes).energies_, chosen.energies_, rtol=1e-5)


def test_bad_start(stripes):
    with pytest.raises(InputError, match="12 bands"):
        NLTVLinear(3, init=np.ones((2, 5))).fit(stripes)


def test_salinas_a(public_scene, seed):
    scene = public_scene("salinas_a")
    start, linear, quadratic = (
        np.mean([accuracy(method(6, random_state=5 * seed + draw), scene) for draw in range(5)])
        for method in (KMeans, NLTVLinear, NLTVQuadratic)
    )
    assert linear >= 0.82
    assert linear > start
    assert quadratic >= 0.80


def without_the_defective_pixel(scene):
    valid = scene.valid.copy()
    valid[12, 14] = False
    return replace(scene, valid=valid)


def test_the_quadratic_model_owes_nothing_to_a_defective_pixel(public_scene, seed):
    scene = public_scene("salinas_a")
    scenes = (scene, without_the_defective_pixel(scene))
    whole, sound = (NLTVQuadratic(6, random_state=seed).fit(part) for part in scenes)
    assert score(sound.labels_, scenes[1].truth * scenes[1].valid).oa >= 0.80
    assert 0.5 < whole.fidelity_ / sound.fidelity_ < 2


def test_the_quadratic_model_launches_few_operations(public_scene, seed):
    counts = count(NLTVQuadratic(6, device="cpu", random_state=seed), public_scene("salinas_a"))
    assert counts.operations.total() <= 9000


def test_the_linear_model_keeps_the_brightness_that_parts_a_towns_materials(public_scene, seed):
    scene = public_scene("pavia_university")
    scene = replace(
        scene, cube=scene.cube[::3, ::3], valid=scene.valid[::3, ::3], truth=scene.truth[::3, ::3]
    )
    default, papers = (NLTVLinear(9, random_state=seed, **given) for given in ({}, {"euclidean_ratio": 0.1}))
    assert accuracy(default, scene) > accuracy(papers, scene) + 0.03


def test_noise_takes_no_cluster(public_scene, seed):
    noisy = [corrupt(public_scene("salinas_a"), noise=0.1, random_state=draw) for draw in range(2)]
    assert np.mean([accuracy(NLTVQuadratic(6, random_state=seed), scene) for scene in noisy]) >= 0.7


def test_both_models_beat_the_baselines_on_the_synthetic_scene(seed):
    scene = synthetic_scene(100, 100)
    scores = [
        accuracy(method(5, random_state=seed), scene) for method in (KMeans, H2NMF, NLTVLinear, NLTVQuadratic)
    ]
    assert min(scores[2:]) > max(scores[:2])


def test_synthetic_scene_has_the_noise_asked_for():
    clean, noisy = (synthetic_scene(40, 50, n_bands=30, snr=snr).cube for snr in (None, 20))
    assert 10 * np.log10(np.square(clean).mean() / np.square(noisy - clean).mean()) == pytest.approx(
        20, abs=0.1
    )
    assert np.linalg.matrix_rank(clean.reshape(-1, 30), rtol=1e-6) > 5  # more than linear mixing gives


def test_spherical_kmeans_ignores_brightness(stripes, seed):
    cube = stripes.cube * np.random.default_rng(0).uniform(0.1, 10, (24, 30, 1))
    assert score(SphericalKMeans(3, random_state=seed).fit_predict(cube), stripes.truth).oa == 1


def test_nmf_abundances_are_least_squares_ones():
    x = torch.tensor(np.random.default_rng(0).random((40, 6)))
    found = nmf(x, x[:3], tol=1e-12, max_iter=2000)
    np.testing.assert_allclose(found.abundances, [nnls(found.endmembers.T, row)[0] for row in x], atol=1e-4)
