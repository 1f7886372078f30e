"""Many answers, corrections, and what a saved model keeps of them."""

import numpy as np
import pytest
from scipy import ndimage

from experiments import teaching_trials as trials
from experiments import training_sets
from hsigraph.datasets import synthetic_scene
from hsigraph.labelled import LabelledPixels
from hsigraph.methods import Auto
from hsigraph.metrics import score_by_name
from hsigraph.models import tiles

SCENE = synthetic_scene(70, 64, n_bands=30, patch_scale=5)


@pytest.fixture(scope="module")
def fitted(seed):
    return Auto(5, random_state=seed).fit(SCENE)


def fields_and_twins():
    """Rows of square fields. Those at the top left and the bottom right are of one material, and far apart."""
    rng = np.random.default_rng(0)
    layout = np.array([[0, 1, 2, 1, 2], [2, 3, 1, 3, 1], [1, 2, 3, 2, 0]])
    fields = np.kron(np.arange(15).reshape(3, 5), np.ones((20, 20), int))
    spectra = rng.uniform(0.2, 1, (4, 12))[layout.ravel()] + 0.06 * rng.standard_normal((15, 12))
    spectra[14] = spectra[0]
    return spectra[fields] + 0.004 * rng.standard_normal((60, 100, 12)), fields


def test_a_tenth_of_indian_pines_maps_the_rest(public_scene, seed):
    scene = public_scene("indian_pines")
    taught, scored = training_sets.a_tenth(scene.truth, seed)
    method = Auto(answers=trials.labelled_pixels(scene.truth, taught), random_state=seed).fit(scene)
    assert score_by_name(method.labels_, scene.truth * scored, method.classes_)[0] >= 0.975
    np.testing.assert_array_equal(np.array(method.classes_)[method.labels_][taught], scene.truth[taught])


def test_painting_the_top_of_each_field_beats_an_svm(public_scene, seed, tmp_path):
    scene = public_scene("indian_pines")
    viewer = trials.open_viewer(scene, seed, tmp_path)
    trials.name_by_majority(viewer, scene.truth)
    scored = scene.truth > 0
    for pixels, class_id in training_sets.top_thirds(scene.truth):
        viewer.teach(pixels, str(class_id))
        scored[*pixels.T] = False
    svm = trials.of_peer("SVM", scene, (scene.truth > 0) & ~scored, scored)[0]
    assert (trials.mapped(viewer) == scene.truth)[scored].mean() > svm


def test_corrections_mend_a_named_map_and_seldom_harm_it(public_scene, seed, tmp_path):
    scene = public_scene("muufl")
    viewer = trials.open_viewer(scene, seed, tmp_path)
    trials.name_by_majority(viewer, scene.truth)
    accuracies = trials.correct_worst_mistakes(viewer, scene.truth)
    assert accuracies[-1] > accuracies[0] + 0.03
    assert np.count_nonzero(np.diff(accuracies) < -0.01) <= 1


def test_learnt_features_find_a_faint_difference_among_strong_ones(seed):
    rng = np.random.default_rng(0)
    directions = np.linalg.qr(rng.normal(size=(20, 6)))[0].T
    classes = np.arange(1500) % 2
    table = 5 + rng.normal(size=(1500, 5)) @ directions[:5] + 0.1 * classes[:, None] * directions[5]
    table += 0.01 * rng.normal(size=table.shape)
    learner = Auto(4, random_state=seed).fit(table).learner(table)
    learner.answer_all({(row, 0): classes[row] for row in range(200)})
    assert (np.array(learner.classes)[learner.predict().labels] == classes).mean() > 0.95


