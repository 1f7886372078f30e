"""Library suggestions on two scenes, for docs/campaigns.md: python -m experiments.naming_study"""

import tempfile
import warnings
from pathlib import Path

import numpy as np
from scipy.ndimage import zoom

from experiments import suite
from hsigraph import Scene
from hsigraph.datasets.catalogue import CATALOGUE
from hsigraph.datasets.download import fetch
from hsigraph.io import Library, read_spectra
from hsigraph.io.library import Suggestion
from hsigraph.methods import Auto


def first_suggestions(scene: Scene, seed: int = 0, measure: str = "angle") -> list[tuple[str, Suggestion]]:
    """Each cluster's majority class and its suggestion, from the published endmembers among 40 distractors.

    Those are the endmembers backwards, Indian Pines' class means stretched over the bands, and random walks.
    """
    endmembers = read_spectra(fetch(CATALOGUE[scene.name].truth)).values.T
    bands = scene.shape[2]
    pines = suite.load("indian_pines")
    rng = np.random.default_rng(0)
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
            for seed in range(3):
                found = first_suggestions(scene, seed, measure)
                print(
                    scene.name,
                    measure,
                    "; ".join(f"{true}: {best.name} {best.angle:.2f}" for true, best in found),
                )


if __name__ == "__main__":
    with warnings.catch_warnings(action="ignore"):
        library()
