"""The viewer in Chromium, at 1366 x 768: from a click that teaches to the repainted map, after 20 answers"""

import json
import statistics
import tempfile
from contextlib import suppress
from functools import partial
from pathlib import Path

import numpy as np

from experiments import suite
from experiments.benchmark.data import flight_line
from experiments.benchmark.measure import Bench
from experiments.browser import Screen, screen, served
from hsigraph import Scene, load_scene
from hsigraph.io import open_scene
from hsigraph.methods import Auto
from hsigraph.metrics import score_by_name

# Resolves once the tiles of a new edit have been drawn.
_STOPWATCH = """() => { window.lap = new Promise(resolve => {
  const canvas = document.getElementById("map"), legend = document.getElementById("legend").firstChild;
  canvas.addEventListener("pointerup", ({ timeStamp }) => new MutationObserver(() => {
    if (!legend.isConnected && canvas.dataset.painted === "true") resolve(performance.now() - timeStamp);
  }).observe(canvas, { attributes: true }), { once: true });
}) }"""


def seconds_a_click(user: Screen, centre: np.ndarray, count: int) -> float:
    laps, rng = [], np.random.default_rng(count)
    for click in range(count):
        user.new_class(f"class {click % 8}")
        user.page.evaluate(_STOPWATCH)
        user.click(*centre + rng.integers(-60, 60, 2))
        laps.append(user.page.evaluate("window.lap") / 1000)
    return statistics.median(laps)


def accuracy_after_prompts(scene: Scene, count: int, seed: int) -> float:
    """The exported map's average accuracy by name, when the truth answers "Ask me"."""
    with tempfile.TemporaryDirectory() as folder:
        np.save(file := Path(folder, "cube.npy"), scene.cube)
        settings = (f"n_clusters={suite.class_count(scene)}", f"seed={seed}", f"hydra.run.dir={folder}/run")
        with screen() as user, served(file, *settings) as (url, _):
            user.open(url)
            user.answer(scene.truth, count)
            exported = user.export()
        if user.problems:
            raise RuntimeError(f"The page had errors: {user.problems}")
        names = json.loads((exported / "metrics.json").read_text())["names"]
        classes = [int(name.split()[1]) if name.startswith("class") else None for name in names]
        return score_by_name(np.load(exported / "labels.npy"), scene.truth, classes)[1]


def name_the_chicken() -> None:
    with suppress(FileNotFoundError):
        found = [accuracy_after_prompts(suite.load("chicken"), 35, seed) for seed in range(5)]
        print(f"chicken after 35 prompts, AA by seed: {np.round(found, 3)}, mean {np.mean(found):.3f}")


def run(bench: Bench) -> None:
    name_the_chicken()
    with tempfile.TemporaryDirectory() as folder:
        header = flight_line(Path(folder), 5)
        for name, scene, file in (
            ("Indian Pines", load_scene("indian_pines"), []),
            ("2 GB", open_scene(header), [header]),
        ):
            fit = bench.time(partial(Auto(16, device=bench.device, random_state=0).fit, scene)).median
            settings = ("n_clusters=16", f"device={bench.device}", f"hydra.run.dir={folder}/{len(file)}")
            with screen() as user, served(*file, *settings) as (url, server):
                user.open(url)
                seconds_a_click(user, centre := np.array(scene.shape[:2]) // 2, 20)
                for view, keys in (("whole", ""), ("zoomed in twice", "++"), ("once more", "+")):
                    user.press(*keys)
                    if file or not keys:
                        seconds = seconds_a_click(user, centre, 7 + len(keys))
                        print(
                            f"{name}, {view}: {seconds:.3f} s, 1/{fit / seconds:.0f} of a fit of {fit:.2f} s",
                            flush=True,
                        )
                user.export()
                peak = Path(f"/proc/{server.pid}/status").read_text().split("VmHWM:")[1].split()[0]
                print(f"{name}: the server's peak, with its fit and an export, is {int(peak) / 1e6:.2f} GB")
