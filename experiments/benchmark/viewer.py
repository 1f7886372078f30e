"""The viewer in Chromium, at 1366 x 768: from an answer to the repainted map, after 20 answers"""

import statistics
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from experiments.benchmark.data import flight_line
from experiments.benchmark.measure import Bench
from experiments.benchmark.rows import Row, duration
from experiments.browser import Screen, screen, served
from hsigraph import load_scene
from hsigraph.io import open_scene
from hsigraph.records import read_record

REPEATS = "Medians of 7 clicks or 3 polygons"

_POLYGON = np.array([[0, 0], [0, 250], [400, 250], [400, 0]])  # 100,000 pixels
_KINDS = ("example", "correction")

# Resolves once the tiles of the next edit have been drawn.
_STOPWATCH = """() => { window.lap = new Promise(resolve => {
  const canvas = document.getElementById("map"), before = canvas.dataset.revision;
  canvas.addEventListener("pointerup", ({ timeStamp }) => canvas.addEventListener("painted", () => {
    if (canvas.dataset.revision !== before) resolve(performance.now() - timeStamp);
  }), { once: true });
}) }"""


def seconds_an_answer(user: Screen, name: str, kind: str, points: np.ndarray) -> float:
    """One point is a click, and more are a polygon."""
    user.press("Escape", "b" if len(points) == 1 else "g")
    user.new_class(name)
    user.page.check(f"#kinds [value={kind}]")
    user.page.evaluate(_STOPWATCH)
    user.drag(*points)
    return user.page.evaluate("window.lap") / 1000


def seconds_a_click(
    user: Screen, centre: np.ndarray, kind: str, count: int, rng: np.random.Generator
) -> float:
    places = centre + rng.integers(-60, 60, (count, 1, 2))
    return statistics.median(
        seconds_an_answer(user, f"class {n % 8}", kind, at) for n, at in enumerate(places)
    )


def seconds_a_polygon(user: Screen, centre: np.ndarray, kind: str) -> float:
    laps = []
    for number in range(3):
        corners = centre + _POLYGON - (600 - 400 * number, 125)
        laps.append(seconds_an_answer(user, f"class {number}", kind, corners))
        user.press("Control+z")
    return statistics.median(laps)


def answers(
    bench: Bench, title: str, shape: tuple[int, ...], views: dict[str, str], *files: Path
) -> Iterator[Row]:
    """``views`` has the keys that lead to each view from the one before. The fit is the one that the server timed."""
    centre = np.array(shape[:2]) // 2
    rng = np.random.default_rng(0)
    seconds = {}
    with tempfile.TemporaryDirectory() as folder:
        settings = ("n_clusters=16", f"device={bench.device}", f"hydra.run.dir={folder}")
        with served(*files, *settings) as (url, server), screen() as user:
            user.open(url)
            seconds_a_click(user, centre, "example", 20, rng)
            for kind in _KINDS if shape[0] > 3 * _POLYGON.max() else ():
                seconds["whole", f"A polygon of 100,000 pixels, as {kind}"] = seconds_a_polygon(
                    user, centre, kind
                )
            for view, keys in views.items():
                user.press(*keys)
                for kind in _KINDS:
                    seconds[view, f"A click, as {kind}"] = seconds_a_click(user, centre, kind, 7, rng)
            user.export()
            kilobytes = int(Path(f"/proc/{server.pid}/status").read_text().split("VmHWM:")[1].split()[0])
        fit = read_record(Path(folder))["seconds"]["fit"]
    for (view, answer), taken in seconds.items():
        yield {
            "View": f"{title}, {view}",
            "Answer": answer,
            "Until the new map is drawn": duration(taken),
            "The fit": duration(fit),
            "Cost, in fits": f"{taken / fit:.2f}",
            "Server's peak memory, with its fit and an export": f"{kilobytes * 1024 / 1e9:.1f} GB",
        }


def run(bench: Bench) -> Iterator[Row]:
    yield from answers(bench, "Indian Pines", load_scene("indian_pines").shape, {"whole": ""})
    with tempfile.TemporaryDirectory() as folder:
        header = flight_line(Path(folder), 5)
        views = {"whole": "", "zoomed in to show every pixel": "+++"}
        yield from answers(bench, "A 2 GB file", open_scene(header).shape, views, header)