def test_a_correction_mends_its_field_and_its_twin_and_carries_over_by_likeness(device, seed, tmp_path):
    cube, fields = fields_and_twins()
    learner = Auto(4, device=device, random_state=seed).fit(cube).learner(cube)
    before = learner.predict().labels
    learner.correct([(10, 10)], "clay")
    assert (learner.predict().labels == 0)[fields == 0].mean() > 0.9
    stroke = [(row, col) for row in (9, 10) for col in range(2, 18)]
    learner.correct(stroke, "clay")
    is_clay = learner.predict().labels == learner.classes.index("clay")
    assert is_clay[fields == 0].mean() > 0.95
    assert is_clay[fields == 14].mean() > 0.5
    assert not is_clay[~np.isin(fields, [0, 14])].any()

    learner.save(tmp_path / "model.npz")
    saved = Auto.load(tmp_path / "model.npz", device=device)
    np.testing.assert_array_equal(saved.predict(cube), learner.predict().labels)
    elsewhere = saved.predict(cube[20:]) == saved.classes_.index("clay")
    assert (elsewhere == is_clay[20:]).mean() > 0.995

    for pixel in stroke:
        learner.forget(*pixel)
    np.testing.assert_array_equal(learner.predict().labels, before)


def test_an_example_takes_its_cluster_where_a_correction_takes_a_patch(fitted):
    cluster = fitted.labels_ == 0
    row, col = np.unravel_index(ndimage.distance_transform_cdt(cluster).argmax(), cluster.shape)
    shown, corrected = fitted.learner(SCENE), fitted.learner(SCENE)
    shown.answer(row, col, "clay")
    corrected.correct([(row, col)], "clay")
    assert (shown.predict().labels == 0)[cluster].all()
    assert 10 < (corrected.predict().labels == 0).sum() < 0.7 * cluster.sum()


def test_tiles_of_a_taught_map_have_no_seams(fitted, monkeypatch, tmp_path):
    learner = fitted.learner(SCENE)
    learner.answer_all(trials.labelled_pixels(SCENE.truth, training_sets.a_tenth(SCENE.truth, 0)[0]))
    learner.correct([(31, 31), (32, 32)], 1)
    learner.save(tmp_path / "model.npz")
    monkeypatch.setattr(tiles, "_TILE_ROWS", 32)
    monkeypatch.setattr(tiles, "_TILE_COLS", 32)
    tiled = Auto.load(tmp_path / "model.npz").predict_maps(SCENE)
    np.testing.assert_allclose(tiled.confidence, learner.predict().confidence, atol=2e-3)
    assert (tiled.labels == learner.predict().labels).mean() > 0.999


def test_any_number_of_answers_makes_a_classifier_of_one_size(fitted):
    cube, truth = np.tile(SCENE.cube, (3, 3, 1)), np.tile(SCENE.truth, (3, 3))
    learner = fitted.learner(cube)
    positions = np.argwhere(truth[:140] > 0)
    learner.answer_all(
        LabelledPixels(positions=positions, labels=truth[:140].ravel() - 1, classes=[1, 2, 3, 4, 5])
    )
    assert len(learner.model().classifier.examples) <= 605
    mapped = np.array(learner.classes)[learner.predict().labels]
    np.testing.assert_array_equal(mapped[:140], truth[:140])
    assert (mapped[140:] == truth[140:]).mean() > 0.95


def test_confidence_still_ranks_errors_after_naming_and_one_answer(public_scene, seed, tmp_path):
    scene = public_scene("jasper_ridge")
    viewer = trials.open_viewer(scene, seed, tmp_path)
    trials.name_by_majority(viewer, scene.truth)
    for kind in ("correction", "example"):
        pixel = training_sets.worst_mistake(trials.mapped(viewer), scene.truth)
        viewer.teach([pixel], str(scene.truth[pixel]), kind=kind)
        confidence = np.load(viewer.export() / "confidence.npy")
        assert (confidence > 0.99).mean() < 0.5
        assert (
            trials.ranking_of_errors((trials.mapped(viewer) == scene.truth).ravel(), confidence.ravel()) > 0.7
        )


def test_the_wrong_answers_are_the_contradicted_ones(fitted):
    is_inner = ndimage.minimum_filter(SCENE.truth, 5) == ndimage.maximum_filter(SCENE.truth, 5)
    taught, _ = training_sets.a_few_of_each_class(SCENE.truth * is_inner, 0, 12)
    given = SCENE.truth.copy()
    slips = np.argwhere(taught)[::25]
    given[*slips.T] = given[*slips.T] % 5 + 1
    learner = fitted.learner(SCENE)
    learner.answer_all(trials.labelled_pixels(given, taught))
    assert sorted(learner.contradicted()) == list(map(tuple, slips.tolist()))
