import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import savgol_filter
from scipy.stats import zscore
from spectral.algorithms.continuum import remove_continuum

from hsigraph import InputError, Scene
from hsigraph.methods import KMeans, preprocess

NM = np.concatenate([np.arange(400, 700, 10), np.arange(900, 1100, 10)]).astype(float)
CUBE = np.random.default_rng(0).uniform(0.2, 1, (4, 5, len(NM))).astype(np.float32)


def by_scipy_in_each_run(cube):
    return np.concatenate([savgol_filter(run, 7, 2, deriv=1, delta=10) for run in np.split(cube, [30], 2)], 2)


PEERS = {
    "continuum": lambda cube: remove_continuum(cube, NM),
    "snv": lambda cube: zscore(cube, 2),
    "derivative": by_scipy_in_each_run,
}


@pytest.mark.parametrize("step", PEERS)
def test_against_a_peer_across_a_gap_and_in_any_order(step):
    order = np.random.default_rng(0).permutation(len(NM))
    found = preprocess(Scene.from_array(CUBE[..., order], wavelengths=NM[order]), step).cube
    np.testing.assert_allclose(found, PEERS[step](CUBE.astype(float))[..., order], atol=1e-6)


@given(st.lists(st.integers(0, 300), min_size=3, max_size=19, unique=True))
def test_a_parabola_s_slope_is_exact_at_any_spacing(positions):
    x = np.array(positions, float)
    found = preprocess(Scene.from_array([(x - 100) ** 2], wavelengths=400 + x), "derivative").cube[0, 0]
    np.testing.assert_allclose(found, 2 * (x - 100), atol=1e-3)


@pytest.mark.parametrize("step", PEERS)
def test_only_missing_pixels_come_out_missing(step):
    cube = CUBE.copy()
    cube[0, 0] = 0
    cube[0, 1] = -1
    cube[0, 2, 7] = np.nan
    assert np.argwhere(~np.isfinite(preprocess(cube, step).cube).all(2)).tolist() == [[0, 2]]
    with pytest.raises(InputError, match="at least 3"):
        preprocess(CUBE[..., :2], step)


def test_any_method_takes_it_from_the_command(hsigraph, stripes):
    np.save("cube.npy", cube := stripes.cube * np.random.default_rng(0).uniform(0.1, 2, (24, 30, 1)))
    assert (
        hsigraph("cube.npy", "method=kmeans", "n_clusters=3", "preprocess=snv", "hydra.run.dir=run")[0] == 0
    )
    np.testing.assert_array_equal(
        np.load("run/labels.npy"), KMeans(3, random_state=0).fit_predict(preprocess(cube, "snv"))
    )
    assert "continuum, snv, derivative" in hsigraph("cube.npy", "preprocess=msc")[2]
