"""The tables of docs/auto.md: python -m experiments.auto_study [PART ...]

The parts are clusters, answers, ablation and extras. Every figure is a mean over seeds 0, 1 and 2.
"""

import sys
import warnings
from collections.abc import Iterable
from dataclasses import replace

import numpy as np
from sklearn.cluster import KMeans
from sklearn.decomposition import PCA
from sklearn.metrics import roc_auc_score
from sklearn.mixture import GaussianMixture

from experiments import suite
from hsigraph import Scene
from hsigraph.features.denoiser import DenoiserSettings
from hsigraph.features.views import ViewSettings
from hsigraph.methods import Auto, Learner
from hsigraph.methods.auto.recipe import Recipe
from hsigraph.metrics import match_clusters, score, score_by_name

SEEDS = range(3)
ANSWERS_PER_CLASS = (1, 2, 5, 10)
ABLATIONS = {
    "no smoothing": {"denoiser": DenoiserSettings(smoothing_steps=(0,))},
    "no noise whitening": {
        "denoiser": DenoiserSettings(axes_ridge=1e4),
        "views": ViewSettings(log_ridge=(4, 4)),
    },
    "one brightness": {"views": ViewSettings(brightness=(0.5, 0.5))},
    "no weight for rare spectra": {"rarity": (0, 0), "consensus_rarity": 0},
    "two members": {"n_members": 2},
    "no mixtures in the ensemble": {"em_steps": 0},
    "edges weigh as much as fields": {"purity": 0},
    "no split and merge": {"revision_factors": ()},
}


def fitted(scene: Scene, seed: int, changes: dict | None = None, **options: object) -> Auto:
    method = Auto(suite.class_count(scene), random_state=seed, **options)
    method._recipe = replace(Recipe(), **changes or {})
    return method.fit(scene)


def matched(labels: np.ndarray, scene: Scene) -> tuple[float, float]:
    scores = score(labels.reshape(scene.truth.shape), scene.truth)
    return scores.oa, scores.aa


