"""What a user waits for: whole commands, beside importing torch."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterable, Iterator
from functools import partial
from pathlib import Path

import numpy as np

from experiments.benchmark.measure import Bench
from experiments.benchmark.rows import Row, beside_baseline
from hsigraph import load_scene

CACHES = ("HSIGRAPH_CACHE", "NUMBA_CACHE_DIR", "XDG_CACHE_HOME", "MPLCONFIGDIR")


def python(folder: str, *arguments: str, empty_caches: Iterable[str] = ()) -> None:
    environment = os.environ | dict.fromkeys(empty_caches, tempfile.mkdtemp(dir=folder))
    subprocess.run([sys.executable, *arguments], cwd=folder, env=environment, check=True, capture_output=True)


def run(bench: Bench) -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        np.save(Path(folder, "cube.npy"), load_scene("indian_pines").cube)
        baseline = bench.time(partial(python, folder, "-c", "import torch"))
        hsigraph = partial(python, folder, "-m", "hsigraph")
        cluster = partial(hsigraph, f"device={bench.device}")
        tasks = {
            "`hsigraph` on Indian Pines, with its report": cluster,
            "The same with empty caches": partial(cluster, empty_caches=CACHES),
            "`hsigraph info`": partial(hsigraph, "info", "cube.npy"),
        }
        for task, work in tasks.items():
            yield beside_baseline(task, bench.time(work), "`import torch`", baseline)
