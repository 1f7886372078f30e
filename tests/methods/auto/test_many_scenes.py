from dataclasses import replace

import numpy as np
import pytest

from hsigraph import DataWarning, InputError, Scene
from hsigraph.datasets import synthetic_scene
from hsigraph.methods import Auto, preprocess
from hsigraph.metrics import score
from hsigraph.models import sample_scene

NM = np.linspace(400, 1000, 60)
SCENE = replace(synthetic_scene(60, 50, n_bands=60, patch_scale=5), wavelengths=NM)
HALVES = [SCENE.crop([0, 30, 0, 50]), SCENE.crop([30, 60, 0, 50])]


@pytest.fixture(scope="module")
def fitted(seed):
    return Auto(5, random_state=seed).fit(SCENE)


def test_a_material_in_one_of_many_scenes_gets_its_cluster_from_a_bounded_sample(device, seed):
    rng, truths = np.random.default_rng(0), np.zeros((12, 40, 40), int)
    truths[:, :, 20:], truths[:, 25:], truths[7, 5:20, 5:20] = 1, 2, 3
    cubes = rng.uniform(0.3, 1, (4, 10))[truths] + 0.03 * rng.standard_normal((12, 40, 40, 10))
    method = Auto(4, device=device, random_state=seed)
    assert score(np.concatenate(method.fit(list(cubes)).labels_), np.concatenate(truths) + 1).aa > 0.97
    assert [part.shape for part in method.labels_at(6)] == [(40, 40)] * 12
    samples = [sample_scene(Scene.from_array(cube), n_scenes=360) for cube in cubes]
    assert 360 * samples[0].scene.valid.size <= 150_000
    labels = method.fit_model(samples).predict(cubes[7])
    assert score(labels, truths[7] + 1).aa > 0.97


def test_a_speck_of_a_whole_campaign_that_fills_part_of_one_scene_gets_its_cluster(seed):
    cube = synthetic_scene(2400, 60, n_bands=40, n_materials=4, patch_scale=6).cube
    other, patch = synthetic_scene(60, 60, n_bands=40, n_materials=2, random_state=50), np.s_[130:142, 20:32]
    cube[patch] = other.cube[other.truth == 1][:144].reshape(12, 12, -1)
    labels = np.vstack(Auto(5, random_state=seed).fit(np.split(cube, 40)).labels_)
    assert (labels[patch] == labels[136, 26]).mean() > 0.9 and (labels == labels[136, 26]).sum() < 200


def test_scenes_use_the_bands_that_they_share(seed):
    first, second = HALVES[0].with_bands(NM < 950), HALVES[1].with_bands(NM > 500)
    method = Auto(5, random_state=seed).fit([first, second])
    assert method.n_features_in_ == ((NM > 500) & (NM < 950)).sum()
    assert score(np.concatenate(method.labels_), SCENE.truth).oa > 0.9
    with pytest.raises(InputError, match="Scene 2.*another sensor"):
        Auto(5).fit([first, SCENE.cube[..., ::3]])


@pytest.mark.parametrize("saved_without_them", [False, True])
def test_a_model_serves_a_scene_that_lacks_a_few_bands(fitted, saved_without_them):
    fewer = SCENE.with_bands((NM < 640) | (NM > 730))
    fewer = Scene.from_array(fewer.cube, wavelengths=fewer.wavelengths) if saved_without_them else fewer
    with pytest.warns(DataWarning, match="lacks the model's bands 24-32"):
        assert (fitted.predict(fewer) == fitted.labels_).mean() > 0.97
    with pytest.raises(InputError, match="bands that both"):
        fitted.predict(SCENE.with_bands(NM < 700))


def test_shifted_wavelengths_are_resampled_and_another_sensor_is_refused(fitted):
    cube = SCENE.cube + 0.7 * np.gradient(SCENE.cube, axis=2)
    with pytest.warns(DataWarning, match="up to 7.1 nm"):
        resampled = fitted.predict_maps(Scene.from_array(cube, wavelengths=NM + 0.7 * (NM[1] - NM[0])))
    with pytest.warns(DataWarning, match="unlike every cluster"):
        as_they_are = fitted.predict_maps(cube)
    assert (resampled.labels == fitted.labels_).mean() > 0.97
    assert resampled.novelty.mean() < as_they_are.novelty.mean()
    for other in (
        replace(SCENE, wavelengths=NM + 900),
        Scene.from_array(SCENE.cube[..., ::2], wavelengths=NM[::2]),
    ):
        with pytest.raises(InputError, match="sensor"):
            fitted.predict(other)


@pytest.mark.filterwarnings("ignore::hsigraph.errors.DataWarning")
def test_matching_the_illumination_undoes_a_gain(tmp_path, seed):
    scenes = [
        HALVES[0],
        replace(HALVES[1], cube=HALVES[1].cube * np.linspace(0.5, 0.8, 60, dtype=np.float32)),
    ]
    plain, matched = (Auto(5, match_illumination=on, random_state=seed).fit(scenes) for on in (False, True))
    assert score(np.concatenate(plain.labels_), SCENE.truth).oa < 0.8
    assert score(np.concatenate(matched.labels_), SCENE.truth).oa > 0.9
    matched.save(tmp_path / "model.npz")
    np.testing.assert_array_equal(Auto.load(tmp_path).predict(scenes[1]), matched.labels_[1])


@pytest.mark.parametrize("steps", ["continuum", ["snv", "derivative"]])
def test_a_model_keeps_its_preprocessing(steps, tmp_path, seed):
    method = Auto(5, preprocess=steps, random_state=seed).fit(SCENE)
    np.testing.assert_array_equal(
        method.labels_, Auto(5, random_state=seed).fit_predict(preprocess(SCENE, steps))
    )
    method.save(tmp_path / "model.npz")
    assert (
        Auto.load(tmp_path).predict(replace(SCENE, cube=32 * SCENE.cube)) == method.labels_
    ).mean() > 0.999
