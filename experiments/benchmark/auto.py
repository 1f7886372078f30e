"""The default method: against k-means, with answers, and at scale."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from scipy.ndimage import zoom
from sklearn.cluster import KMeans

from experiments.benchmark.data import enlarged_pines
from experiments.benchmark.measure import Bench
from experiments.benchmark.rows import Row, alone, beside_baseline, beside_peer
from hsigraph import load_scene
from hsigraph.labelled import LabelledPixels
from hsigraph.methods import Auto, Learner, TruthOracle


def answer_and_ask(learner: Learner, truth: np.ndarray, asked: list[tuple[int, int]]) -> None:
    learner.answer(*asked[-1], truth[asked[-1]])
    asked += learner.ask()


def run(bench: Bench) -> Iterator[Row]:
    scene = load_scene("indian_pines")
    method = Auto(16, device=bench.device, random_state=0)
    ours = bench.time(partial(method.fit, scene))
    for starts in (1, 10):
        peer = KMeans(16, n_init=starts, random_state=0)
        theirs = bench.time(partial(peer.fit, scene.cube.reshape(-1, 200)))
        yield beside_peer("A fit on Indian Pines", ours, f"scikit-learn's `KMeans(n_init={starts})`", theirs)

    learner = method.learner(scene)
    learner.consult(TruthOracle(scene.truth), 80)
    step = bench.time(partial(answer_and_ask, learner, scene.truth, learner.ask()))
    yield alone("One more answer and the next question, after 80 answers", step)

    cube = enlarged_pines(500, 500)
    truth = zoom(scene.truth, 500 / 145, order=0)
    positions = np.random.default_rng(0).permutation(np.argwhere(truth))[:100_000]
    answers = LabelledPixels(positions=positions, labels=truth[*positions.T] - 1, classes=list(range(1, 17)))
    taught = bench.time(partial(Auto(answers=answers, device=bench.device, random_state=0).fit, cube))
    untaught = bench.time(partial(method.fit, cube))
    yield beside_baseline("A fit on 250,000 pixels, taught by 100,000 of them", taught, "untaught", untaught)

    large = bench.time(partial(method.fit, enlarged_pines(1000, 1000)))
    yield alone("A fit on 1,000,000 pixels with 200 bands", large)
