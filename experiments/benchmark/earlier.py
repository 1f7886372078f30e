"""Timing an earlier version of hsigraph, taken from the clone's history."""

import json
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

from experiments.benchmark.measure import Bench, Timing

FIRST_RELEASE = "3ee3eaa"

_SCRIPT = """
import json, torch
from experiments.benchmark.measure import Bench
torch.set_num_threads({threads})
{setup}
timing = Bench(torch.device("{device}"), {repeats}).time(lambda: {work})
print(json.dumps([timing.median, timing.first, getattr(timing.result, "tolist", lambda: None)()]))
"""


def time_at(commit: str, bench: Bench, setup: str, work: str) -> Timing | None:
    """None if the history does not hold that commit. A result that is an array comes back as a list."""
    with tempfile.TemporaryDirectory() as folder:
        archive = Path(folder, "source.tar")
        if subprocess.run(
            ["git", "archive", "-o", archive, commit], cwd=Path(__file__).parents[2]
        ).returncode:
            return None
        with tarfile.open(archive) as source:
            source.extractall(folder, filter="data")
        script = _SCRIPT.format(threads=bench.threads, setup=setup, work=work, **vars(bench))
        return Timing(*json.loads(subprocess.check_output([sys.executable, "-c", script], cwd=folder)))
