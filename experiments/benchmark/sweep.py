"""Ten diffusion times of DLSS on Indian Pines against one, each a whole command with an empty cache"""

import os
import subprocess
import sys
import tempfile

from experiments.benchmark.measure import Bench, show


def command(*arguments: str) -> None:
    with tempfile.TemporaryDirectory() as folder:
        environment = os.environ | {"HSIGRAPH_CACHE": folder}
        subprocess.run(
            [sys.executable, "-m", "hsigraph", *arguments],
            cwd=folder,
            env=environment,
            check=True,
            capture_output=True,
        )


def run(bench: Bench) -> None:
    common = ("method=dlss", f"device={bench.device}")
    one = bench.time(lambda: command(*common))
    show("one run", one)
    show(
        "a sweep of ten",
        bench.time(lambda: command(*common, "-m", "method.diffusion_time=range(10,110,10)")),
        one,
    )
