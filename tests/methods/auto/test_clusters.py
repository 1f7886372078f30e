"""The default method with no answers."""

import numpy as np
import pytest
from support.scenes import striped_scene

from experiments import steadiness, suite
from hsigraph import DataWarning, InputError
from hsigraph.datasets import corrupt, synthetic_scene
from hsigraph.methods import Auto, KMeans
from hsigraph.metrics import score

SCENE = synthetic_scene(70, 64, n_bands=30, patch_scale=5)


@pytest.fixture(scope="module")
def fitted(seed):
    return Auto(5, random_state=seed).fit(SCENE)


@pytest.mark.parametrize(
    ("name", "baseline"),
    [
        ("salinas_a", 0.81),
        ("indian_pines", 0.41),
        ("samson", 0.89),
        ("pancreas_imc", 0.49),
    ],
)
def test_keeps_up_with_the_better_of_kmeans_and_a_gaussian_mixture(name, baseline, public_scene, seed):
    scene = public_scene(name)
    maps = (Auto(suite.class_count(scene), random_state=3 * seed + i).fit_predict(scene) for i in range(3))
    assert np.median([score(labels, scene.truth).oa for labels in maps]) > baseline - 0.08


def test_on_a_table_it_gains_over_kmeans(public_scene, seed):
    scene = public_scene("ftir_collagen_table")
    count = suite.class_count(scene)
    plain = score(KMeans(count, random_state=seed).fit_predict(scene), scene.truth)
    ours = score(Auto(count, random_state=seed).fit_predict(scene), scene.truth)
    assert ours.oa > plain.oa + 0.05


@pytest.mark.parametrize("name", suite.IMAGES[:13])
def test_a_material_has_one_label_wherever_it_lies(name, public_scene, seed):
    scene = public_scene(name)
    labels = Auto(suite.class_count(scene), random_state=seed).fit_predict(
        np.vstack([scene.cube, scene.cube])
    )
    assert np.equal(*np.vsplit(labels, 2)).mean() >= 0.97


def scatter(labels):
    """The mean squared distance on the ground from a pixel to the centre of its cluster."""
    clusters = (np.argwhere(labels == label) for label in np.unique(labels))
    return sum(len(positions) * positions.var(0).sum() for positions in clusters) / labels.size


def test_location_makes_regions(public_scene, seed):
    scene = public_scene("indian_pines")
    gains = []
    for state in (2 * seed, 2 * seed + 1):
        materials = Auto(16, random_state=state).fit_predict(scene)
        regions = Auto(16, use_location=True, random_state=state).fit_predict(scene)
        assert scatter(regions) < scatter(materials) / 3
        gains.append(score(regions, scene.truth).oa - score(materials, scene.truth).oa)
    assert np.mean(gains) > 0.05


def test_small_distinct_materials_come_before_the_halves_of_a_large_one(seed):
    rng = np.random.default_rng(0)
    truth = np.zeros((120, 120), int)
    truth[:, 70:], truth[20:30, 20:30], truth[90:100, 95:105] = 1, 2, 3
    shading = np.linspace(0.85, 1.15, 120)[:, None, None]
    cube = rng.uniform(0.3, 1, (4, 10))[truth] * shading + 0.03 * rng.standard_normal((120, 120, 10))
    assert score(Auto(4, random_state=seed).fit_predict(cube), truth + 1).aa > 0.97


def test_neighbours_inform_each_other(seed):
    noisy = striped_scene(40, 60, 8, noise=0.35)
    alone = Auto(3, random_state=seed).fit_predict(noisy.cube.reshape(-1, 8))
    assert score(alone, noisy.truth.ravel()).oa < 0.9
    assert score(Auto(3, random_state=seed).fit_predict(noisy), noisy.truth).oa > 0.95


@pytest.mark.parametrize(("n_classes", "bands"), [(4, 3), (7, 3), (2, 40), (4, 40), (7, 40)])
def test_finds_the_count(n_classes, bands, seed):
    scene = striped_scene(40, 56, bands, n_classes)
    method = Auto(random_state=seed).fit(scene)
    assert score(method.labels_, scene.truth).oa > 0.98
    assert method.likely_counts_[0] == method.n_clusters_
    assert len(set(method.likely_counts_)) == 3


def test_two_materials_in_three_bands_are_among_the_likeliest_counts(seed):
    # About one seed in twelve ranks 6 first here.
    scene = striped_scene(40, 56, 3, 2)
    method = Auto(random_state=seed).fit(scene)
    assert 2 in method.likely_counts_[:2]
    assert score(method.labels_at(2), scene.truth).oa > 0.98


def test_bands_of_pure_noise_and_missing_pixels_do_little_harm(seed):
    noise = np.random.default_rng(0).standard_normal((70, 64, 10))
    cube = np.dstack([corrupt(SCENE, removed=0.4).cube, noise, 0 * noise])
    assert score(Auto(5, random_state=seed).fit_predict(cube), SCENE.truth).oa > 0.9


def test_many_bands_and_few_distinct_spectra(seed):
    scene = striped_scene(12, 15, 600, noise=0)
    with pytest.warns(DataWarning, match="too alike for 5"):
        assert score(Auto(5, random_state=seed).fit_predict(scene), scene.truth).oa == 1


@pytest.mark.parametrize("count", [1, 30, 90])
def test_it_makes_as_many_clusters_as_asked(count, seed):
    assert len(np.unique(Auto(count, random_state=seed).fit_predict(SCENE))) == count


def test_wrong_pixels_are_less_confident(fitted):
    sure = fitted.confidence_ > np.quantile(fitted.confidence_, 0.2)
    errors = [1 - score(fitted.labels_, SCENE.truth * part).oa for part in (sure, ~sure)]
    assert errors[1] > 10 * errors[0] + 0.05


def test_maps_at_every_count_are_nested_and_keep_their_labels(fitted):
    np.testing.assert_array_equal(fitted.labels_at(5), fitted.labels_)
    for count in range(1, 51):
        coarse, fine = fitted.labels_at(count), fitted.labels_at(count + 1)
        assert set(fine[fine != coarse]) == {count}
        assert set(coarse[fine != coarse]) == {fitted.tree_[count, 0]}
    with pytest.raises(InputError, match="goes down to 64"):
        fitted.labels_at(65)


@pytest.mark.parametrize("fitted_count", [2, 12])
def test_the_materials_lie_in_the_tree_above_or_below_the_fit(fitted_count, seed):
    scene = striped_scene(40, 60, 20, 6)
    scene.cube[0, 0] = np.nan
    labels = Auto(fitted_count, random_state=seed).fit(scene.cube).labels_at(6)
    assert labels[0, 0] == -1
    assert score(labels, scene.truth).oa > 0.98


def test_another_seed_on_the_upside_down_scene_gives_the_same_map(public_scene, seed):
    agreements = []
    for name in ("paviau_table", "s2_slovenia", "houston2013_table", "indian_pines"):
        scene = public_scene(name)
        agreements.append(
            steadiness.agreement(scene, Auto(suite.class_count(scene), random_state=seed).fit(scene))
        )
    assert np.mean(agreements) > 0.87


def test_a_speck_of_a_material_gets_the_cluster_that_mixed_edges_would_take(seed):
    assert sum(steadiness.finds_planted_material(5 * seed + trial) for trial in range(5)) >= 4


def test_firmness_tells_materials_from_the_parts_of_one(seed):
    scene = striped_scene(40, 60, 20, 3)
    assert Auto(3, random_state=seed).fit(scene).firmness_.min() > 0.95
    assert Auto(7, random_state=seed).fit(scene).firmness_.mean() < 0.7
