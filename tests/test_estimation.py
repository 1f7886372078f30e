import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import minimize
from scipy.stats import binomtest

from experiments.check_study import holds, simulated_checks
from hsigraph.checking.strata import Strata
from hsigraph.errors import InputError
from hsigraph.metrics import estimate_areas

COUNTS = np.array([[66, 0, 5, 4], [0, 55, 8, 12], [1, 0, 153, 11], [2, 1, 9, 313]])
HECTARES = np.array([18_000, 13_500, 288_000, 580_500])


def test_olofssons_example():
    found = estimate_areas(COUNTS, HECTARES)
    np.testing.assert_allclose(found.areas, [21_158, 11_686, 285_770, 581_386], atol=0.5)
    np.testing.assert_allclose(found.area_margins, [6_158, 3_756, 15_510, 16_282], atol=0.5)
    assert (round(found.overall, 3), round(found.overall_margin, 2)) == (0.947, 0.02)
    assert found.users.round(2).tolist() == [0.88, 0.73, 0.93, 0.96]
    assert found.producers.round(2).tolist() == [0.75, 0.85, 0.93, 0.96]


def test_margins_are_the_spread_of_repeated_samples():
    random = np.random.default_rng(0)
    counts = 20 * COUNTS
    samples = np.stack([random.multinomial(row.sum(), row / row.sum(), 20_000) for row in counts], 1)
    shares = samples / samples.sum(2, keepdims=True)
    cells = shares * HECTARES[:, None]
    right = cells.diagonal(0, 1, 2)
    found = estimate_areas(counts, HECTARES)
    for margins, intervals, values in [
        (found.overall_margin, found.overall_interval, right.sum(1) / HECTARES.sum()),
        (found.user_margins, found.user_intervals, shares.diagonal(0, 1, 2)),
        (found.producer_margins, found.producer_intervals, right / cells.sum(1)),
        (found.area_margins, found.area_intervals, cells.sum(1)),
    ]:
        np.testing.assert_allclose(margins, 1.96 * values.std(0), rtol=0.03)
        np.testing.assert_allclose(np.ptp(intervals, axis=-1) / 2, margins, rtol=0.05)


@pytest.mark.parametrize("right", [0, 1, 17, 20])
def test_a_users_interval_is_wilsons(right):
    found = estimate_areas([[right, 20 - right], [3, 9]], [5, 1])
    expected = binomtest(right, 20).proportion_ci(method="wilson")
    np.testing.assert_allclose(found.user_intervals[0], expected, atol=1e-4)


def test_an_areas_interval_ends_where_a_score_test_rejects():
    weights = HECTARES / HECTARES.sum()
    hits = COUNTS[:, 0]
    n = COUNTS.sum(1)
    for end in estimate_areas(COUNTS, weights).area_intervals[0]:
        likeliest = minimize(
            lambda p: -hits @ np.log(p) - (n - hits) @ np.log1p(-p),
            (hits + 0.1) / n,
            bounds=[(1e-9, 0.999)] * 4,
            constraints={"type": "eq", "fun": lambda p, end=end: weights @ p - end},
            tol=1e-12,
        ).x
        error = np.sqrt(weights**2 @ (likeliest * (1 - likeliest) / n))
        assert abs(weights @ (hits / n) - end) / error == pytest.approx(1.96, abs=0.005)


@given(st.integers(0, 10**6))
def test_each_interval_holds_its_estimate_and_only_what_is_possible(draw):
    random = np.random.default_rng(draw)
    n_mapped = random.integers(1, 6)
    counts = random.poisson(10.0 ** random.uniform(-2, 3, (n_mapped, n_mapped + random.integers(2))))
    counts[0, 0] += 1
    areas = 10.0 ** random.uniform(-3, 6, n_mapped) * counts.any(1)
    found = estimate_areas(counts, areas)
    assert found.areas.sum() == pytest.approx(areas.sum())
    for values, intervals in [
        (np.array([found.overall]), found.overall_interval[None]),
        (found.users, found.user_intervals),
        (found.producers, found.producer_intervals),
        (found.areas / areas.sum(), found.area_intervals / areas.sum()),
    ]:
        is_known = np.isfinite(values)
        assert np.isnan(intervals[~is_known]).all()
        assert holds(intervals, values)[is_known].all()
        assert holds([0, 1], intervals[is_known]).all()


def test_a_sample_without_an_error_does_not_claim_a_perfect_map():
    found = estimate_areas([[20, 0], [0, 20]], [1, 99])
    assert found.overall_interval[0] < 0.9
    assert found.area_intervals[0, 1] > 10
    assert found.producer_intervals[0, 0] < 0.1


@pytest.mark.parametrize(
    ("counts", "areas", "message"),
    [
        ([[0.4, 0.1], [0.1, 0.4]], [1, 1], "whole numbers"),
        ([[4, 1], [1, 4]], [1, 1, 1], "shape"),
        ([[4, 1], [1]], [1, 1], "arrays of numbers"),
        ([[4, 1], [1, 4]], [1, -1], "at least 0"),
        ([[4, 1], [0, 0]], [1, 1], r"rows \[1\] have an area but no point"),
    ],
)
def test_bad_input(counts, areas, message):
    with pytest.raises(InputError, match=message):
        estimate_areas(counts, areas)


def test_the_intervals_of_500_checks_hold_the_true_areas(public_scene):
    scene = public_scene("samson")
    truth = scene.truth.astype(int) - 1
    means = np.array([scene.cube[truth == label].mean(0) for label in range(3)])
    labels = np.linalg.norm(scene.cube[:, :, None] - means, axis=-1).argmin(-1)
    areas = np.bincount(truth.ravel())
    found = simulated_checks(labels, truth, 200)
    intervals = np.array([one.area_intervals for one in found])
    by_class = holds(intervals, areas).mean(0)
    assert by_class.min() >= 0.9
    assert by_class.mean() <= 0.98
    assert holds(intervals, np.bincount(labels.ravel())).mean() < 0.6  # the map's own areas are biased
    np.testing.assert_allclose(np.mean([one.areas for one in found], 0), areas, rtol=0.015)


def test_a_pixels_chance_follows_its_area_in_every_block():
    areas = np.repeat([1.0, 3.0, 0.0, 4.0], 500).reshape(4, 500)
    rows = []
    for seed in range(100):
        strata = Strata(1, 20, np.random.default_rng(seed))
        for top in range(4):
            strata.add(np.zeros((1, 500), int), areas[top, None], top=top)
        rows += [row for _, row, _ in strata.draw({})]
    np.testing.assert_allclose(np.bincount(rows) / 2000, [1 / 8, 3 / 8, 0, 4 / 8], atol=0.03)


def test_small_classes_get_half_of_an_equal_share_or_all_their_pixels():
    labels = np.repeat([0, 1, 2, 3], [6000, 3000, 100, 5])[None]
    strata = Strata(5, 200, np.random.default_rng(0))
    strata.add(labels, np.ones(labels.shape))
    cols = [col for *_, col in strata.draw({})]
    assert len(set(cols)) == 200
    assert np.bincount(labels[0, cols]).tolist() == [113, 57, 25, 5]
