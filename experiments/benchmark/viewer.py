"""The viewer in Chromium, at 1366 x 768: from a click that teaches to the repainted map, after 20 answers"""

import json
import statistics
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from playwright.sync_api import Browser

from experiments import suite
from experiments.benchmark.data import flight_line
from experiments.benchmark.measure import Bench
from experiments.benchmark.rows import Row, duration
from experiments.browser import Screen, screen, served, tab
from hsigraph import Scene, load_scene
from hsigraph.io import open_scene
from hsigraph.metrics import score_by_name

REPEATS = "Medians of 7 to 9 clicks"

# Resolves once the tiles of a new edit have been drawn.
_STOPWATCH = """() => { window.lap = new Promise(resolve => {
  const canvas = document.getElementById("map"), legend = document.getElementById("legend").firstChild;
  canvas.addEventListener("pointerup", ({ timeStamp }) => new MutationObserver(() => {
    if (!legend.isConnected && canvas.dataset.painted === "true") resolve(performance.now() - timeStamp);
  }).observe(canvas, { attributes: true }), { once: true });
}) }"""


def seconds_a_click(user: Screen, centre: np.ndarray, count: int) -> float:
    laps = []
    rng = np.random.default_rng(count)
    for click in range(count):
        user.new_class(f"class {click % 8}")
        user.page.evaluate(_STOPWATCH)
        user.click(*centre + rng.integers(-60, 60, 2))
        laps.append(user.page.evaluate("window.lap") / 1000)
    return statistics.median(laps)


def accuracy_after_prompts(browser: Browser, scene: Scene, count: int, seed: int) -> float:
    """The exported map's average accuracy by name, when the truth answers "Ask me"."""
    with tempfile.TemporaryDirectory() as folder:
        np.save(file := Path(folder, "cube.npy"), scene.cube)
        settings = (f"n_clusters={suite.class_count(scene)}", f"seed={seed}", f"hydra.run.dir={folder}/run")
        with served(file, *settings) as (url, _), tab(browser) as user:
            user.open(url)
            user.answer(scene.truth, count)
            exported = user.export()
        names = json.loads((exported / "metrics.json").read_text())["names"]
        classes = [int(name.split()[1]) if name.startswith("class") else None for name in names]
        return score_by_name(np.load(exported / "labels.npy"), scene.truth, classes)[1]


def clicks(
    bench: Bench, title: str, shape: tuple[int, ...], views: dict[str, str], *files: Path
) -> Iterator[Row]:
    """``views`` has the keys that lead to each view from the one before."""
    centre = np.array(shape[:2]) // 2
    with tempfile.TemporaryDirectory() as folder:
        settings = ("n_clusters=16", f"device={bench.device}", f"hydra.run.dir={folder}")
        with screen() as user, served(*files, *settings) as (url, server):
            user.open(url)
            seconds_a_click(user, centre, 20)
            seconds = {}
            for view, keys in views.items():
                user.press(*keys)
                seconds[view] = seconds_a_click(user, centre, 7 + len(keys))
            user.export()
            kilobytes = int(Path(f"/proc/{server.pid}/status").read_text().split("VmHWM:")[1].split()[0])
    for view, taken in seconds.items():
        yield {
            "View": f"{title}, {view}",
            "From a click to the new map": duration(taken),
            "Server's peak memory, with its fit and an export": f"{kilobytes * 1024 / 1e9:.1f} GB",
        }


def run(bench: Bench) -> Iterator[Row]:
    yield from clicks(bench, "Indian Pines", load_scene("indian_pines").shape, {"whole": ""})
    with tempfile.TemporaryDirectory() as folder:
        header = flight_line(Path(folder), 5)
        views = {"whole": "", "zoomed in twice": "++", "zoomed in three times": "+"}
        yield from clicks(bench, "A 2 GB file", open_scene(header).shape, views, header)
