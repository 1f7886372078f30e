"""Telling a truth of fractions from one of classes, in each layout."""

import numpy as np
import pytest
from scipy.io import savemat

from hsigraph.io import read_scene

FRACTIONS = np.random.default_rng(0).dirichlet([1, 1, 1], (5, 4))


@pytest.fixture(autouse=True)
def _cube(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.save("cube.npy", np.random.default_rng(1).random((5, 4, 8)))


@pytest.mark.parametrize(
    "stored",
    [FRACTIONS, 100 * FRACTIONS, np.moveaxis(FRACTIONS, 2, 0), FRACTIONS.T.reshape(3, 20)],
    ids=["plain", "percent", "materials first", "unfolded"],
)
def test_the_largest_fraction_is_the_class(stored):
    savemat("truth.mat", {"abundances": stored, "mask": np.ones((5, 4))})
    np.testing.assert_array_equal(read_scene("cube.npy", truth="truth.mat").truth, FRACTIONS.argmax(2) + 1)


def test_a_map_of_classes_beside_the_fractions_is_preferred():
    np.savez("truth.npz", abundances=FRACTIONS, gt=np.full((5, 4), 7))
    assert (read_scene("cube.npy", truth="truth.npz").truth == 7).all()


def test_fractions_are_not_taken_for_the_cube():
    np.savez("both.npz", image=np.load("cube.npy"), abundances=FRACTIONS)
    assert read_scene("both.npz").shape == (5, 4, 8)


def test_classes_that_happen_to_sum_to_a_hundred_are_no_percentages(tmp_path):
    np.save("table.npy", np.random.default_rng(1).random((4, 8)))
    (tmp_path / "row.csv").write_text("10,40,30,20")
    assert read_scene("table.npy", truth="row.csv").truth.ravel().tolist() == [10, 40, 30, 20]
