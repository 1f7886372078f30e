"""Fitted models: tiles, other scenes, and files."""

import json
from pathlib import Path

import numpy as np
import pytest
from support.files import envi

from experiments.benchmark.operations import count
from hsigraph import DataWarning, InputError
from hsigraph.datasets import synthetic_scene
from hsigraph.io import open_scene
from hsigraph.io.containers.raw import INTERLEAVES
from hsigraph.kernels.dispatch import large_work
from hsigraph.methods import Auto, TruthOracle
from hsigraph.metrics import score

SCENE = synthetic_scene(70, 64, n_bands=30, patch_scale=5)
VERSION_1 = Path(__file__).parents[2] / "fixtures/version1"  # written by commit 3ee3eaa
SETTINGS = {
    "materials": {},
    "regions": {"use_location": True},
    "taught": {"oracle": TruthOracle(SCENE.truth), "n_queries": 3},
}

pytestmark = pytest.mark.filterwarnings("error::hsigraph.errors.DataWarning")


@pytest.fixture(scope="module", params=SETTINGS.values(), ids=SETTINGS)
def fitted(request, seed):
    return Auto(5, random_state=seed, **request.param).fit(SCENE)


def test_tiles_leave_no_seams(fitted):
    whole = fitted.predict_maps(SCENE)
    strips = [fitted.predict_maps(SCENE, rows=slice(top, top + 23)) for top in range(0, 70, 23)]
    for parts, expected in zip(zip(*strips, strict=True), whole, strict=True):
        np.testing.assert_allclose(np.concatenate(parts), expected, atol=2e-3)
    np.testing.assert_array_equal(whole.labels, fitted.labels_)
    np.testing.assert_allclose(whole.novelty, fitted.novelty_, atol=2e-3)


def test_copies_of_a_scene_get_the_same_map_wherever_the_tiles_end(seed):
    method = Auto(5, random_state=seed).fit(SCENE)
    framed = np.pad(SCENE.cube, [(0, 1), (0, 1), (0, 0)], constant_values=np.nan)
    confidence = method.predict_maps(np.tile(framed, (4, 9, 1))).confidence
    expected = np.pad(method.confidence_, (0, 1), constant_values=np.nan)
    np.testing.assert_allclose(confidence, np.tile(expected, (4, 9)), atol=2e-3)


def test_a_saved_model_labels_as_before_on_any_device(fitted, tmp_path, device):
    fitted.save(tmp_path / "model")
    loaded = Auto.load(tmp_path / "model", device=device)
    assert loaded.classes_ == fitted.classes_
    assert (loaded.predict(SCENE) == fitted.labels_).mean() > 0.999
    assert (loaded.labels_at(20, SCENE) == fitted.labels_at(20)).mean() > 0.999
    assert (loaded.predict(SCENE.cube[::-1])[::-1] == fitted.labels_).mean() > (
        0.5 if fitted.use_location else 0.999
    )
    with pytest.raises(InputError, match="Give the scene"):
        loaded.labels_at(3)


@pytest.mark.parametrize("form", ["gaussians", "nodes"])
def test_models_of_format_1_give_the_labels_they_gave(form, device):
    model, expected = Auto.load(VERSION_1 / f"{form}.npz", device=device), np.load(VERSION_1 / "expected.npz")
    for scene, cube in (("same", expected["cube"]), ("other", expected["cube"][::-1, 4:])):
        labels, confidence = model.predict_with_confidence(cube)
        np.testing.assert_array_equal(labels, expected[f"{form}_{scene}_labels"])
        np.testing.assert_allclose(confidence, expected[f"{form}_{scene}_confidence"], atol=2e-3)
        np.testing.assert_array_equal(model.predict_maps(cube, rows=slice(20, None)).labels, labels[20:])
    assert model.classes_[0] == ("clay" if form == "gaussians" else None)
    with pytest.raises(InputError, match="Fit it again"):
        model.learner(cube)


def test_newer_and_damaged_files_are_refused(tmp_path):
    np.savez(tmp_path / "newer.npz", header=json.dumps({"format_version": 4}))
    with pytest.raises(InputError, match="newer hsigraph"):
        Auto.load(tmp_path / "newer.npz")
    np.savez(tmp_path / "other.npz", means=np.eye(2))
    with pytest.raises(InputError, match="not a whole"):
        Auto.load(tmp_path / "other.npz")


