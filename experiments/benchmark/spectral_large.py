"""The memory of the exact kernel on 100,000 points."""

from collections.abc import Iterator
from functools import partial

from experiments.benchmark.measure import Bench, peak_megabytes
from experiments.benchmark.rows import Row
from hsigraph.datasets import toy_scene
from hsigraph.methods import SpectralClustering

REPEATS = "One run"


def run(bench: Bench) -> Iterator[Row]:
    spirals = toy_scene("two_spirals", 100_000)
    method = SpectralClustering(2, affinity="exact", device=bench.device, random_state=0)
    megabytes = peak_megabytes(partial(method.fit, spirals), bench.device)
    yield {"Task": "`sc` on 100,000 points of two spirals", "Memory above the imports": f"{megabytes:.0f} MB"}
