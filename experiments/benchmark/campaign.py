"""Campaigns of 4 and of 40 int16 files of 100 MB, and one file of 8 GB: whole commands, one run each"""

import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from experiments.benchmark.data import enlarged_pines, flight_line
from experiments.benchmark.measure import Bench
from experiments.benchmark.rows import Row, duration

REPEATS = "One run each"

# A fresh, small parent, since a child's peak starts at its parent's size.
_METER = (
    "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True, stdout=-3);"
    "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
)


def measure(task: str, bench: Bench, files: list[Path]) -> Row:
    run_folder = files[0].parent / f"run{len(files)}"
    settings = ["n_clusters=16", f"device={bench.device}", f"hydra.run.dir={run_folder}"]
    command = [sys.executable, "-m", "hsigraph", *files, *settings]
    started = time.perf_counter()
    kilobytes = int(subprocess.check_output([sys.executable, "-c", _METER, *command]))
    seconds = time.perf_counter() - started
    return {"Task": task, "hsigraph": duration(seconds), "Peak memory": f"{kilobytes * 1024 / 1e9:.2f} GB"}


def overlapping_files(folder: str, count: int) -> list[Path]:
    cube = enlarged_pines(1000, 1000).astype(np.int16)
    corners = np.random.default_rng(0).integers(500, size=(count, 2))
    files = [Path(folder, f"{number}.npy") for number in range(count)]
    for file, (top, left) in zip(files, corners, strict=True):
        np.save(file, cube[top : top + 500, left : left + 500])
    return files


def run(bench: Bench) -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        files = overlapping_files(folder, 40)
        for count in (4, 40):
            yield measure(f"A campaign of {count} files of 100 MB", bench, files[:count])
    with tempfile.TemporaryDirectory() as folder:
        yield measure("One file of 8 GB", bench, [flight_line(Path(folder), 20)])
