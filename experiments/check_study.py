"""How often a check's intervals hold the truth, for docs/checking.md: python -m experiments.check_study"""

import warnings
from typing import Any

import numpy as np
from numpy.typing import NDArray

from experiments import suite
from experiments.pages import markdown_table, write_table
from hsigraph.checking.strata import Strata
from hsigraph.methods import Auto
from hsigraph.metrics import AreaEstimates, estimate_areas, match_clusters

SCENES = ("samson", "jasper_ridge", "urban_crop", "muufl", "indian_pines")
N_CHECKS = 500


def simulated_checks(
    labels: NDArray[Any], truth: NDArray[Any], n: int, count: int = N_CHECKS
) -> list[AreaEstimates]:
    """Samples drawn as the command draws them, and answered from ``truth``. Both maps count classes from 0."""
    n_classes = truth.max() + 1
    found = []
    for seed in range(count):
        strata = Strata(n_classes, n, np.random.default_rng(seed))
        strata.add(labels, np.ones(labels.shape))
        _, rows, cols = np.transpose(strata.draw({}))
        counts = np.zeros((n_classes, n_classes), int)
        np.add.at(counts, (labels[rows, cols], truth[rows, cols]), 1)
        found.append(estimate_areas(counts, strata.areas))
    return found


def holds(intervals: Any, true: Any) -> NDArray[np.bool_]:
    low, high = np.moveaxis(intervals, -1, 0)
    return (low <= true + 1e-9) & (true - 1e-9 <= high)


def named_map(name: str) -> tuple[NDArray[Any], NDArray[Any]]:
    """The default method's map, named by matching, and the truth. Both are -1 where that has no class."""
    scene = suite.load(name)
    clusters = Auto(suite.class_count(scene), random_state=0).fit_predict(scene)
    matches = match_clusters(clusters, scene.truth)
    labels = np.array([matches.get(cluster, 1) for cluster in range(clusters.max() + 1)])[clusters]
    return np.where(scene.truth > 0, labels - 1, -1), scene.truth.astype(int) - 1


def coverage_row(name: str, labels: NDArray[Any], truth: NDArray[Any], n: int) -> list[object]:
    found = simulated_checks(labels, truth, n)
    is_right = (labels == truth) & (truth >= 0)
    areas = np.bincount(truth[truth >= 0])
    right = np.bincount(truth[is_right], minlength=len(areas))
    mapped = np.bincount(labels[labels >= 0], minlength=len(areas))
    overall = right.sum() / areas.sum()

    by_class = holds([one.area_intervals for one in found], areas).mean(0)
    by_margin = np.mean([abs(one.areas - areas) <= one.area_margins for one in found], 0)
    users = holds([one.user_intervals for one in found], right / np.maximum(mapped, 1))[:, mapped > 0]
    producers = holds([one.producer_intervals for one in found], right / areas)
    is_given = np.isfinite([one.producers for one in found])
    return [
        f"`{name}`",
        f"{overall:.2f}",
        n,
        _with_range(by_class),
        _with_range(by_margin),
        f"{holds([one.overall_interval for one in found], overall).mean():.1%}",
        f"{users.mean():.1%}",
        f"{producers[is_given].mean():.1%}",
    ]


def _with_range(shares: NDArray[Any]) -> str:
    return f"{shares.mean():.1%} ({shares.min():.0%} to {shares.max():.0%})"


def rare_row(n: int) -> list[object]:
    """A class covers 1% of a scene. The map finds 70% of it, and misses the rest among three common classes."""
    truth = np.repeat([0, 1, 2, 3], [400, 13_200, 13_200, 13_200])
    labels = truth.copy()
    labels[:120] = np.resize([1, 2, 3], 120)
    labels[400:440] = 0
    found = simulated_checks(labels[None], truth[None], n)
    intervals = np.array([one.area_intervals[0] for one in found])
    low, high = np.median(intervals, 0) / len(truth)
    return [
        n,
        f"{np.mean([one.proportions[1:, 0].any() for one in found]):.0%}",
        f"{low:.2%} to {high:.2%}",
        f"{holds(intervals, 400).mean():.1%}",
        f"{np.mean([abs(one.areas[0] - 400) <= one.area_margins[0] for one in found]):.1%}",
    ]


def main() -> None:
    maps = {name: named_map(name) for name in SCENES}
    rows = [coverage_row(name, *maps[name], n) for name in SCENES for n in (200, 800)]
    header = ["Scene", "OA", "n", "Areas", "Areas, by the margin", "Overall", "User's", "Producer's"]
    write_table("check_coverage", markdown_table(header, rows))
    header = ["n", "A missed pixel is drawn", "Median interval", "It holds the truth", "The margin does"]
    write_table("check_rare", markdown_table(header, map(rare_row, (200, 500, 1000, 2000))))


if __name__ == "__main__":
    with warnings.catch_warnings(action="ignore"):
        main()
