"""The figures of docs/campaigns.md: python -m experiments.naming_study [strips] [illumination] [library]"""

import sys
import tempfile
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.ndimage import zoom

from experiments import suite
from experiments.auto_study import SEEDS, show
from hsigraph import Scene
from hsigraph.datasets.catalogue import CATALOGUE
from hsigraph.datasets.download import fetch
from hsigraph.io import Library, read_spectra
from hsigraph.io.library import Suggestion
from hsigraph.methods import Auto
from hsigraph.metrics import score


def three_strips(scene: Scene) -> list[Scene]:
    rows = scene.shape[0]
    return [scene.window(slice(part * rows // 3, (part + 1) * rows // 3)) for part in range(3)]


def accuracy(scene: Scene, data: Scene | list[Scene], seed: int, **options: bool) -> float:
    labels = Auto(suite.class_count(scene), random_state=seed, **options).fit(data).labels_
    return score(np.vstack(labels), scene.truth).oa


def strips() -> None:
    print("| OA | Whole | Three strips, under one matching |")
    rows = []
    for scene in map(suite.load, suite.IMAGES):
        rows.append(
            [
                np.mean([accuracy(scene, data, seed) for seed in SEEDS])
                for data in (scene, three_strips(scene))
            ]
        )
        show(scene.name, rows[-1])
    show("mean", np.mean(rows, 0))


def illumination() -> None:
    """From the first band to the last, one strip is dimmed by 20 to 35%, and one brightened by 30 to 10%."""
    print("| OA, seed 0 | Same light | matched | Changed light | matched |")
    rows = []
    for scene in map(suite.load, suite.IMAGES):
        gains = np.linspace([1, 0.8, 1.3], [1, 0.65, 1.1], scene.shape[2], dtype=np.float32).T
        same = three_strips(scene)
        changed = [replace(strip, cube=strip.cube * gain) for strip, gain in zip(same, gains, strict=True)]
        rows.append(
            [
                accuracy(scene, data, 0, match_illumination=on)
                for data in (same, changed)
                for on in (False, True)
            ]
        )
        show(scene.name, rows[-1])
    show("mean", np.mean(rows, 0))


def first_suggestions(scene: Scene, seed: int = 0, measure: str = "angle") -> list[tuple[str, Suggestion]]:
    """Each cluster's majority class and its suggestion, from the published endmembers among 40 distractors.

    Those are the endmembers backwards, Indian Pines' class means stretched over the bands, and random walks.
    """
    endmembers, bands = read_spectra(fetch(CATALOGUE[scene.name].truth)).values.T, scene.shape[2]
    pines, rng = suite.load("indian_pines"), np.random.default_rng(0)
    means = zoom([pines.cube[pines.truth == c].mean(0) for c in range(1, 17)], (1, bands / 200), order=1)
    walks = np.abs(10 + rng.standard_normal((24 - len(endmembers), bands)).cumsum(1))
    spectra = np.vstack([endmembers, endmembers[:, ::-1], means, walks])
    names = [*scene.class_names.values(), *(f"distractor {n}" for n in range(40))]
    with tempfile.TemporaryDirectory() as folder:
        table = np.column_stack([np.arange(bands), spectra.T])
        np.savetxt(
            path := Path(folder, "library.csv"),
            table,
            delimiter=",",
            header=",".join(["band", *names]),
            comments="",
        )
        library = Library(path, scene, measure=measure)
    labels = Auto(len(endmembers), random_state=seed).fit_predict(scene)
    return [
        (
            scene.class_names[np.bincount(scene.truth[labels == c]).argmax()],
            library.suggest(np.median(scene.cube[labels == c], 0))[0],
        )
        for c in range(len(endmembers))
    ]


def library() -> None:
    for scene in map(suite.load, ("samson", "jasper_ridge")):
        for measure in ("angle", "continuum"):
            for seed in SEEDS:
                found = first_suggestions(scene, seed, measure)
                print(
                    scene.name,
                    measure,
                    "; ".join(f"{true}: {best.name} {best.angle:.2f}" for true, best in found),
                )


if __name__ == "__main__":
    parts = {part.__name__: part for part in (strips, illumination, library)}
    if set(sys.argv[1:]) - set(parts):
        sys.exit(__doc__)
    with warnings.catch_warnings(action="ignore"):
        for name in sys.argv[1:] or parts:
            print(f"\n## {name}")
            parts[name]()
