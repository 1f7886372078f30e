"""Unmixing, on mixtures whose fractions and endmembers are known."""

import json
import pickle
from dataclasses import replace

import numpy as np
import pytest
import torch
from scipy.ndimage import gaussian_filter
from sklearn.base import clone
from support.pretend_gpu import pretend_gpu

from experiments import mixtures
from hsigraph import InputError, Scene
from hsigraph.errors import DataWarning
from hsigraph.io import Spectra, open_scene
from hsigraph.methods import NFINDR, VCA, Auto, Unmixer, class_spectra
from hsigraph.methods.unmixing import is_saved_unmixer, recipe
from hsigraph.metrics import score_unmixing
from hsigraph.models import tiles

NM = np.linspace(400, 2400, 50)


def library(count, wavelengths=NM, seed=0):
    """Smooth spectra, each a level with a few bumps."""
    rng = np.random.default_rng(seed)
    centres, heights = rng.uniform(400, 2400, (count, 6, 1)), rng.uniform(0, 0.3, (count, 6, 1))
    return 0.2 + (heights * np.exp(-(((wavelengths - centres) / 200) ** 2))).sum(1)


def mixed(noise=0.02, shape=(40, 44), spectra=None, seed=0):
    """The cube and its fractions: pure fields with soft borders."""
    spectra = library(4) if spectra is None else spectra
    rng = np.random.default_rng(seed)
    fields = gaussian_filter(rng.normal(size=(*shape, len(spectra))), (3, 3, 0))
    fractions = np.exp(8 * fields / fields.std())
    fractions /= fractions.sum(2, keepdims=True)
    return fractions @ spectra + noise * rng.normal(size=(*shape, spectra.shape[1])), fractions


def scores(method, fractions, where=...):
    return score_unmixing(
        abundances=method.abundances_[where],
        true_abundances=fractions[where],
        endmembers=method.endmembers_,
        true_endmembers=library(4),
    )


def test_finds_endmembers_and_fractions_on_every_device(device, seed):
    cube, fractions = mixed()
    method = Unmixer(4, device=device, random_state=seed).fit(cube)
    found = scores(method, fractions)
    assert found.angle < 0.6
    assert found.rmse < 0.02
    np.testing.assert_allclose(method.endmembers_[found.order], library(4), atol=0.02)
    assert method.abundances_.min() >= 0
    np.testing.assert_allclose(method.abundances_.sum(2), 1, atol=1e-5)
    np.testing.assert_array_equal(method.labels_, method.abundances_.argmax(2))
    assert method.residual_.mean() == pytest.approx(0.02, rel=0.1)


def test_deterministic_mode_on_a_gpu_with_a_large_library():
    cube, _ = mixed(shape=(12, 12))
    method = Unmixer(endmembers=library(14), min_fraction=0.1)
    expected = method.fit_transform(cube)
    torch.use_deterministic_algorithms(True)
    try:
        with pretend_gpu() as device:
            found = method.set_params(device=device).fit_transform(cube)
            Unmixer(3, device=device, random_state=0).fit(cube)
    finally:
        torch.use_deterministic_algorithms(False)
    np.testing.assert_allclose(found, expected, atol=1e-3)


@pytest.mark.parametrize("kind", [Unmixer, NFINDR, VCA])
def test_a_table_without_noise_is_recovered(kind, device, seed):
    fractions = np.random.default_rng(0).dirichlet(np.ones(4), 300)
    fractions[:4] = np.eye(4)
    method = kind(4, device=device, random_state=seed).fit(fractions @ library(4))
    assert scores(method, fractions).rmse < 1e-3
    assert method.labels_.shape == (300,)


def test_the_graph_lowers_the_error(seed):
    cube, fractions = mixed(0.05)
    for given in (None, library(4)):
        alone, smoothed = (
            scores(
                Unmixer(4, endmembers=given, smoothing=factor, random_state=seed).fit(cube), fractions
            ).rmse
            for factor in (0, 1)
        )
        assert smoothed < 0.8 * alone


