"""Simulated users, who answer from a truth map. Every score is by name, and leaves out the pixels that taught."""

import contextlib
import io
from pathlib import Path

import numpy as np
from sklearn.ensemble import RandomForestClassifier
from sklearn.metrics import roc_auc_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC

from experiments import suite, training_sets
from hsigraph import Scene
from hsigraph.cli import main
from hsigraph.labelled import LabelledPixels
from hsigraph.methods import TruthOracle
from hsigraph.metrics import score_by_name
from hsigraph.teaching import Learner
from hsigraph.view import Viewer

Scores = tuple[float, float]

PEERS = {
    "Forest": lambda: RandomForestClassifier(random_state=0),
    "SVM": lambda: make_pipeline(StandardScaler(), SVC(C=100)),
}
_MOST_PREDICTED = 10_000  # by a peer


def scores(learner: Learner, truth: np.ndarray, scored: np.ndarray) -> Scores:
    return score_by_name(learner.predict().labels.reshape(truth.shape), truth * scored, learner.classes)


def labelled_pixels(truth: np.ndarray, taught: np.ndarray) -> LabelledPixels:
    return LabelledPixels.of({(row, col): int(truth[row, col]) for row, col in np.argwhere(taught).tolist()})


def from_examples(learner: Learner, truth: np.ndarray, taught: np.ndarray, scored: np.ndarray) -> Scores:
    learner.answer_all(labelled_pixels(truth, taught))
    return scores(learner, truth, scored)


def from_its_own_questions(learner: Learner, truth: np.ndarray, count: int = 5) -> Scores:
    asked, _ = learner.consult(TruthOracle(truth), count * len(np.unique(truth[truth > 0])))
    assert asked, "the truth could answer no question"
    scored = truth > 0
    scored[*np.transpose(asked)] = False
    return scores(learner, truth, scored)


def of_peer(name: str, scene: Scene, taught: np.ndarray, scored: np.ndarray) -> Scores:
    classifier = PEERS[name]().fit(scene.cube[taught], scene.truth[taught])
    rows, cols = np.random.default_rng(0).permutation(np.argwhere(scored))[:_MOST_PREDICTED].T
    classes = list(range(scene.truth.max() + 1))
    return score_by_name(classifier.predict(scene.cube[rows, cols]), scene.truth[rows, cols], classes)


def ranking_of_errors(is_right: np.ndarray, confidence: np.ndarray) -> float:
    """The chance that a right pixel has a higher confidence than a wrong one."""
    return roc_auc_score(is_right, confidence) if 0 < is_right.mean() < 1 else np.nan


def open_viewer(scene: Scene, seed: int, folder: Path) -> Viewer:
    np.save(folder / "cube.npy", scene.cube)
    settings = [f"n_clusters={suite.class_count(scene)}", f"seed={seed}", "band_axis=2", "report=false"]
    with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(io.StringIO()):
        assert main([str(folder / "cube.npy"), *settings, f"hydra.run.dir={folder / 'run'}"]) == 0
    return Viewer(folder / "run")


def mapped(viewer: Viewer) -> np.ndarray:
    """The class id at each pixel, where the classes are named by their ids, and 0 elsewhere."""
    return np.array([int(name) if name.isdigit() else 0 for name in [*viewer.names, ""]])[viewer.labels()]


def name_by_majority(viewer: Viewer, truth: np.ndarray) -> None:
    labels = viewer.labels()
    for label, name in enumerate(viewer.names):
        if (counts := np.bincount(truth[(labels == label) & (truth > 0)])).any():
            viewer.rename(name, str(counts.argmax()))


def correct_worst_mistakes(viewer: Viewer, truth: np.ndarray, count: int = 20) -> list[float]:
    """The overall accuracy at the start and after each click."""
    accuracies = [(mapped(viewer) == truth)[truth > 0].mean()]
    while len(accuracies) <= count and (pixel := training_sets.worst_mistake(mapped(viewer), truth)):
        viewer.teach([pixel], str(truth[pixel]))
        accuracies.append((mapped(viewer) == truth)[truth > 0].mean())
    return accuracies
