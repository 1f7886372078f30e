"""The default method: against its peers, with answers, and at scale"""

from functools import partial

import numpy as np
from sklearn.cluster import KMeans

from experiments.benchmark.data import enlarged_pines
from experiments.benchmark.earlier import FIRST_RELEASE, time_at
from experiments.benchmark.measure import Bench, show
from hsigraph import load_scene
from hsigraph.methods import Auto, Learner, TruthOracle


def answer_and_ask(learner: Learner, truth: np.ndarray, asked: list[tuple[int, int]]) -> None:
    learner.answer(*asked[-1], truth[asked[-1]])
    asked += learner.ask()


def run(bench: Bench) -> None:
    scene, model = load_scene("indian_pines"), Auto(16, device=bench.device, random_state=0)
    ours = bench.time(partial(model.fit, scene))
    show("auto, Indian Pines", ours)
    setup = "from hsigraph.methods import Auto; import hsigraph; scene = hsigraph.load_scene('indian_pines')"
    if earlier := time_at(FIRST_RELEASE, bench, setup, f"Auto(16, device='{bench.device}').fit(scene)"):
        show("auto of version 0.1", earlier, ours)
    learner = model.learner(scene)
    learner.consult(TruthOracle(scene.truth), 80)
    step = bench.time(partial(answer_and_ask, learner, scene.truth, learner.ask()))
    show(
        "one more answer and the next query, after 80",
        step,
        note=f"1/{ours.median / step.median:.0f} of a fit",
    )
    for starts in (1, 10):
        stock = partial(KMeans(16, n_init=starts, random_state=0).fit, scene.cube.reshape(-1, 200))
        show(f"scikit-learn KMeans(n_init={starts})", bench.time(stock), ours)
    small, cube = bench.time(partial(model.fit, enlarged_pines(316, 316))), enlarged_pines(1000, 1000)
    show("auto, 100,000 x 200", small)
    show("auto, 1,000,000 x 200", bench.time(partial(model.fit, cube)), small)