def test_smoothing_spares_a_single_pixel_of_another_material():
    fractions = np.tile([0.4, 0.2, 0.2, 0.2], (20, 20, 1))
    fractions[9, 9] = 0, 0.6, 0.2, 0.2
    cube = fractions @ library(4) + 0.02 * np.random.default_rng(0).normal(size=(20, 20, 50))
    alone, smoothed = (Unmixer(endmembers=library(4), smoothing=s).fit_transform(cube) for s in (0, 1))
    assert smoothed[9, 9, 1] == pytest.approx(alone[9, 9, 1], abs=0.025)
    assert smoothed[:8].std((0, 1)).max() < 0.3 * alone[:8].std((0, 1)).max()


def test_shade_is_divided_out_and_reported(seed):
    cube, fractions = mixed(0.01)
    light = np.random.default_rng(0).uniform(0.6, 1.4, cube.shape[:2])
    method = Unmixer(4, random_state=seed).fit(cube * light[..., None])
    assert scores(method, fractions).rmse < 0.025
    np.testing.assert_allclose(1 - method.shade_, light, atol=0.04)
    method.set_params(endmembers=library(4), shade=False).fit(cube * light[..., None])
    assert scores(method, fractions).rmse > 0.1
    assert not method.shade_.any()


def test_noisy_bands_count_less(seed):
    cube, fractions = mixed(0.01)
    cube[..., ::5] += 0.3 * np.random.default_rng(0).normal(size=(40, 44, 10))
    assert scores(Unmixer(4, random_state=seed).fit(cube), fractions).rmse < 0.02


def test_bad_pixels_take_no_endmember_and_show_in_the_residual(seed):
    cube, fractions = mixed()
    cube[3, :3] = 0
    cube[5, :4] = 30
    cube[7, [7, 9], [20, 30]] = 50
    cube[9, :3] = np.random.default_rng(0).uniform(0, 10, (3, 50))
    is_good = (cube == mixed()[0]).all(2)
    method = Unmixer(4, random_state=seed).fit(cube)
    assert scores(method, fractions, is_good).rmse < 0.02
    assert np.isfinite(method.abundances_).all()
    assert method.residual_[9, :3].min() > 5 * method.residual_[is_good].max()


def test_a_black_background_takes_no_endmember(seed):
    cube, fractions = mixed()
    background = 0.02 * np.random.default_rng(0).normal(size=(80, 44, 50))
    method = Unmixer(4, random_state=seed).fit(
        Scene.from_array(np.concatenate([cube, background]), band_axis=-1)
    )
    assert scores(method, fractions, slice(40)).rmse < 0.025
    assert abs(method.shade_[:40].mean()) < 0.02


def test_spectra_around_zero_are_fitted_without_shade(seed):
    cube, fractions = mixed()
    with pytest.warns(DataWarning, match="no shade is fitted"):
        method = Unmixer(4, random_state=seed).fit(cube - cube.mean((0, 1)))
    assert score_unmixing(abundances=method.abundances_, true_abundances=fractions).rmse < 0.02


@pytest.mark.parametrize("factor", [1e4, 1e-25, 1e25])
def test_units_and_invalid_pixels_do_not_matter(factor):
    cube, _ = mixed(shape=(20, 24))
    expected = Unmixer(4, random_state=0).fit(cube)
    method = clone(expected).fit(np.pad(factor * cube, [(2, 0), (0, 0), (0, 0)], constant_values=np.nan))
    np.testing.assert_allclose(method.abundances_[2:], expected.abundances_, atol=0.02)
    np.testing.assert_allclose(method.residual_[2:] / factor, expected.residual_, rtol=0.05)
    assert np.isnan(method.abundances_[:2]).all()
    assert (method.labels_[:2] == -1).all()


def test_a_fit_changes_nothing_outside(capsys):
    scene = Scene.from_array(mixed(shape=(20, 24))[0])
    cube = scene.cube.copy()
    state = torch.get_rng_state()
    method = Unmixer(4, random_state=0).fit(scene)
    assert torch.equal(torch.get_rng_state(), state)
    assert capsys.readouterr() == ("", "")
    np.testing.assert_array_equal(scene.cube, cube)
    np.testing.assert_array_equal(clone(method).fit_transform(scene), method.abundances_)
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(method)).transform(scene), method.abundances_)


