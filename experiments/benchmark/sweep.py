"""Ten diffusion times of DLSS on Indian Pines against one, each a whole command with no cached graphs."""

import tempfile
from collections.abc import Iterator
from functools import partial

from experiments.benchmark.command import python
from experiments.benchmark.measure import Bench
from experiments.benchmark.rows import Row, beside_baseline


def command(*arguments: str) -> None:
    with tempfile.TemporaryDirectory() as folder:
        python(folder, "-m", "hsigraph", *arguments, empty_caches=["HSIGRAPH_CACHE"])


def run(bench: Bench) -> Iterator[Row]:
    dlss = partial(command, "method=dlss", f"device={bench.device}")
    one = bench.time(dlss)
    ten = bench.time(partial(dlss, "-m", "method.diffusion_time=range(10,110,10)"))
    yield beside_baseline(
        "Ten diffusion times of `dlss` on Indian Pines", ten, "One run with its report", one
    )