def test_other_sensors_and_units_are_noticed(fitted):
    with pytest.raises(InputError, match="30 bands"):
        fitted.predict(SCENE.cube[..., :9])
    with pytest.warns(DataWarning) as caught:
        fitted.predict(SCENE.cube * 1e4)
    assert "units" in str(caught[0].message)


def test_a_material_that_the_model_never_saw_is_novel(seed):
    unseen = np.isin(SCENE.truth, [2, 4])
    model = Auto(3, random_state=seed).fit(np.where(unseen[..., None], np.nan, SCENE.cube))
    assert np.mean(model.novelty_[~unseen] > 1) <= 0.021
    with pytest.warns(DataWarning, match="unlike every cluster"):
        novel = model.predict_maps(SCENE).novelty > 1
    assert novel[unseen].mean() > 0.8
    assert novel[~unseen].mean() < 0.1


def test_an_absorption_outside_the_fitted_subspace_is_novel(seed, tmp_path):
    cube = synthetic_scene(50, 50, n_bands=120).cube
    model = Auto(5, random_state=seed).fit(cube)
    model.save(tmp_path / "model.npz")
    with np.load(tmp_path / "model.npz") as stored:
        basis = stored["denoiser.basis"]
        absorption = -np.eye(120)[58:64].sum(0)
        outside_the_basis = (absorption - basis @ (absorption @ basis)) / stored["denoiser.band_scale"]
    changed = cube.copy()
    changed[10, 10] += 8 * outside_the_basis
    assert 2 * max(model.novelty_[10, 10], 1) < model.predict_maps(changed).novelty[10, 10]


def test_a_file_is_fitted_on_a_sample_and_never_read_whole(tmp_path, monkeypatch, seed):
    scene = synthetic_scene(620, 250, n_bands=12, patch_scale=15)
    envi(tmp_path / "a.hdr", np.dstack([scene.cube, np.full((620, 250), np.nan, np.float32)]))
    source, sizes = open_scene(tmp_path / "a.hdr"), []
    window = type(source).window
    monkeypatch.setattr(
        type(source), "window", lambda *args: sizes.append((part := window(*args)).valid.size) or part
    )
    with pytest.warns(DataWarning, match="Dropped 1"):
        model = Auto(5, answers={(33, 21): "mine"}, random_state=seed).fit(source)
    assert max(sizes) < 620 * 250 / 2
    assert score(model.labels_, scene.truth).oa > 0.93
    assert (model.labels_[scene.truth == scene.truth[33, 21]] == model.classes_.index("mine")).mean() > 0.8


@pytest.mark.parametrize("interleave", ["bil", "bip", "bsq"])
def test_kernels_on_stored_integers_agree_with_plain_torch_on_floats(tmp_path, interleave, device, seed):
    stored = (synthetic_scene(30, 70, n_bands=20).cube * 5000).astype(">i2")
    stored[3, 4, 5] = stored[9, 9, 0] = -1  # the second is in a bad band
    stored.transpose(INTERLEAVES[interleave]).tofile(tmp_path / "a.img")
    entries = f"samples=70\nlines=30\nbands=20\ndata type=2\nbyte order=1\ninterleave={interleave}"
    entries += "\ndata ignore value=-1"
    entries += (
        f"\nbbl={{0{',1' * 19}}}\ndata gain values={{2{',2' * 19}}}\ndata offset values={{900{',900' * 19}}}"
    )
    (tmp_path / "a.hdr").write_text(f"ENVI\n{entries}\n")
    source = open_scene(tmp_path / "a.hdr")
    method = Auto(4, device=device, random_state=seed).fit(source.read())
    with large_work():
        maps = method.predict_maps(source)
    assert np.argwhere(maps.labels < 0).tolist() == [[3, 4]]
    assert (maps.labels == method.labels_).mean() > 0.999
    np.testing.assert_allclose(maps.novelty, method.novelty_, atol=0.01)


def test_a_fit_launches_few_operations_and_seldom_waits(public_scene, seed):
    counts = count(Auto(6, device="cpu", random_state=seed), public_scene("salinas_a"))
    assert 1000 < counts.operations.total() <= 10_000
    assert 5 < counts.waits.total() <= 100
