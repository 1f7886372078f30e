"""What every clustering method promises."""

import pickle

import numpy as np
import pytest
import torch
from sklearn.base import clone
from support.methods import METHODS, UNSUPERVISED
from support.pretend_gpu import pretend_gpu

from hsigraph import InputError, memory
from hsigraph.metrics import score


@pytest.fixture(params=UNSUPERVISED)
def method(request, seed):
    return clone(METHODS[request.param]).set_params(n_clusters=3, random_state=seed, device="cpu")


def test_finds_the_stripes_on_every_device(method, stripes, device):
    labels = method.set_params(device=device).fit_predict(stripes)
    assert labels.shape == stripes.valid.shape
    assert set(labels.flat) == {0, 1, 2}
    assert score(labels, stripes.truth).oa > 0.95


def test_life_cycle_changes_nothing_outside(method, stripes, capsys):
    settings = repr(method)
    cube = stripes.cube.copy()
    state = torch.get_rng_state()
    assert method.fit(stripes) is method
    assert repr(method) == settings
    assert torch.equal(torch.get_rng_state(), state)
    assert capsys.readouterr() == ("", "")
    np.testing.assert_array_equal(stripes.cube, cube)
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(method)).labels_, method.labels_)


def test_same_seed_same_labels_whatever_the_container(method, stripes):
    labels = method.fit_predict(stripes)
    awkward = stripes.cube[::-1].astype(">f4")[::-1]
    awkward.flags.writeable = False
    for data in (awkward, torch.tensor(stripes.cube, requires_grad=True)):
        np.testing.assert_array_equal(clone(method).fit_predict(data), labels)


@pytest.mark.parametrize("factor", [1e4, 1e-25, 1e25])
def test_units_do_not_matter(method, stripes, factor):
    labels = method.fit_predict(stripes)
    assert score(method.fit_predict(stripes.cube * factor), labels + 1).oa > 0.995


def test_invalid_pixels_touch_nothing(method, stripes):
    labels = method.fit_predict(stripes)
    padded = np.pad(stripes.cube, [(2, 1), (1, 3), (0, 0)], constant_values=np.nan)
    bordered = method.fit_predict(padded)
    assert score(bordered[2:-1, 1:-3], labels + 1).oa > 0.99
    assert (bordered == -1).sum() == bordered.size - labels.size


def test_a_table_works_or_is_refused_for_want_of_positions(method, stripes):
    table = stripes.cube.reshape(-1, 12)
    if method._needs_layout:
        with pytest.raises(InputError, match="positions"):
            method.fit(table)
    else:
        assert score(method.fit_predict(table), stripes.truth.ravel()).oa > 0.95


@pytest.mark.parametrize("shape", [(1, 3, 4), (2, 2, 1), (9, 1, 2)])
def test_tiny_images(method, shape):
    labels = method.set_params(n_clusters=2).fit_predict(np.random.default_rng(0).random(shape))
    assert labels.shape == shape[:2]
    assert set(labels.flat) <= {0, 1}


@pytest.mark.parametrize(
    ("cube", "message"),
    [
        (np.arange(8.0).reshape(1, 2, 4), "more than the 2 valid pixels"),
        (np.full((4, 4, 3), np.nan), "no valid pixel"),
        (np.ones((4, 4, 3)), "same spectrum"),
        (np.ones(5), "cube"),
        ("cube.npy", "read_scene"),
    ],
)
def test_bad_input(method, cube, message):
    with pytest.raises(InputError, match=message):
        method.fit(cube)


@pytest.mark.parametrize("name", ["dlss", "nltv_linear", "nec", "apgl", "kmeans"])
def test_a_method_that_would_not_fit_says_so_first(name, monkeypatch):
    monkeypatch.setenv("HSIGRAPH_MEMORY_GB", "0.001")
    assert memory.free_memory() == 0
    cube = np.random.default_rng(0).random((200, 210, 50), np.float32)
    with pytest.raises(InputError, match=r"needs about 0\.\d+ GB.*method=auto"):
        clone(METHODS[name]).fit(cube)


def test_deterministic_mode_on_a_gpu(method, stripes):
    torch.use_deterministic_algorithms(True)
    try:
        with pretend_gpu() as device:
            assert score(method.set_params(device=device).fit_predict(stripes), stripes.truth).oa > 0.95
    finally:
        torch.use_deterministic_algorithms(False)