@pytest.mark.filterwarnings("ignore::hsigraph.errors.DataWarning")
@pytest.mark.parametrize("kind", [Unmixer, NFINDR, VCA])
def test_any_small_input_gives_fractions(kind):
    rng = np.random.default_rng(0)
    for _ in range(25):
        rows, cols, bands = rng.integers([1, 2, 1], [9, 9, 7])
        cube = rng.integers(rng.choice([-3, 0]), 4, (rows, cols, bands)).astype(float)
        cube[0, :2, 0] = 5, 6
        count = int(min(rng.integers(2, 6), bands + 1, rows * cols))
        method = kind(count, random_state=0).fit(Scene.from_array(cube, band_axis=-1))
        np.testing.assert_allclose(method.abundances_.sum(2), 1, atol=1e-4)
        assert np.isfinite(method.endmembers_).all()
        assert np.isfinite(method.residual_).all()


def test_a_library_is_resampled_grouped_and_rescaled():
    cube, fractions = mixed(0.005)
    fine = np.arange(350.0, 2200, 2)
    given = Spectra(library(4, fine), fine, ["oak", "sand", "pine", "clay"], classes=["tree", "soil"] * 2)
    with pytest.warns(DataWarning, match="not used"):
        method = Unmixer(endmembers=given).fit(Scene.from_array(1e4 * cube, wavelengths=NM))
    assert method.names_ == ["tree", "soil"]
    np.testing.assert_allclose(method.abundances_[..., 0], fractions[..., ::2].sum(2), atol=0.05)
    assert np.isnan(method.endmembers_[:, NM > 2250]).all()
    np.testing.assert_allclose(method.endmembers_[0, :40], 1e4 * library(4)[::2, :40].mean(0), rtol=0.03)


def test_a_large_library_gives_few_spectra_and_still_finds_a_rare_one(monkeypatch):
    spectra = library(120)
    cube, fractions = mixed(0.01, spectra=spectra[:4])
    cube[20, 20] += spectra[50] - fractions[20, 20] @ spectra[:4]
    found = Unmixer(endmembers=spectra).fit_transform(cube)
    monkeypatch.setattr(recipe, "_LARGE_LIBRARY", 1000)
    plain = Unmixer(endmembers=spectra).fit_transform(cube)
    assert found[20, 20, 50] > 0.8
    assert (found > 0).sum() < 0.7 * (plain > 0).sum()
    assert found[..., 4:].sum() < 0.5 * plain[..., 4:].sum()


@pytest.mark.filterwarnings("ignore::hsigraph.errors.DataWarning")
def test_any_small_library_gives_fractions():
    rng = np.random.default_rng(0)
    for _ in range(40):
        rows, cols, bands, count = rng.integers(1, [7, 7, 6, 16])
        scene = Scene.from_array(rng.integers(0, 4, (rows, cols, bands)) + 0.5, band_axis=-1)
        spectra = rng.integers(0, 4, (count, bands))
        spectra[0] = 2
        method = Unmixer(endmembers=spectra, shade=bool(rng.integers(2))).fit(scene)
        np.testing.assert_allclose(method.abundances_.sum(2), 1, atol=1e-4)


def test_small_fractions_are_dropped_and_the_rest_refitted():
    table = np.array([[0.06, 0.34, 0.6, 0], [0.25, 0.25, 0.25, 0.25]]) @ library(4)
    found = Unmixer(endmembers=library(4), shade=False, min_fraction=0.1).fit_transform(table)
    pair = Unmixer(endmembers=library(4)[1:3], shade=False).fit_transform(table[:1])
    np.testing.assert_allclose(found, [[0, *pair[0], 0], [0.25] * 4], atol=1e-4)
    assert (Unmixer(endmembers=library(4), min_fraction=1).fit_transform(table).max(1) == 1).all()


