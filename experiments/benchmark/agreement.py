"""Each method on the chosen device against the CPU's plain torch path, on a synthetic scene."""

import os
from collections.abc import Iterator
from functools import partial
from unittest import mock

from sklearn.metrics import adjusted_rand_score

from experiments.benchmark.measure import Bench
from experiments.benchmark.rows import Row, beside_peer
from hsigraph import methods
from hsigraph.datasets import synthetic_scene

METHODS = {
    name: getattr(methods, name)
    for name in ("Auto", "DLSS", "NLTVLinear", "NLTVQuadratic", "PowerRcut", "APGL")
} | {
    name: partial(methods.SpectralClustering, affinity=name, solver="multiplicative")
    for name in ("exact", "nystrom", "anchors")
}


def run(bench: Bench) -> Iterator[Row]:
    scene = synthetic_scene(80, 80, n_bands=60)
    differing = []
    for name, method in METHODS.items():
        ours = bench.time(partial(method(5, device=bench.device, random_state=0).fit_predict, scene))
        with mock.patch.dict(os.environ, HSIGRAPH_KERNELS="torch"):
            plain = bench.time(partial(method(5, device="cpu", random_state=0).fit_predict, scene))
        agreement = adjusted_rand_score(ours.result.ravel(), plain.result.ravel())
        if agreement < 0.95:
            differing.append(f"{name} (ARI {agreement:.4f})")
        yield beside_peer(name, ours, "Plain torch on the CPU", plain, f"ARI {agreement:.4f} between the two")
    if differing:
        raise SystemExit(f"These differ between the two paths: {', '.join(differing)}")
