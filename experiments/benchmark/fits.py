"""Whole fits on Indian Pines, against version 0.1"""

import numpy as np

from experiments.benchmark.earlier import FIRST_RELEASE, time_at
from experiments.benchmark.measure import Bench, show
from hsigraph import load_scene, methods
from hsigraph.metrics import score

METHODS = {
    "nltv_linear": ("NLTVLinear", {}),
    "nltv_quadratic": ("NLTVQuadratic", {}),
    "apgl": ("APGL", {}),
    "sc": ("SpectralClustering", {"affinity": "exact"}),
    "sc_i": ("SpectralClustering", {"affinity": "exact", "solver": "multiplicative"}),
}
_SETUP = "import hsigraph.methods; scene = hsigraph.load_scene('indian_pines')"


def run(bench: Bench) -> None:
    scene = load_scene("indian_pines")

    def accuracy(labels: object) -> str:
        return "OA {0.oa:.3f}, NMI {0.nmi:.3f}".format(score(np.array(labels), scene.truth))

    for name, (kind, settings) in METHODS.items():
        settings = settings | {"device": str(bench.device), "random_state": 0}
        method = getattr(methods, kind)(16, **settings)
        ours = bench.time(lambda method=method: method.fit_predict(scene))
        show(name, ours, note=accuracy(ours.result))
        work = f"hsigraph.methods.{kind}(16, **{settings}).fit_predict(scene)"
        if earlier := time_at(FIRST_RELEASE, bench, _SETUP, work):
            show(f"{name} of version 0.1", earlier, ours, accuracy(earlier.result))
