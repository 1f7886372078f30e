"""Three strips of Indian Pines: each clustered by itself, and all three as one campaign."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from hsigraph import load_scene
from hsigraph.methods import Auto

N_CLUSTERS = 6


def draw(path: Path) -> None:
    strips = np.array_split(load_scene("indian_pines").cube, 3)
    separate = [Auto(N_CLUSTERS, random_state=0).fit_predict(strip) for strip in strips]
    together = Auto(N_CLUSTERS, random_state=0).fit(strips).labels_
    columns = {"Three runs: three legends": separate, "One campaign: one legend": together}

    figure = Figure(figsize=(8, 4.4), layout="compressed")
    grid = figure.subplots(3, 2, subplot_kw={"xticks": [], "yticks": []})
    for column, (title, maps) in zip(grid.T, columns.items(), strict=True):
        column[0].set_title(title)
        for axes, labels in zip(column, maps, strict=True):
            axes.imshow(labels, cmap="tab10", vmin=0, vmax=9, interpolation="nearest")
    for number, axes in enumerate(grid[:, 0], start=1):
        axes.set_ylabel(f"file {number}")
    figure.savefig(path, dpi=85, bbox_inches="tight")
