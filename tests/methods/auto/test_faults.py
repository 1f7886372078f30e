"""A sensor's faults are found, told and mended, and real things are left alone."""

import json

import numpy as np
import pytest

from experiments import faults
from hsigraph import DataWarning, Scene
from hsigraph.cli import main
from hsigraph.datasets import synthetic_scene
from hsigraph.methods import Auto
from hsigraph.metrics import score
from hsigraph.models.mending import mended_window, survey

CUBE = synthetic_scene(64, 60, n_bands=60, patch_scale=5).cube
SPECTRUM = CUBE.mean() * (1 + 0.5 * np.sin(np.linspace(0, 7, 60)))
CASES = [
    (faults.hot_values, 5, "hot or dead values"),
    (faults.dead_values, 0.002, "hot or dead values"),
    (faults.spikes, 3, "have spikes"),
    (faults.noisy_bands, 5, "very noisy"),
    (faults.column_gains, 0.15, "Most columns are striped"),
    (faults.detector_gains, 0.15, "Most columns are striped"),
    (faults.column_offsets, 3, "are striped"),
    (faults.bright_columns, 1.5, "are striped"),
    (faults.dead_columns, 0.05, "dead in all bands"),
    (faults.saturation, 0.15, "saturated"),
    (faults.flat_tile_gain, 1.3, "Tiles that meet at column"),
    (faults.smooth_tile_gains, 0.3, "Tiles that meet at row 41, column 43"),
]


def spoilt(*changes, cube=CUBE):
    cube = np.array(cube)
    for spoil, strength in changes:
        spoil(cube, strength, np.random.default_rng(0))
    return cube


def mended(cube, rows=slice(None), cols=slice(None)):
    scene = Scene.from_array(cube, band_axis=-1)
    repairs, notes = survey(scene, scene.bands)
    return mended_window(scene, scene.bands, repairs, rows, cols).cube, " ".join(notes)


@pytest.mark.parametrize(("spoil", "strength", "sentence"), CASES, ids=[case[0].__name__ for case in CASES])
def test_a_fault_is_told_and_mostly_taken_out_whichever_way_up(public_scene, spoil, strength, sentence):
    clean = mended(public_scene("salinas_a").cube)[0]
    cube = spoilt((spoil, strength), cube=clean)
    result, notes = mended(cube)
    assert sentence in notes
    damage = np.linalg.norm(cube - clean)
    level = clean.mean((0, 1)) / result.mean((0, 1)) if "Tiles" in sentence else 1
    assert np.linalg.norm(result * level - clean) < 0.5 * damage
    assert np.linalg.norm(mended(cube[::-1])[0][::-1] - result) < 0.01 * damage


@pytest.mark.parametrize("where", [np.s_[20:24, 30:34], np.s_[:, 30], np.s_[:, 30:33], np.s_[:, 30:]])
@pytest.mark.parametrize("absorption", [1, 0.3])
def test_a_patch_a_road_and_a_straight_field_are_left_alone(where, absorption):
    cube = np.array(CUBE)
    noise = 1 + 0.01 * np.random.default_rng(0).standard_normal(cube[where].shape)
    cube[where] = SPECTRUM * np.where(np.arange(60) == 25, absorption, 1) * noise
    assert mended(cube)[1] == ""


def test_neither_a_copy_below_nor_coarser_pixels_make_a_seam(public_scene):
    cube = public_scene("jasper_ridge").cube
    assert mended(np.concatenate([cube, cube]))[1] == ""
    assert mended(CUBE.repeat(3, 0).repeat(3, 1))[1] == ""


def test_a_material_that_differs_only_by_a_sharp_absorption_survives_the_mending_of_hot_values():
    cube = np.array(CUBE)
    cube[20:30, 20:30, 25] *= 0.3
    result, notes = mended(spoilt((faults.hot_values, 5), cube=cube))
    assert "hot" in notes
    np.testing.assert_allclose(result[20:30, 20:30, 25], cube[20:30, 20:30, 25])


def test_with_few_bands_a_lone_value_is_mended_and_a_bright_patch_is_not():
    cube = np.array(CUBE[..., ::12])
    cube[40:42, 40:42, 1] = cube[10, 10, 2] = 20 * cube.max()
    cube[30, 20] = 0
    result, notes = mended(cube)
    assert "single pixels" in notes
    assert np.argwhere((result != cube).any(2)).tolist() == [[10, 10], [30, 20]]


def test_a_table_is_mended_by_its_bands():
    table = spoilt((faults.hot_values, 5)).reshape(-1, 60)
    assert mended(table)[0].max() < 1.2 * CUBE.max()


def test_a_window_is_mended_as_the_whole_is():
    cube = spoilt((faults.flat_tile_gain, 1.3), (faults.bright_columns, 1.5), (faults.hot_values, 5))
    cube[:, 20:23] = 0
    cube[5, 19] = np.nan
    whole = mended(cube)[0]
    np.testing.assert_allclose(mended(cube, slice(3, 30), slice(20, 22))[0], whole[3:30, 20:22], rtol=1e-4)
    assert np.isnan(whole).any(2).sum() == 1


def test_faults_change_neither_a_fit_nor_what_a_saved_model_says_of_another_scene(tmp_path, seed, device):
    cube = spoilt((faults.spikes, 5), (faults.hot_values, 20), (faults.dead_columns, 0.05))
    clean = Auto(5, device=device, random_state=seed).fit(CUBE)
    method = Auto(5, device=device, random_state=seed).fit(np.concatenate([cube, cube]))
    assert (clean.faults_, len(method.faults_)) == ([], 3)
    assert score(method.labels_[:64], clean.labels_ + 1).oa > 0.95
    assert (method.labels_[:64] == method.labels_[64:]).mean() > 0.99
    clean.save(tmp_path / "model.npz")
    with pytest.warns(DataWarning, match="sensor faults.*dead in all bands"):
        labels = Auto.load(tmp_path / "model.npz", device=device).predict(cube)
    assert (labels == clean.labels_).mean() > 0.97


def test_the_report_and_the_record_tell_of_faults(tmp_path):
    np.save(tmp_path / "cube.npy", spoilt((faults.dead_columns, 0.01)))
    assert main([str(tmp_path / "cube.npy"), "n_clusters=5", f"hydra.run.dir={tmp_path / 'run'}"]) == 0
    [sentence] = json.loads((tmp_path / "run/metrics.json").read_text())["faults"]
    assert sentence in (tmp_path / "run/report.html").read_text()
