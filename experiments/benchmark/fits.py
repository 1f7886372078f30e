"""Whole fits on Indian Pines, for the methods that no other suite times."""

from collections.abc import Iterator
from functools import partial

from experiments.benchmark.measure import Bench
from experiments.benchmark.rows import Row, alone
from hsigraph import load_scene
from hsigraph.methods import APGL, NLTVLinear, NLTVQuadratic, SpectralClustering

METHODS = {
    "nltv_linear": NLTVLinear,
    "nltv_quadratic": NLTVQuadratic,
    "apgl": APGL,
    "sc": partial(SpectralClustering, affinity="exact"),
}


def run(bench: Bench) -> Iterator[Row]:
    scene = load_scene("indian_pines")
    for name, make in METHODS.items():
        method = make(16, device=bench.device, random_state=0)
        yield alone(f"`{name}`", bench.time(partial(method.fit, scene)))
