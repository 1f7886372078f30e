"""python -m experiments.benchmark [SUITE ...] [device=cuda] [threads=N] [repeats=N]"""

import platform
import sys
from importlib import import_module

import torch
from threadpoolctl import threadpool_limits

from experiments.benchmark.measure import Bench
from hsigraph.runtime import resolve_device

SUITES = (
    "agreement",
    "operations",
    "command",
    "kmeans",
    "labelling",
    "fits",
    "neighbors",
    "approximate",
    "products",
    "primitives",
    "eigenpairs",
    "diffusion",
    "nltv",
    "spectral",
    "inpainting",
    "auto",
    "files",
    "sweep",
    "viewer",
    "campaign",
)


def main(arguments: list[str]) -> None:
    options = dict(word.split("=", 1) for word in arguments if "=" in word)
    suites = [word for word in arguments if "=" not in word] or SUITES
    if set(suites) - set(SUITES) or set(options) - {"device", "threads", "repeats"}:
        sys.exit(f"{__doc__}\nSuites: {', '.join(SUITES)}")
    torch.set_num_threads(int(options.get("threads", torch.get_num_threads())))
    bench = Bench(resolve_device(options.get("device", "cpu")), int(options.get("repeats", 5)))
    print(f"{platform.machine()}, {bench.threads} threads, torch {torch.__version__} on {bench.device}")
    for name in suites:
        suite = import_module(f"experiments.benchmark.{name}")
        print(f"\n## {suite.__doc__}")
        with threadpool_limits(bench.threads):
            suite.run(bench)


if __name__ == "__main__":
    main(sys.argv[1:])
