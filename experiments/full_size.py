"""Score, time and peak memory of each method on a scene of real size, as a Markdown table.

    python -m experiments.full_size [METHOD ...] [scene=pavia_university] [limit=600] [keep=FOLDER]
                                    [threads=1] [write=true]

Each method runs once, as a whole command with its report, in a process of its own and with no cached graphs.
``scene`` names a file ``NAME.npz`` with ``cube`` and ``gt``, in $HSIGRAPH_DATA or its folder suite/. ``limit`` is
the seconds after which a method is stopped. ``keep`` is a folder for the runs and their logs. ``write`` puts
the table into docs/results.md.
"""

import json
import os
import subprocess
import sys
import tempfile
import threading
import time
from dataclasses import dataclass
from pathlib import Path

from experiments.machine import processor
from experiments.pages import write_table

# Nothing here imports torch: a child's peak memory starts from that of its parent.
METHODS = sorted(path.stem for path in (Path(__file__).parents[1] / "conf" / "method").glob("*.yaml"))
DEFAULTS = {"scene": "pavia_university", "limit": "600", "keep": "", "threads": "1", "write": "false"}
HEADER = "| Method | OA | AMI | Largest cluster | Seconds | Peak GB |\n| --- | --- | --- | --- | --- | --- |"


@dataclass(frozen=True)
class Cost:
    exit_code: int
    seconds: float
    gigabytes: float


def measure(command: list[str], log: Path, limit: float) -> Cost:
    """Run a command, and stop it after ``limit`` seconds."""
    started = time.perf_counter()
    with log.open("w") as stream:
        child = subprocess.Popen(command, stdout=stream, stderr=subprocess.STDOUT)
    timer = threading.Timer(limit, child.kill)
    timer.start()
    try:
        _, status, usage = os.wait4(child.pid, 0)
    finally:
        timer.cancel()
    child.returncode = os.waitstatus_to_exitcode(status)
    unit = 1 if sys.platform == "darwin" else 1024
    return Cost(child.returncode, time.perf_counter() - started, usage.ru_maxrss * unit / 1e9)


def table_row(method: str, scene: Path, folder: Path, limit: float) -> str:
    run = folder / method
    log = folder / f"{method}.log"
    inputs = [f"file='{scene}'", "variable=cube", f"truth='{scene}'", "truth_variable=gt"]
    settings = [f"method={method}", "cache_gb=0", f"hydra.run.dir='{run}'"]
    cost = measure([sys.executable, "-m", "hsigraph", *inputs, *settings], log, limit)
    if cost.exit_code and cost.seconds >= limit:
        return f"| `{method}` | | | | over {limit:g} | at least {cost.gigabytes:.2f} |"
    if cost.exit_code:
        print(log.read_text()[-1000:], file=sys.stderr)
        return f"| `{method}` | failed | | | {cost.seconds:.0f} | {cost.gigabytes:.2f} |"
    record = json.loads((run / "metrics.json").read_text())
    scores = record["scores"]
    largest = max(record["sizes"]) / record["n_valid"]
    quality = f"{scores['oa']:.3f} | {scores['ami']:.3f} | {largest:.0%}"
    return f"| `{method}` | {quality} | {cost.seconds:.0f} | {cost.gigabytes:.2f} |"


def find_scene(name: str) -> Path:
    data = Path(os.environ.get("HSIGRAPH_DATA", "")).resolve()
    for folder in (data, data / "suite"):
        if (path := folder / f"{name}.npz").exists():
            return path
    sys.exit(f"{name}.npz is not in $HSIGRAPH_DATA or its folder suite/.")


def main(arguments: list[str]) -> None:
    options = DEFAULTS | dict(word.split("=", 1) for word in arguments if "=" in word)
    methods = [word for word in arguments if "=" not in word] or METHODS
    if set(methods) - set(METHODS) or set(options) - set(DEFAULTS):
        sys.exit(f"{__doc__}\nMethods: {', '.join(METHODS)}")
    scene = find_scene(options["scene"])
    os.environ["OMP_NUM_THREADS"] = options["threads"]
    lines = [HEADER]
    print(HEADER, flush=True)
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(options["keep"] or scratch).resolve()
        folder.mkdir(parents=True, exist_ok=True)
        for method in methods:
            lines.append(table_row(method, scene, folder, float(options["limit"])))
            print(lines[-1], flush=True)
    if options["write"] == "true":
        caption = (
            f"*Table `full_size`. {processor()}, threads: {options['threads']}. One run each, with seed 0.*"
        )
        write_table("full_size", "\n".join([*lines, "", caption]))


if __name__ == "__main__":
    main(sys.argv[1:])
