"""The time and memory of APGL on large cubes."""

import time
from collections.abc import Iterator
from functools import partial

from experiments.benchmark.data import enlarged_pines
from experiments.benchmark.measure import Bench, peak_megabytes
from experiments.benchmark.rows import Row, duration
from hsigraph.methods import APGL

REPEATS = "One run each"


def run(bench: Bench) -> Iterator[Row]:
    for side in (250, 500):
        cube = enlarged_pines(side, side)
        method = APGL(16, device=bench.device, random_state=0)
        started = time.perf_counter()
        megabytes = peak_megabytes(partial(method.fit, cube), bench.device)
        seconds = time.perf_counter() - started
        cubes = 1 + megabytes * 2**20 / cube.nbytes
        yield {
            "Task": f"`apgl` on {side} x {side} x 200",
            "hsigraph": duration(seconds),
            "Peak memory, in cubes, with the input": f"{cubes:.1f}",
        }
