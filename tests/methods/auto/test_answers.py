"""The default method with a few answers. Scores are by name: nothing is matched."""

import numpy as np
import pytest

from hsigraph import InputError
from hsigraph.datasets import synthetic_scene
from hsigraph.methods import Auto, TruthOracle
from hsigraph.metrics import score

SCENE = synthetic_scene(70, 64, n_bands=30, patch_scale=5)


def named(classes, labels):
    return np.array([name or 0 for name in classes])[labels]


@pytest.fixture(scope="module")
def fitted(seed):
    return Auto(5, random_state=seed).fit(SCENE)


def test_proposals_cover_the_classes_and_answers_name_them(device, seed):
    proposed = Auto(5, n_queries=12, device=device, random_state=seed).fit(SCENE).proposed_
    answers = {(row, col): SCENE.truth[row, col] for row, col in proposed}
    model = Auto(5, answers=answers, n_queries=3, device=device, random_state=seed).fit(SCENE)
    assert len(answers) == 12
    assert (named(model.classes_, model.labels_) == SCENE.truth).mean() > 0.93
    assert not set(answers) & set(map(tuple, model.proposed_))


@pytest.mark.parametrize(
    ("name", "oa_gain", "least_oa", "least_aa"),
    [("indian_pines", 0.2, 0.72, 0.65), ("chicken", 0.07, 0.95, 0.78)],
)
def test_five_answers_a_class(name, oa_gain, least_oa, least_aa, public_scene, seed):
    scene = public_scene(name)
    count, labelled = scene.truth.max(), scene.truth > 0
    model = Auto(count, oracle=TruthOracle(scene.truth), n_queries=5 * count, random_state=seed).fit(scene)
    right, truth = (named(model.classes_, model.labels_) == scene.truth)[labelled], scene.truth[labelled]
    assert len(model.queries_) == 5 * count
    # The clusters alone are even given their best names.
    untaught = score(Auto(count, random_state=seed).fit_predict(scene), scene.truth)
    assert right.mean() > untaught.oa + oa_gain
    assert right.mean() > least_oa
    assert np.mean([right[truth == c].mean() for c in range(1, count + 1)]) > least_aa
    least_confident = model.confidence_[labelled].argsort()[: len(right) // 5]
    assert (~right[least_confident]).sum() > 0.4 * (~right).sum()


def test_queries_find_a_class_of_nine_pixels(seed):
    cube, truth = SCENE.cube.copy(), SCENE.truth.copy()
    cube[30:33, 30:33], truth[30:33, 30:33] = cube[30:33, 30:33, ::-1], 9
    model = Auto(3, oracle=TruthOracle(truth), n_queries=15, random_state=seed).fit(cube)
    np.testing.assert_array_equal(named(model.classes_, model.labels_) == 9, truth == 9)


def test_a_few_wrong_answers_do_little_harm(fitted):
    learner = fitted.learner(SCENE)
    rows, cols = np.random.default_rng(0).integers(64, size=(2, 40))
    for number, (row, col) in enumerate(zip(rows, cols, strict=True)):
        learner.answer(row, col, (SCENE.truth[row, col] - (number % 10 > 0)) % 5 + 1)
    names = named(learner.classes, learner.predict().labels)
    assert (names == SCENE.truth).mean() > 0.88
    assert names[rows[0], cols[0]] == learner.answers[rows[0], cols[0]]


def test_an_answer_that_the_others_contradict_counts_for_less():
    table = np.c_[np.r_[np.linspace(1, 1.1, 100), np.linspace(3, 3.1, 100)], np.ones(200)]
    learner = Auto(2, random_state=0).fit(table).learner(table)
    learner.answer_all({(row, 0): "clay" for row in (10, 30, 70, 90)} | {(50, 0): "sand", (150, 0): "sand"})
    assert np.flatnonzero(named(learner.classes, learner.predict().labels)[:100] == "sand").tolist() == [50]


def test_one_answer_names_its_cluster_and_forgetting_restores_the_map(fitted):
    learner = fitted.learner(SCENE)
    [(row, col)] = learner.ask()
    learner.answer(row, col, "clay")
    assert learner.classes == ["clay", None, None, None, None]
    np.testing.assert_array_equal(learner.predict().labels == 0, fitted.labels_ == fitted.labels_[row, col])
    assert learner.ask() != [(row, col)]
    learner.forget(row, col)
    np.testing.assert_array_equal(learner.predict().labels, fitted.labels_)
    assert learner.ask() == [(row, col)]
    learner.skip(row, col)
    assert learner.ask() != [(row, col)]


@pytest.mark.parametrize("copies", [1, 6], ids=["whole", "sampled"])
def test_windows_and_the_saved_model_agree_with_the_whole_map(fitted, copies, tmp_path):
    cube = np.tile(SCENE.cube, (copies, copies, 1))
    truth = np.tile(SCENE.truth, (copies, copies))
    fitted.save(tmp_path / "plain.npz")
    learner = Auto.load(tmp_path / "plain.npz").learner(cube)
    learner.answer(13, 41, truth[13, 41])
    assert len(learner.consult(TruthOracle(truth), 20)[0]) == 20
    whole = learner.predict().labels
    assert (named(learner.classes, whole) == truth).mean() > 0.93
    np.testing.assert_array_equal(learner.predict(slice(10, 30), slice(35, None)).labels, whole[10:30, 35:])
    learner.save(tmp_path / "taught.npz")
    taught = Auto.load(tmp_path / "taught.npz")
    assert taught.classes_ == learner.classes
    assert (taught.predict(cube) == whole).mean() > 0.995


def test_a_table_takes_answers(seed):
    table, truth = SCENE.cube.reshape(-1, 30), SCENE.truth.reshape(-1, 1)
    model = Auto(5, oracle=TruthOracle(truth), n_queries=25, random_state=seed).fit(table)
    assert (named(model.classes_, model.labels_) == truth[:, 0]).mean() > 0.9


def test_skips_soon_lead_to_the_few_pixels_that_can_be_answered(public_scene):
    scene = public_scene("s2_carson")  # one pixel in 500 is labelled
    model = Auto(6, oracle=TruthOracle(scene.truth), n_queries=8, random_state=2).fit(scene)
    assert len(model.queries_) == 8


def test_an_oracle_that_never_answers_is_given_up_on():
    model = Auto(5, oracle=lambda row, col: None, n_queries=4, random_state=0).fit(SCENE)
    assert (model.queries_.shape, model.n_unanswered_, model.classes_) == ((0, 2), 70 * 64, [None] * 5)


@pytest.mark.parametrize("position", [(0, 0), (70, 3), (-1, 3), (2.5, 3)])
def test_an_answer_must_lie_on_a_valid_pixel(fitted, position):
    cube = SCENE.cube.copy()
    cube[0, 0] = np.nan
    learner = fitted.learner(cube)
    with pytest.raises(InputError, match="not on a valid pixel"):
        learner.answer(*position, "clay")
    assert not learner.answers