def test_a_taught_maps_classes_serve_as_endmembers(seed):
    cube, fractions = mixed()
    answers = {divmod(int(fractions[..., k].argmax()), 44): name for k, name in enumerate("abcd")}
    taught = Auto(4, answers=answers, random_state=seed).fit(cube)
    spectra, names = class_spectra(cube, taught.labels_, names=taught.classes_)
    method = Unmixer(endmembers=spectra, names=names).fit(cube)
    found = method.abundances_[..., [method.names_.index(name) for name in "abcd"]]
    assert score_unmixing(abundances=found, true_abundances=fractions, match=False).rmse < 0.05


def test_tiles_of_a_file_join_without_seams(tmp_path, monkeypatch):
    cube, _ = mixed(0.05, (90, 100))
    cube[30:40, 45:55] = np.nan
    np.save(tmp_path / "cube.npy", cube)
    method = Unmixer(4, random_state=0).fit(cube)
    monkeypatch.setattr(tiles, "_TILE_ROWS", 45)
    monkeypatch.setattr(tiles, "_TILE_COLS", 50)
    file = open_scene(tmp_path / "cube.npy")
    np.testing.assert_allclose(method.transform(file), method.abundances_, atol=1e-4)
    window = method.predict_maps(file, rows=slice(44, 47), cols=slice(60, None))
    np.testing.assert_allclose(window.residual, method.residual_[44:47, 60:], atol=1e-5)

    pixel = method.explain(file, 50, 51)
    np.testing.assert_allclose(pixel.spectrum, cube[50, 51], rtol=1e-6)
    np.testing.assert_allclose(pixel.abundances, method.abundances_[50, 51], atol=1e-4)
    mixture = (1 - method.shade_[50, 51]) * pixel.abundances @ method.endmembers_
    np.testing.assert_allclose(pixel.fit, mixture, atol=1e-4)
    assert np.sqrt(np.mean((pixel.fit - pixel.spectrum) ** 2)) == pytest.approx(
        method.residual_[50, 51], 1e-3
    )
    assert np.isnan(method.explain(file, 35, 50).fit).all()


def test_scenes_share_one_model_and_another_may_lack_bands(seed):
    first, first_fractions = mixed(spectra=library(4)[:3])
    second, _ = mixed(spectra=library(4)[1:], seed=1)
    method = Unmixer(4, random_state=seed).fit([first, second])
    order = score_unmixing(endmembers=method.endmembers_, true_endmembers=library(4)).order
    assert np.abs(method.abundances_[0][..., order[:3]] - first_fractions).mean() < 0.015
    with pytest.warns(DataWarning, match="lacks the model's bands"):
        fewer = method.transform(Scene.from_array(first).with_bands(np.arange(50) != 9))
    assert np.abs(fewer - method.abundances_[0]).mean() < 0.01
    with pytest.raises(InputError, match="Unmixer is expecting 50"):
        method.transform(first[..., :9])


@pytest.mark.parametrize(
    "method",
    [
        Unmixer(4),
        Unmixer(4, shade=False, smoothing=0),
        Unmixer(endmembers=library(14), min_fraction=0.1),
        VCA(4),
    ],
    ids=["blind", "plain", "library", "vca"],
)
def test_a_saved_model_gives_the_same_fractions(method, tmp_path):
    scene = Scene.from_array(mixed(shape=(20, 24))[0], wavelengths=NM)
    method = clone(method).set_params(random_state=0).fit(scene)
    method.names_[0] = "soil"
    method.save(tmp_path / "model.npz")
    loaded = Unmixer.load(tmp_path)
    assert is_saved_unmixer(tmp_path)
    assert (loaded.names_, loaded.shade, loaded.smoothing) == (method.names_, method.shade, method.smoothing)
    np.testing.assert_array_equal(loaded.wavelengths_, NM)
    np.testing.assert_array_equal(loaded.transform(scene), method.abundances_)


