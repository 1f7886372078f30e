import numpy as np
import pytest
import torch
from support.scenes import striped_scene

from hsigraph import InputError
from hsigraph.datasets import corrupt, synthetic_scene
from hsigraph.features.patch_matrix import PatchMatrix
from hsigraph.features.pixels import as_pixels
from hsigraph.methods import APGL, APGLRestorer, Interpolator, NearestEndmember
from hsigraph.methods.endmembers import discard_voxels
from hsigraph.metrics import class_snr, score, spectral_variation
from hsigraph.runtime import make_generator

SCENE = synthetic_scene(40, 36, n_bands=30, snr=40, patch_scale=5)


def error(restored, where):
    return np.linalg.norm((restored - SCENE.cube)[where]) / np.linalg.norm(SCENE.cube[where])


def test_patch_matrix_and_its_inverse(stripes):
    patches = PatchMatrix(as_pixels(stripes, "cpu"), 3)
    np.testing.assert_array_equal(patches[31:32][0], stripes.cube[:3, :3].ravel())
    original = patches.spectra.clone()
    torch.testing.assert_close(patches.fold(patches[:], torch.eye(108)), original)


def test_initialisation_blanks_a_corner():
    spectra = torch.ones(1000, 50)
    order = torch.randperm(1000, generator=make_generator(0))
    discard_voxels(
        spectra, order, torch.randn(50, 50, generator=make_generator(0)), 0.3, 0.05, make_generator(0)
    )
    lost = spectra.isnan()[order].sum(1)
    assert not lost[:200].any()
    assert (lost.diff() >= 0).all()
    assert (lost == 50).sum() == 50
    assert 0.29 < lost.sum() / 50_000 < 0.33


@pytest.mark.parametrize("restorer", [APGLRestorer, Interpolator])
def test_real_damage_is_repaired_and_the_rest_kept(restorer, device):
    cube = SCENE.cube.copy()
    mask = np.zeros((40, 36), bool)
    cube[np.random.default_rng(0).random(cube.shape) < 0.05] = np.nan
    cube[:, 7, 3] = 0
    cube[:, 20, 10:14] += 0.2
    cube[30, :, 5] *= 2
    cube[:, 28] = np.inf
    cube[10:12, 10:15] = 7
    mask[10:12, 10:15] = True
    damaged = cube != SCENE.cube
    restored = restorer(mask=mask, device=device).fit_transform(cube)
    assert error(restored, damaged) < 0.05
    np.testing.assert_array_equal(restored[~damaged], SCENE.cube[~damaged])


def test_low_rank_beats_interpolation_on_voxels_and_denoises():
    holes = np.random.default_rng(0).random(SCENE.cube.shape) < 0.3
    cube = np.where(holes, np.nan, SCENE.cube)
    assert error(APGLRestorer().transform(cube), holes) < error(Interpolator().transform(cube), holes)
    noisy = striped_scene(noise=0.1)
    smooth = APGLRestorer(denoise=True, shrinkage=0.05).transform(noisy).cube
    assert class_snr(smooth, noisy.truth) > 2 * class_snr(noisy.cube, noisy.truth)


def test_the_penalty_pulls_towards_the_endmembers(stripes, seed):
    def distance(penalty):
        model = APGL(3, penalty=penalty, random_state=seed).fit(stripes)
        return np.linalg.norm(model.restored_ - model.endmembers_[model.labels_])

    assert distance(0.1) < distance(0)


@pytest.mark.parametrize(("factor", "bands", "message"), [(1e4, 12, "units"), (1, 5, "5 bands")])
def test_endmembers_that_cannot_match(stripes, factor, bands, message):
    with pytest.raises(InputError, match=message):
        NearestEndmember(endmembers=factor * stripes.cube[0, ::10, :bands]).fit(stripes)


def test_corruption_is_seeded_and_has_the_shares_asked_for():
    damaged = corrupt(SCENE, noise=0.1, removed=0.25, random_state=3)
    np.testing.assert_array_equal(damaged.cube, corrupt(SCENE, noise=0.1, removed=0.25, random_state=3).cube)
    assert (~damaged.valid).mean() == 0.25
    assert (damaged.cube != SCENE.cube).any(2).mean() == 0.35
    assert (corrupt(SCENE, stripes=0.25).cube != SCENE.cube).all(0).mean() == 0.25


def test_the_papers_measures():
    cube = np.array([[[1.0, 3], [3, 9], [5, 5]]])
    assert class_snr(cube, np.array([[1, 1, 0]])) == 2
    assert spectral_variation(cube) == pytest.approx(2 / 3)


def test_inpainting_an_undamaged_cube_still_labels_better_than_the_nearest_endmember(seed):
    scene = striped_scene(noise=0.4)
    means = np.stack([scene.cube[scene.truth == c].mean(0) for c in (1, 2, 3)])
    plain, inpainted = (
        score(method.fit_predict(scene), scene.truth).oa
        for method in (
            NearestEndmember(endmembers=means),
            APGL(endmembers=means, shrinkage=0.1, random_state=seed),
        )
    )
    assert inpainted > plain + 0.03


@pytest.mark.parametrize(
    ("penalty", "damage", "least"),
    [(0, {"noise": 0.1}, 0.76), (0.01, {"noise": 0.1}, 0.73), (0.01, {"removed": 0.5}, 0.75)],
)
def test_salinas_a(penalty, damage, least, public_scene, seed):
    scene = public_scene("salinas_a")
    means = np.stack([scene.cube[scene.truth == c].mean(0) for c in np.unique(scene.truth)[1:]])
    damaged = corrupt(scene, **damage)
    model = APGL(endmembers=means, penalty=penalty, random_state=seed).fit(damaged)
    assert model.labels_.min() == 0
    assert score(model.labels_, scene.truth).oa >= least
    removed = ~damaged.valid
    assert np.linalg.norm((model.restored_ - scene.cube)[removed]) <= 0.06 * np.linalg.norm(
        scene.cube[removed]
    )
