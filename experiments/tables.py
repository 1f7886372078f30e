"""Measure tables of the manual, and write them into their pages.

    python -m experiments.tables [NAME ...] [threads=N] [repeats=N] [device=cuda] [keep=FOLDER]

A NAME is a table, or one of the groups accuracy, quick and heavy. With none, it writes accuracy and quick.
``keep`` is a folder for the accuracy tables' sweeps, so that a second run skips the jobs that have finished.
"""

import subprocess
import sys
import tempfile
import time
import traceback
from pathlib import Path

from experiments.accuracy import papers, strips
from experiments.accuracy.sweeps import Sweeps
from experiments.benchmark.measure import OPTIONS, Bench
from experiments.benchmark.suites import HEAVY, QUICK, measured_table
from experiments.pages import write_table

PAPERS = {f"accuracy_{table.__name__}": table for table in papers.TABLES}
GROUPS = {"accuracy": (*PAPERS, "strips"), "quick": QUICK, "heavy": (*HEAVY, "full_size")}


def write(name: str, bench: Bench, folder: Path) -> None:
    if name in PAPERS:
        sweeps = Sweeps(folder)
        table = PAPERS[name](sweeps)
        write_table(name, sweeps.with_commands(table))
    elif name == "strips":
        write_table(name, strips.table())
    elif name == "full_size":
        # It needs a small process of its own, to measure memory.
        command = [sys.executable, "-m", "experiments.full_size", f"threads={bench.threads}", "write=true"]
        subprocess.run(command, check=True)
    else:
        write_table(name, measured_table(name, bench))


def main(arguments: list[str]) -> None:
    options = dict(word.split("=", 1) for word in arguments if "=" in word)
    words = [word for word in arguments if "=" not in word] or ["accuracy", "quick"]
    names = [name for word in words for name in GROUPS.get(word, [word])]
    if set(names).difference(*GROUPS.values()) or set(options) - {*OPTIONS, "keep"}:
        listing = "\n".join(f"{group}: {', '.join(tables)}" for group, tables in GROUPS.items())
        sys.exit(f"{__doc__}\n{listing}")

    bench = Bench.from_options(options)
    failed = []
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(options.get("keep", scratch)).resolve()
        for name in names:
            print(f"\n## {name}\n", flush=True)
            started = time.perf_counter()
            try:
                write(name, bench, folder)
            except Exception:  # a missing peer or scene should not cost the other tables
                traceback.print_exc()
                failed.append(name)
            print(f"\n{name} took {time.perf_counter() - started:.0f} s", flush=True)
    if failed:
        sys.exit(f"These tables were left as they were: {', '.join(failed)}")


if __name__ == "__main__":
    main(sys.argv[1:])
