"""Each family's map of Indian Pines, in the colours of the classes that its clusters are matched with."""

from functools import partial
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from hsigraph import load_scene, methods
from hsigraph.metrics import match_clusters
from hsigraph.report.colors import paint, palette

N_CLASSES = 16
METHODS = {
    "auto": partial(methods.Auto, N_CLASSES),
    "kmeans": partial(methods.KMeans, N_CLASSES),
    "dlss": partial(methods.DLSS, N_CLASSES),
    "nltv_linear": partial(methods.NLTVLinear, N_CLASSES),
    "nltv_quadratic": partial(methods.NLTVQuadratic, N_CLASSES),
    "nec": partial(methods.SpectralClustering, N_CLASSES, affinity="nystrom"),
    "agc": partial(methods.SpectralClustering, N_CLASSES, affinity="anchors"),
    "apgl": partial(methods.APGL, N_CLASSES),
    "power_rcut (30 segments)": methods.PowerRcut,
}


def as_classes(labels: np.ndarray, truth: np.ndarray) -> np.ndarray:
    """A cluster that is matched with no class gets a number beyond the classes."""
    matched = match_clusters(labels, truth)
    ids = [matched.get(cluster, N_CLASSES + 1 + cluster) for cluster in range(labels.max() + 1)]
    return np.array(ids)[labels]


def draw(path: Path) -> None:
    scene = load_scene("indian_pines")
    maps = {"truth": scene.truth}
    for name, make in METHODS.items():
        maps[name] = as_classes(make(random_state=0).fit_predict(scene), scene.truth)

    colors = dict(enumerate(palette(N_CLASSES + 30), start=1))
    figure = Figure(figsize=(11, 5), layout="compressed")
    for axes, (name, ids) in zip(figure.subplots(2, 5).flat, maps.items(), strict=True):
        axes.imshow(paint(ids, colors), interpolation="nearest")
        axes.set(title=name, xticks=[], yticks=[])
    figure.savefig(path, dpi=85, bbox_inches="tight")
