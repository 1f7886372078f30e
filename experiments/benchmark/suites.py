"""The suites by name. Each is a module whose ``run(bench)`` yields the rows of its table."""

from importlib import import_module

from threadpoolctl import threadpool_limits

from experiments.benchmark.measure import Bench
from experiments.benchmark.rows import as_markdown

QUICK = (
    "command",
    "auto",
    "fits",
    "operations",
    "products",
    "primitives",
    "neighbors",
    "eigenpairs",
    "kmeans",
    "nltv",
    "spectral",
    "diffusion",
    "unmixing",
)
# These write files of several GB, or take minutes each.
HEAVY = (
    "labelling",
    "campaign",
    "files",
    "viewer",
    "sweep",
    "approximate",
    "kmeans_large",
    "spectral_large",
    "inpainting",
)


def measured_table(name: str, bench: Bench) -> str:
    """Run a suite, and return its rows under a line that says how they were measured."""
    suite = import_module(f"experiments.benchmark.{name}")
    with threadpool_limits(bench.threads):
        table = as_markdown(suite.run(bench))
    repeats = getattr(suite, "REPEATS", f"Medians of up to {bench.repeats} repeats after the first call")
    return f"{table}\n\n*Suite `{name}`. {bench.machine}. {repeats}.*"