def test_the_format_is_fixed_and_other_files_are_refused(tmp_path):
    cube, _ = mixed(shape=(20, 24))
    path = tmp_path / "model.npz"
    Unmixer(endmembers=library(14)).fit(cube).save(path)
    arrays = dict(np.load(path))
    header = json.loads(str(arrays.pop("header")))
    assert header["format_version"] == 1
    assert {*arrays, *header["numbers"]} == {
        *(
            "spectra",
            "classes",
            "band_weights",
            "min_fraction",
            "examples",
            "chart.gauge",
            "chart.sum_weight",
        ),
        *("denoiser.axes", "denoiser.strengths", "subspace.basis", "subspace.noise"),
    }
    for change, message in [
        ({"format_version": 2}, "newer hsigraph"),
        ({"format": "hsigraph.auto"}, "method=unmix"),
    ]:
        np.savez(path, header=json.dumps(header | change), **arrays)
        with pytest.raises(InputError, match=message):
            Unmixer.load(path)
    assert not is_saved_unmixer(path)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"n_endmembers": 1}, "at least 2"),
        ({"n_endmembers": 60}, "50 bands can tell at most 51"),
        ({"n_endmembers": 200}, "more than the 100 valid pixels"),
        ({"shade": "no"}, "true or false"),
        ({"smoothing": -1}, "smoothing must be"),
        ({"endmembers": "library.csv"}, "read_spectra"),
        ({"endmembers": library(4).T}, "have 4 bands but the scene has 50"),
        ({"endmembers": library(4), "names": ["a"]}, "1 names for 4 endmembers"),
        ({"endmembers": library(4), "wavelengths": NM / 1000}, "units of their wavelengths"),
        ({"endmembers": 1e4 * library(4), "shade": False}, "units differ"),
        ({"endmembers": np.zeros((2, 50))}, "all zero"),
    ],
)
def test_bad_settings(settings, message):
    scene = Scene.from_array(mixed(shape=(10, 10))[0], wavelengths=NM)
    with pytest.raises(InputError, match=message):
        Unmixer(**settings).fit(scene)


def test_scores_by_hand():
    truth = [[1, 0], [0.5, 0.5], [np.nan, np.nan]]
    found = score_unmixing(
        abundances=[[0.1, 0, 0.9], [0.5, 0, 0.5], [1, 0, 0]],
        true_abundances=truth,
        endmembers=[[0, 3, np.nan], [-1, 0, 0], [1, 1, 0]],
        true_endmembers=[[1, 0, 5], [0, 1, 5]],
    )
    assert found.order == [2, 0]
    assert found.angle_per_material == pytest.approx([45, 0])
    assert found.rmse == pytest.approx(np.sqrt(0.02 / 4))
    with pytest.raises(InputError, match="only 1 were found"):
        score_unmixing(abundances=np.ones((3, 1)), true_abundances=truth)


def known(name):
    try:
        return mixtures.load(name)
    except FileNotFoundError:
        pytest.skip(f"mixtures/{name}.npz is not in $HSIGRAPH_DATA")


def test_blind_accuracy_on_known_mixtures(seed):
    found = {name: known(name).blind(Unmixer(random_state=seed)) for name in mixtures.WITH_ENDMEMBERS}
    assert np.mean([angle for angle, _ in found.values()]) <= 2.2
    limits = {"dc1": 0.01, "dc2": 0.02, "samson": 0.13, "jasper_ridge": 0.1, "hysu_large": 0.05}
    assert {name: found[name].error for name in limits if found[name].error > limits[name]} == {}


def test_a_scene_without_regions_is_searched_pixel_by_pixel(seed):
    samson = known("samson")
    order = np.random.default_rng(0).permutation(95 * 95)
    cube, fractions = (
        part.reshape(95 * 95, -1)[order].reshape(part.shape) for part in (samson.cube, samson.fractions)
    )
    assert replace(samson, cube=cube, fractions=fractions).blind(Unmixer(random_state=seed)).angle < 2


@pytest.mark.parametrize("name", ["potsdam", "berlin_sim"])
def test_a_library_does_better_than_nonnegative_least_squares(name):
    mixture = known(name)
    assert mixture.with_library(Unmixer()).rmse < mixture.with_nnls().rmse - 0.015
