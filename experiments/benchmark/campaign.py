"""Campaigns of 4 and of 40 int16 files of 100 MB, and one file of 8 GB: whole commands, one run each"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from experiments.benchmark.data import enlarged_pines, flight_line
from experiments.benchmark.measure import Bench

# A fresh, small parent, since a child's peak starts at its parent's size.
_METER = (
    "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True, stdout=-3);"
    "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
)


def measure(title: str, bench: Bench, files: list[Path]) -> None:
    settings = ["n_clusters=16", f"device={bench.device}", f"hydra.run.dir={files[0].parent / title}"]
    started = time.perf_counter()
    peak = int(
        subprocess.check_output(
            [sys.executable, "-c", _METER, sys.executable, "-m", "hsigraph", *files, *settings]
        )
    )
    print(
        f"{title}: {time.perf_counter() - started:.0f} s, peak resident {peak * 1024 / 1e9:.2f} GB",
        flush=True,
    )


def run(bench: Bench) -> None:
    with tempfile.TemporaryDirectory() as folder:
        cube, files = (
            enlarged_pines(1000, 1000).astype(np.int16),
            [Path(folder, f"{n}.npy") for n in range(40)],
        )
        for file, (top, left) in zip(
            files, np.random.default_rng(0).integers(500, size=(40, 2)), strict=True
        ):
            np.save(file, cube[top : top + 500, left : left + 500])
        for count in (4, 40):
            measure(f"{count} files", bench, files[:count])
    with tempfile.TemporaryDirectory() as folder:
        measure("8 GB", bench, [flight_line(Path(folder), 20)])
