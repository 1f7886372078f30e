"""Simulated users, who answer from a truth map. Every score is by name, and leaves out the pixels that taught."""

import numpy as np

from hsigraph.labelled import LabelledPixels
from hsigraph.methods import TruthOracle
from hsigraph.metrics import score_by_name
from hsigraph.teaching import Learner


def scores(learner: Learner, truth: np.ndarray, scored: np.ndarray) -> tuple[float, float]:
    return score_by_name(learner.predict().labels.reshape(truth.shape), truth * scored, learner.classes)


def from_examples(learner: Learner, truth: np.ndarray, taught: np.ndarray, scored: np.ndarray) -> tuple:
    pixels = dict(zip(map(tuple, np.argwhere(taught).tolist()), truth[taught].tolist(), strict=True))
    learner.answer_all(LabelledPixels.of(pixels))
    return scores(learner, truth, scored)


def from_its_own_questions(learner: Learner, truth: np.ndarray, count: int = 5) -> tuple[float, float]:
    asked, _ = learner.consult(TruthOracle(truth), count * len(np.unique(truth[truth > 0])))
    scored = truth > 0
    scored[*np.transpose(asked)] = False
    return scores(learner, truth, scored)
