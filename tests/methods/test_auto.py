import json

import numpy as np
import pytest
import torch
from support.files import envi
from support.methods import METHODS
from support.scenes import striped_scene

from hsigraph import DataWarning, InputError, runtime
from hsigraph.datasets import corrupt, synthetic_scene
from hsigraph.graphs.superpixels import superpixels
from hsigraph.io import open_scene
from hsigraph.methods import Auto, TruthOracle
from hsigraph.methods.auto import estimator, sampling
from hsigraph.methods.auto.consensus import without_mixtures
from hsigraph.metrics import score

SCENE = synthetic_scene(70, 64, n_bands=30, patch_scale=5)


@pytest.fixture(scope="module", params=[5, 24], ids=["distinct", "overlapping"])
def fitted(request):
    model = Auto(request.param, random_state=0).fit(SCENE)
    assert (model._model.whiteners is None) == (request.param == 24)
    return model


@pytest.mark.parametrize(
    ("name", "least"),
    [("salinas_a", 0.84), ("indian_pines", 0.515), ("samson", 0.887), ("jasper_ridge", 0.768)],
)
def test_at_least_the_best_stock_baseline(name, least, public_scene):
    scene = public_scene(name)
    assert (
        score(Auto(len(set(scene.truth.flat) - {0}), random_state=0).fit_predict(scene), scene.truth).oa
        >= least
    )


@pytest.mark.parametrize("n_classes", [2, 4, 7])
@pytest.mark.parametrize("bands", [3, 40])
def test_finds_the_count(n_classes, bands):
    scene = striped_scene(40, 56, bands, n_classes)
    assert score(Auto(random_state=0).fit_predict(scene), scene.truth).oa > 0.98


def test_bands_of_pure_noise_and_missing_pixels_do_little_harm():
    noise = np.random.default_rng(0).standard_normal((70, 64, 10))
    cube = np.dstack([corrupt(SCENE, removed=0.4).cube, noise, 0 * noise])
    assert score(Auto(5, random_state=0).fit_predict(cube), SCENE.truth).oa > 0.93


def test_wrong_pixels_are_less_confident():
    model = Auto(5, random_state=0).fit(SCENE)
    sure = model.confidence_ > np.quantile(model.confidence_, 0.2)
    assert score(model.labels_, SCENE.truth * sure).oa > score(model.labels_, SCENE.truth * ~sure).oa + 0.05


def test_tiles_leave_no_seams(fitted, monkeypatch):
    monkeypatch.setattr(estimator, "_TILE_SIDE", 23)
    labels, confidence = fitted.predict_with_confidence(SCENE)
    np.testing.assert_array_equal(labels, fitted.labels_)
    np.testing.assert_allclose(confidence, fitted.confidence_, atol=2e-3)


def test_a_saved_model_labels_as_before_on_any_device(fitted, tmp_path, device):
    fitted.save(tmp_path / "model")
    loaded = Auto.load(tmp_path / "model", device=device)
    assert (loaded.predict(SCENE) == fitted.labels_).mean() > 0.999
    assert (loaded.predict(SCENE.cube[::-1])[::-1] == fitted.labels_).mean() > (
        0.99 if fitted.n_clusters == 5 else 0.5
    )


def test_a_model_of_format_1_still_opens(tmp_path):
    """Written out by hand, so that a change to ``save`` cannot change it too."""
    about = {
        "bands": [0, 1],
        "n_file_bands": 2,
        "wavelengths": None,
        "typical_value": 1,
        "fingerprint": "",
        "classes": ["a", None],
    }
    numbers = {
        "contrast": 1.0,
        "n_steps": 0,
        "whiteners": None,
        "places": None,
        "place_scale": 0.0,
        "brightness": 1,
    }
    arrays = {
        "means": np.eye(2),
        "votes": np.eye(2),
        "band_scale": np.ones(2),
        "mean": np.zeros(2),
        "axes": np.eye(2),
    }
    for version in (1, 2):
        header = {"format": "hsigraph.auto", "format_version": version, "numbers": numbers, "about": about}
        np.savez(tmp_path / f"{version}.npz", header=json.dumps(header), **arrays)
    assert Auto.load(tmp_path / "1.npz").predict([[0, 2], [1, 0.1]]).tolist() == [1, 0]
    with pytest.raises(InputError, match="newer"):
        Auto.load(tmp_path / "2.npz")
    np.savez(tmp_path / "other.npz", **arrays)
    with pytest.raises(InputError, match="not a whole"):
        Auto.load(tmp_path / "other.npz")


