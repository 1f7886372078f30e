"""The tables of docs/learner.md: python -m experiments.teaching_study [WORKERS]"""

import sys
import tempfile
import warnings
from collections.abc import Callable
from pathlib import Path

import numpy as np
from joblib import Parallel, delayed

from experiments import suite, training_sets
from experiments import teaching_trials as trials
from experiments.pages import markdown_table, write_table
from hsigraph.methods import Auto
from hsigraph.metrics import score_by_name

SEEDS = range(3)
DRAWS = range(6)
CORRECTED = (
    "indian_pines",
    "jasper_ridge",
    "urban_crop",
    "pancreas_imc",
    "s2_slovenia",
    "muufl",
    "potsdam",
    "paviau_coarse",
)
_HARM = 0.01
_WRONG_SHARE = 0.1


def a_few_answers(name: str, seed: int) -> dict[str, tuple[float, ...]]:
    scene = suite.load(name)
    truth = scene.truth
    method = Auto(suite.class_count(scene), random_state=seed).fit_model([scene])
    taught, scored = training_sets.a_few_of_each_class(truth, seed)
    learner = method.learner(scene)
    figures = {"random": trials.from_examples(learner, truth, taught, scored)}
    labels, confidence = (values.reshape(truth.shape)[scored] for values in learner.predict()[:2])
    is_right = np.array([name or 0 for name in learner.classes])[labels] == truth[scored]
    figures["ranking"] = (trials.ranking_of_errors(is_right, confidence),)
    figures["own"] = trials.from_its_own_questions(method.learner(scene), truth)
    figures["slips"] = slips_that_are_listed(method, name, seed)
    return figures | {peer: trials.of_peer(peer, scene, taught, scored) for peer in trials.PEERS}


def slips_that_are_listed(method: Auto, name: str, seed: int) -> tuple[float, float]:
    """Of 20 answers a class, a tenth get another class. The shares of those, and of the rest, that are contradicted."""
    scene = suite.load(name)
    rng = np.random.default_rng(seed)
    taught, _ = training_sets.a_few_of_each_class(scene.truth, seed, 20)
    given = scene.truth.copy()
    for row, col in rng.permutation(np.argwhere(taught))[: round(_WRONG_SHARE * taught.sum())]:
        given[row, col] = rng.choice(np.setdiff1d(scene.truth[taught], given[row, col]))
    learner = method.learner(scene)
    learner.answer_all(trials.labelled_pixels(given, taught))
    is_listed = np.zeros_like(taught)
    is_listed[*np.array(learner.contradicted(), int).reshape(-1, 2).T] = True
    return is_listed[given != scene.truth].mean(), is_listed[taught & (given == scene.truth)].mean()


def many_answers(choose: Callable, seed: int) -> list[trials.Scores]:
    scene = suite.load("indian_pines")
    taught, scored = choose(scene.truth, seed)
    method = Auto(answers=trials.labelled_pixels(scene.truth, taught), random_state=seed).fit(scene)
    own = score_by_name(method.labels_, scene.truth * scored, method.classes_)
    return [*(trials.of_peer(peer, scene, taught, scored) for peer in trials.PEERS), own]


def painting(is_named: bool, kind: str | None, seed: int) -> list[trials.Scores]:
    scene = suite.load("indian_pines")
    taught = np.zeros(scene.truth.shape, bool)
    with tempfile.TemporaryDirectory() as folder:
        viewer = trials.open_viewer(scene, seed, Path(folder))
        if is_named:
            trials.name_by_majority(viewer, scene.truth)
        for pixels, class_id in training_sets.top_thirds(scene.truth):
            viewer.teach(pixels, str(class_id), kind=kind)
            taught[*pixels.T] = True
        scored = (scene.truth > 0) & ~taught
        own = score_by_name(trials.mapped(viewer), scene.truth * scored, list(range(scene.truth.max() + 1)))
    return [*(trials.of_peer(peer, scene, taught, scored) for peer in trials.PEERS), own]


def corrections(name: str, seed: int) -> tuple[float, float, int, int]:
    """The accuracies before and after, the number of harmless clicks, and the number of all."""
    scene = suite.load(name)
    with tempfile.TemporaryDirectory() as folder:
        viewer = trials.open_viewer(scene, seed, Path(folder))
        trials.name_by_majority(viewer, scene.truth)
        accuracies = trials.correct_worst_mistakes(viewer, scene.truth)
    return accuracies[0], accuracies[-1], (np.diff(accuracies) > -_HARM).sum(), len(accuracies) - 1


def quietly(trial: Callable, *arguments: object) -> object:
    with warnings.catch_warnings(action="ignore"):
        return trial(*arguments)


def pair(scores: np.ndarray) -> str:
    return " / ".join(f"{value:.3f}" for value in scores)


def write_few(run: Callable) -> None:
    runs = run(a_few_answers, [(name, seed) for name in (*suite.IMAGES, *suite.TABLES) for seed in SEEDS])
    mean = {key: np.nanmean([figures[key] for figures in runs], 0) for key in runs[0]}
    rows = [
        ["Drawn at random", *(pair(mean[key]) for key in (*trials.PEERS, "random"))],
        ["Its own questions", "", "", pair(mean["own"])],
    ]
    write_table("learner_few", markdown_table(["Five answers a class", *trials.PEERS, "hsigraph"], rows))
    rows = [
        ["A right pixel has a higher confidence than a wrong one", f"{mean['ranking'][0]:.0%}"],
        ["A wrong answer is listed as contradicted", f"{mean['slips'][0]:.0%}"],
        ["A right answer is listed as contradicted", f"{mean['slips'][1]:.1%}"],
    ]
    write_table("learner_checks", markdown_table(["Check", "How often"], rows))


def write_many(run: Callable) -> None:
    cases = {
        "A tenth of the labels, at random": (many_answers, [(training_sets.a_tenth, s) for s in DRAWS]),
        "As many, from blocks": (many_answers, [(training_sets.by_blocks, s) for s in DRAWS]),
        "The top third of each field": (painting, [(False, None, s) for s in SEEDS]),
        "The same, after naming the clusters": (painting, [(True, None, s) for s in SEEDS]),
    }
    rows = [[title, *map(pair, np.mean(run(*case), 0))] for title, case in cases.items()]
    write_table("learner_many", markdown_table(["Indian Pines", *trials.PEERS, "hsigraph"], rows))


def write_corrections(run: Callable) -> None:
    runs = np.array(run(corrections, [(name, seed) for name in CORRECTED for seed in SEEDS]))
    groups = dict(zip((f"`{name}`" for name in CORRECTED), np.split(runs, len(CORRECTED)), strict=True))
    rows = [
        [title, *(f"{value:.3f}" for value in own[:, :2].mean(0)), f"{own[:, 2].sum() / own[:, 3].sum():.1%}"]
        for title, own in (groups | {"**All**": runs}).items()
    ]
    header = ["Scene", "OA after naming", "After 20 clicks", "Clicks that lose under 0.01"]
    write_table("learner_corrections", markdown_table(header, rows))


def main(workers: int) -> None:
    def run(trial: Callable, cases: list[tuple]) -> list:
        return Parallel(workers)(delayed(quietly)(trial, *case) for case in cases)

    for write in (write_corrections, write_many, write_few):
        write(run)


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 1)
