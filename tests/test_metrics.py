from itertools import permutations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.metrics import balanced_accuracy_score, cohen_kappa_score

from hsigraph import InputError
from hsigraph.metrics import match_clusters, score


def test_worked_example_ignores_unlabelled_and_invalid_pixels():
    scores = score([0, 0, 0, 1, 1, 2, 0, -1], [5, 5, 9, 9, 9, 9, 0, 5])
    assert scores.oa == pytest.approx(4 / 6)
    assert scores.per_class == {5: 1, 9: 0.5}
    assert scores.aa == 0.75
    assert scores.purity == pytest.approx(5 / 6)


@pytest.mark.filterwarnings("ignore:y_pred contains")
@given(seed=st.integers(0, 999), n_clusters=st.integers(1, 5))
def test_matches_brute_force_and_scikit_learn(seed, n_clusters):
    rng = np.random.default_rng(seed)
    labels = rng.integers(n_clusters, size=60)
    truth = rng.integers(1, 4, size=60)
    scores = score(labels, truth)
    matched = match_clusters(labels, truth)
    predicted = [matched.get(label, -1) for label in labels]
    assert scores.oa == max(np.mean(np.array(order)[labels] == truth) for order in permutations(range(1, 6)))
    assert scores.kappa == pytest.approx(cohen_kappa_score(truth, predicted))
    assert scores.aa == pytest.approx(balanced_accuracy_score(truth, predicted))


def test_a_relabelled_truth_is_perfect():
    scores = vars(score([2, 2, 0, 1], [1, 1, 2, 3]))
    assert scores.pop("per_class") == {1: 1, 2: 1, 3: 1}
    assert list(scores.values()) == pytest.approx([1] * 7)


@pytest.mark.parametrize(
    ("truth", "message"), [([0, 0], "no valid"), ([1, 1, 1], "shape"), (None, "no truth")]
)
def test_bad_truth(truth, message):
    with pytest.raises(InputError, match=message):
        score([0, 1], truth)