def test_other_sensors_and_units_are_noticed(fitted):
    with pytest.raises(InputError, match="30 bands"):
        fitted.predict(SCENE.cube[..., :9])
    with pytest.warns(DataWarning, match="units"):
        fitted.predict(SCENE.cube * 1e4)


def test_a_file_is_fitted_on_a_sample_and_never_read_whole(tmp_path, monkeypatch):
    envi(tmp_path / "a.hdr", np.dstack([SCENE.cube, np.full((70, 64), np.nan, np.float32)]))
    source, sizes = open_scene(tmp_path / "a.hdr"), []
    window = type(source).window
    monkeypatch.setattr(
        type(source), "window", lambda *args: sizes.append((part := window(*args)).valid.size) or part
    )
    monkeypatch.setattr(estimator, "_TILE_SIDE", 32)
    monkeypatch.setattr(sampling, "_FITTED_PIXELS", 1200)
    with pytest.warns(DataWarning, match="Dropped 1"):
        model = Auto(5, answers={(33, 21): "mine"}, random_state=0).fit(source)
    assert max(sizes) < 70 * 64 / 2
    assert score(model.labels_, SCENE.truth).oa > 0.93
    assert (model.labels_[SCENE.truth == SCENE.truth[33, 21]] == model.classes_.index("mine")).mean() > 0.8


def test_proposals_cover_the_classes_and_answers_name_them(device):
    proposed = Auto(5, n_queries=12, device=device, random_state=0).fit(SCENE).proposed_
    answers = {(row, col): SCENE.truth[row, col] for row, col in proposed}
    model = Auto(5, answers=answers, n_queries=3, device=device, random_state=0).fit(SCENE)
    assert len(answers) == 12
    assert (np.array(model.classes_)[model.labels_] == SCENE.truth).mean() > 0.93
    assert not set(answers) & set(map(tuple, model.proposed_))


def test_five_answers_a_class_on_indian_pines(public_scene):
    scene = public_scene("indian_pines")
    model = Auto(16, oracle=TruthOracle(scene.truth), n_queries=80, random_state=0).fit(scene)
    assert len(model.queries_) == 80
    assert score(model.labels_, scene.truth).oa > 0.78


def test_a_blend_is_dropped_before_a_small_material():
    means = torch.tensor([[0.0, 0], [10, 0], [4, 0], [5, 3]])
    assert without_mixtures(torch.eye(4), means, torch.tensor([9.0, 9, 9, 1]), 3).argmax(1).tolist() == [
        0,
        1,
        0,
        2,
    ]


def test_superpixels_are_connected_and_keep_edges():
    features = torch.arange(400).div(100, rounding_mode="floor")[:, None] % 2 * 1.0
    region = superpixels(features, torch.arange(399), torch.arange(1, 400), 4)
    assert region.unique_consecutive(return_counts=True)[1].tolist() == [100] * 4


@pytest.mark.parametrize("name", ["dlss", "nltv_linear", "nec", "apgl", "kmeans"])
def test_a_method_that_would_not_fit_says_so_first(name, monkeypatch):
    monkeypatch.setenv("HSIGRAPH_MEMORY_GB", "0.001")
    assert runtime.free_memory() == 0
    cube = np.random.default_rng(0).random((200, 210, 50), np.float32)
    with pytest.raises(InputError, match=r"needs about 0\.\d+ GB.*method=auto"):
        type(METHODS[name])(**METHODS[name].get_params(deep=False)).fit(cube)


def test_many_bands_and_few_distinct_spectra():
    scene = striped_scene(12, 15, 600, noise=0)
    with pytest.warns(DataWarning, match="too alike for 5"):
        assert score(Auto(5, random_state=0).fit_predict(scene), scene.truth).oa == 1


def test_location_is_left_out_of_a_fine_grained_scene_or_on_request():
    fine = synthetic_scene(90, 90, n_bands=30, n_materials=12, patch_scale=1.5)
    assert score(Auto(12, random_state=0).fit_predict(fine), fine.truth).oa > 0.8
    model = Auto(24, use_location=False, random_state=0).fit(SCENE)
    assert (model.predict(SCENE.cube[::-1])[::-1] == model.labels_).mean() > 0.99
