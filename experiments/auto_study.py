"""The tables of docs/auto.md: python -m experiments.auto_study [WORKERS]"""

import sys
import warnings
from dataclasses import replace

import numpy as np
from joblib import Parallel, delayed
from sklearn.cluster import KMeans
from sklearn.decomposition import PCA
from sklearn.metrics import roc_auc_score
from sklearn.mixture import GaussianMixture

from experiments import steadiness, suite
from experiments.pages import markdown_table, write_table
from hsigraph import Scene
from hsigraph.methods import Auto
from hsigraph.metrics import match_clusters, score

SEEDS = range(3)
NAMES = (*suite.IMAGES, *suite.TABLES)
COLUMNS = ("k-means", "Mixture", "`auto`", "Agreement")
_BASELINE_PIXELS = 20_000
_PLANTED_TRIALS = 20

Figures = dict[str, tuple[float, ...]]


def matched(labels: np.ndarray, scene: Scene) -> tuple[float, float]:
    scores = score(labels.reshape(scene.truth.shape), scene.truth)
    return scores.oa, scores.aa


def baselines(scene: Scene, seed: int) -> Figures:
    count = suite.class_count(scene)
    spectra = scene.cube[scene.valid].astype(np.float64)
    sample = np.random.default_rng(seed).permutation(len(spectra))[:_BASELINE_PIXELS]
    components = PCA(min(10, spectra.shape[1]), random_state=seed).fit(spectra[sample]).transform(spectra)
    kmeans = KMeans(count, n_init=10, random_state=seed).fit(spectra[sample])
    mixture = GaussianMixture(count, random_state=seed).fit(components[sample])
    return {
        "k-means": matched(kmeans.predict(spectra), scene),
        "Mixture": matched(mixture.predict(components), scene),
    }


def errors_among_the_least_confident(method: Auto, scene: Scene) -> float:
    """The share of the errors that lies in the least confident fifth of the labelled pixels."""
    is_labelled = scene.truth > 0
    truth = scene.truth[is_labelled]
    labels, confidence = (
        m.reshape(is_labelled.shape)[is_labelled] for m in (method.labels_, method.confidence_)
    )
    is_wrong = np.vectorize(match_clusters(labels, truth).get)(labels, 0) != truth
    fifth = confidence.argsort(kind="stable")[: len(truth) // 5]
    return is_wrong[fifth].sum() / is_wrong.sum() if is_wrong.any() else np.nan


def held_out_novelty(scene: Scene) -> float:
    """How well novelty finds a class that was hidden from the fit, as the unlabelled pixels were."""
    is_labelled = scene.truth > 0
    hidden = np.random.default_rng(0).choice(np.unique(scene.truth[is_labelled]))
    is_seen = is_labelled & (scene.truth != hidden)
    method = Auto(suite.class_count(scene) - 1, random_state=0).fit(
        replace(scene, valid=is_seen, mask=is_seen)
    )
    novelty = method.predict_maps(replace(scene, valid=is_labelled, mask=is_labelled)).novelty
    return roc_auc_score(scene.truth[is_labelled] == hidden, novelty.reshape(is_labelled.shape)[is_labelled])


def measure(name: str) -> Figures:
    """Means over the seeds."""
    runs = []
    with warnings.catch_warnings(action="ignore"):
        scene = suite.load(name)
        for seed in SEEDS:
            method = Auto(suite.class_count(scene), random_state=seed).fit(scene)
            own = {
                "`auto`": matched(method.labels_, scene),
                "Agreement": (steadiness.agreement(scene, method),),
                "errors": (errors_among_the_least_confident(method, scene),),
            }
            runs.append(baselines(scene, seed) | own)
        return mean_of(runs) | {"novelty": (held_out_novelty(scene),)}


def mean_of(figures: list[Figures]) -> Figures:
    return {key: tuple(np.nanmean([one[key] for one in figures], 0)) for key in figures[0]}


def row(title: str, figures: Figures, digits: int) -> list[str]:
    return [title, *(" / ".join(f"{value:.{digits}f}" for value in figures[column]) for column in COLUMNS)]


def main(workers: int) -> None:
    parallel = Parallel(workers)
    scenes = parallel(map(delayed(measure), NAMES))
    overall = mean_of(scenes)
    rows = [row(f"`{name}`", figures, 2) for name, figures in zip(NAMES, scenes, strict=True)]
    rows.append(row("Mean of the odd rows", mean_of(scenes[::2]), 3))
    rows.append(row("Mean of the even rows", mean_of(scenes[1::2]), 3))
    rows.append(row("**Mean**", overall, 3))
    write_table("auto_scenes", markdown_table(["Scene", *COLUMNS], rows))

    found = sum(parallel(map(delayed(steadiness.finds_planted_material), range(_PLANTED_TRIALS))))
    rows = [
        ["Errors that lie in the least confident fifth of the pixels", f"{overall['errors'][0]:.0%}"],
        [
            "Novelty's area under the ROC curve, for a class hidden from the fit",
            f"{overall['novelty'][0]:.2f}",
        ],
        [
            "Synthetic scenes in which a material of 0.2% gets its own cluster",
            f"{found} of {_PLANTED_TRIALS}",
        ],
    ]
    write_table("auto_checks", markdown_table(["Check", "Result"], rows))


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 1)
