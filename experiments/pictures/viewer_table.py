"""The viewer on a table of spectra from Indian Pines, with a lasso round some of them."""

import csv
import tempfile
from pathlib import Path

import numpy as np

from experiments.browser import screen, served
from hsigraph import load_scene


def draw(path: Path) -> None:
    scene = load_scene("indian_pines")
    spectra = scene.cube[scene.truth > 0][::12]
    with tempfile.TemporaryDirectory() as folder:
        with (table := Path(folder, "samples.csv")).open("w", newline="") as stream:
            rows = [[f"S{number:03}", *spectrum] for number, spectrum in enumerate(spectra)]
            csv.writer(stream).writerows([["sample", *scene.wavelengths], *rows])
        with (
            served(table, "n_clusters=6", f"hydra.run.dir={folder}/run") as (url, _),
            screen(1100, 640) as user,
        ):
            user.open(url)
            across, up = np.array(user.page.evaluate("fetch('api/dots/0').then((r) => r.json())")["axes"][:2])
            is_chosen = np.load(Path(folder, "run/labels.npy")) == 4
            centre = np.median([1000 - up[is_chosen], across[is_chosen]], axis=1)
            angles = np.linspace(0, 2 * np.pi, 30, endpoint=False)
            user.press("g")
            user.drag(*centre + np.column_stack([190 * np.sin(angles), 75 * np.cos(angles)]))
            user.page.screenshot(path=path)