def error_lift(wrong: np.ndarray, confidence: np.ndarray) -> float:
    """The least confident fifth's share of the errors, over a fifth."""
    fifth = confidence.argsort(kind="stable")[: len(wrong) // 5]
    return 5 * wrong[fifth].sum() / wrong.sum() if wrong.any() else np.nan


def show(title: str, cells: Iterable[object]) -> None:
    texts = (" / ".join(f"{value:.3f}" for value in np.ravel(cell)) for cell in cells)
    print(f"| {title} | {' | '.join(texts)} |", flush=True)


def clusters(scenes: list[Scene]) -> None:
    def one(scene: Scene, seed: int) -> list[tuple[float, float]]:
        spectra, count = scene.cube[scene.valid].astype(np.float64), suite.class_count(scene)
        components = PCA(min(10, spectra.shape[1]), random_state=seed).fit_transform(spectra)
        maps = (
            KMeans(count, n_init=10, random_state=seed).fit_predict(spectra),
            GaussianMixture(count, random_state=seed).fit_predict(components),
            fitted(scene, seed).labels_,
        )
        return [matched(labels, scene) for labels in maps]

    print("| OA / AA | k-means | Gaussian mixture | auto |")
    rows = []
    for scene in scenes:
        rows.append(np.mean([one(scene, seed) for seed in SEEDS], 0))
        show(scene.name, rows[-1])
    show("mean", np.mean(rows, 0))


def by_name(learner: Learner, scene: Scene) -> tuple[float, float, float]:
    """OA, AA and the confidence's lift. A pixel of an unnamed cluster is wrong."""
    maps, labelled = learner.predict(), scene.truth > 0
    labels, confidence = (m.reshape(labelled.shape)[labelled] for m in (maps.labels, maps.confidence))
    wrong = np.array(learner.classes, object)[labels] != scene.truth[labelled]
    return *score_by_name(labels, scene.truth[labelled], learner.classes), error_lift(wrong, confidence)


def learning_curve(method: Auto, scene: Scene, seed: int, wrong: float) -> list[tuple[float, ...]]:
    """The simulated person skips unlabelled pixels, and names another class at random in a share of the rest."""
    rng, classes = np.random.default_rng(seed), np.unique(scene.truth[scene.truth > 0])

    def person(row: int, col: int) -> int | None:
        if not (true := scene.truth[row, col]):
            return None
        return int(rng.choice(classes[classes != true]) if rng.random() < wrong else true)

    learner, curve, skips = method.learner(scene), [], 0
    for per_class in ANSWERS_PER_CLASS:
        skips += learner.consult(person, per_class * len(classes) - len(learner.answers))[1]
        curve.append((*by_name(learner, scene), skips / len(learner.answers)))
    return curve


def answers(scenes: list[Scene]) -> None:
    print("| With 5 answers a class | OA / AA | Skips an answer |")
    curves = []
    for scene in scenes:
        methods = {seed: fitted(scene, seed) for seed in SEEDS}
        curves.append(
            [[learning_curve(m, scene, s, wrong) for s, m in methods.items()] for wrong in (0, 0.1)]
        )
        five = np.mean(curves[-1][0], 0)[ANSWERS_PER_CLASS.index(5)]
        show(scene.name, [five[:2], five[3]])
    right, wrong = np.nanmean(curves, (0, 2))
    print("| Answers a class | OA / AA | With a tenth wrong | Lift of the least confident fifth |")
    for count, clean, noisy in zip(ANSWERS_PER_CLASS, right, wrong, strict=True):
        show(str(count), [clean[:2], noisy[:2], clean[2]])


def ablation(scenes: list[Scene]) -> None:
    print("| Change | Mean OA / AA | chicken |")
    for title, changes in ({"none": {}} | ABLATIONS).items():
        rows = {s.name: [matched(fitted(s, seed, changes).labels_, s) for seed in SEEDS] for s in scenes}
        show(title, [np.mean(list(rows.values()), (0, 1)), np.mean(rows["chicken"], 0)])
    for seeds in (range(3, 6), range(6, 9)):
        rows = {s.name: [matched(fitted(s, seed).labels_, s) for seed in seeds] for s in scenes}
        show(f"seeds {list(seeds)}", [np.mean(list(rows.values()), (0, 1)), np.mean(rows["chicken"], 0)])


def unsupervised_lift(scene: Scene, seed: int) -> float:
    method, labelled = fitted(scene, seed), scene.truth > 0
    labels, confidence = (m.reshape(labelled.shape)[labelled] for m in (method.labels_, method.confidence_))
    classes = match_clusters(labels, scene.truth[labelled])
    return error_lift(np.vectorize(classes.get)(labels, 0) != scene.truth[labelled], confidence)


def held_out_novelty(scene: Scene, seed: int) -> float:
    """How well novelty finds a class that was hidden from the fit, as the unlabelled pixels were."""
    hidden = np.random.default_rng(seed).choice(np.unique(scene.truth[scene.truth > 0]))
    seen, labelled = (scene.truth > 0) & (scene.truth != hidden), scene.truth > 0
    method = Auto(suite.class_count(scene) - 1, random_state=seed).fit(replace(scene, valid=seen, mask=seen))
    with warnings.catch_warnings(action="ignore"):
        novelty = method.predict_maps(replace(scene, valid=labelled, mask=labelled)).novelty
    return roc_auc_score(scene.truth[labelled] == hidden, novelty.reshape(labelled.shape)[labelled])


def twin_agreement(scene: Scene, seed: int) -> float:
    labels = Auto(suite.class_count(scene), random_state=seed).fit_predict(np.vstack([scene.cube] * 2))
    return np.equal(*np.vsplit(labels, 2)).mean()


def extras(scenes: list[Scene]) -> None:
    runs = [(scene, seed) for scene in scenes for seed in SEEDS]
    twins = [twin_agreement(*run) for run in runs if not run[0].is_table]
    show("twin pixels that agree: mean, least", [np.mean(twins), np.min(twins)])
    show("lift of the least confident fifth", [np.nanmean([unsupervised_lift(*run) for run in runs])])
    show("novelty's area under the ROC curve", [np.mean([held_out_novelty(*run) for run in runs])])
    pines = suite.load("indian_pines")
    regions = [matched(fitted(pines, seed, use_location=True).labels_, pines) for seed in SEEDS]
    show("Indian Pines as regions", [np.mean(regions, 0)])
    for scene in scenes:
        print(
            scene.name, suite.class_count(scene), "classes:", Auto(random_state=0).fit(scene).likely_counts_
        )


if __name__ == "__main__":
    parts = {part.__name__: part for part in (clusters, answers, ablation, extras)}
    if set(sys.argv[1:]) - set(parts):
        sys.exit(__doc__)
    loaded = [suite.load(name) for name in (*suite.IMAGES, *suite.TABLES)]
    for name in sys.argv[1:] or parts:
        print(f"\n## {name}")
        parts[name](loaded)
