"""The comparison of the suite kmeans, on a million spectra."""

from collections.abc import Iterator

from experiments.benchmark import kmeans
from experiments.benchmark.data import enlarged_pines
from experiments.benchmark.measure import Bench
from experiments.benchmark.rows import Row

REPEATS = kmeans.REPEATS


def run(bench: Bench) -> Iterator[Row]:
    yield from kmeans.compare(bench, enlarged_pines(1000, 1000).reshape(-1, 200))
