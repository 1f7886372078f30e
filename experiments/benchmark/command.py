"""What a user waits for: whole commands, beside importing torch"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from experiments.benchmark.measure import Bench, show
from hsigraph import load_scene


def run(bench: Bench) -> None:
    with tempfile.TemporaryDirectory() as folder:
        np.save(Path(folder, "cube.npy"), load_scene("indian_pines").cube)

        def python(*arguments: str, empty_caches: bool = False) -> None:
            caches = ("HSIGRAPH_CACHE", "NUMBA_CACHE_DIR", "XDG_CACHE_HOME", "MPLCONFIGDIR") * empty_caches
            environment = os.environ | dict.fromkeys(caches, tempfile.mkdtemp(dir=folder))
            subprocess.run(
                [sys.executable, *arguments], cwd=folder, env=environment, check=True, capture_output=True
            )

        command = ("-m", "hsigraph", f"device={bench.device}")
        show("import torch", torch := bench.time(lambda: python("-c", "import torch")))
        show("hsigraph, with its report", bench.time(lambda: python(*command)), torch)
        show("the same with empty caches", bench.time(lambda: python(*command, empty_caches=True)), torch)
        show("hsigraph info", bench.time(lambda: python("-m", "hsigraph", "info", "cube.npy")), torch)
