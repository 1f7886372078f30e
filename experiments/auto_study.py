"""The default method's accuracy, ablation and robustness: python -m experiments.auto_study

It reads the catalogue's small scenes, and paviau_coarse.npz if that is in $HSIGRAPH_DATA.
"""

import os
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np

from hsigraph import Scene, load_scene, read_scene
from hsigraph.datasets import synthetic_scene
from hsigraph.methods import Auto, TruthOracle
from hsigraph.methods.auto.fitting import Recipe
from hsigraph.metrics import score

BASE = Recipe()


def both_regimes(**changes: object) -> Recipe:
    return replace(
        BASE, distinct=replace(BASE.distinct, **changes), overlapping=replace(BASE.overlapping, **changes)
    )


ABLATIONS = {
    "no noise whitening": both_regimes(ridges=(1e4,)),
    "no smoothing": both_regimes(n_steps=0),
    "one view": both_regimes(brightnesses=(0.4,), ridges=(1,)),
    "no location": replace(BASE, location=0),
    "mixtures kept": replace(BASE, blending_from=np.inf),
    "no Gaussian refinement": replace(BASE, refinements=0),
    "always as if distinct": replace(BASE, overlap_from=np.inf),
    "always as if overlapping": replace(BASE, overlap_from=-1),
}


def shaken(seed: int) -> Recipe:
    """The recipe with its thresholds, sizes and strengths each scaled by a random factor from 1/2 to 2."""
    rng = np.random.default_rng(seed)

    def scaled(value: float) -> float:
        return value * 2 ** rng.uniform(-1, 1)

    distinct, overlapping = (
        replace(regime, n_steps=round(scaled(regime.n_steps)), ridges=tuple(map(scaled, regime.ridges)))
        for regime in (BASE.distinct, BASE.overlapping)
    )
    return Recipe(
        distinct=distinct,
        overlapping=overlapping,
        blending_from=scaled(BASE.blending_from),
        overlap_from=scaled(BASE.overlap_from),
        location=scaled(BASE.location),
        n_nodes=round(scaled(BASE.n_nodes)),
        pixels_per_superpixel=round(scaled(BASE.pixels_per_superpixel)),
        refinements=round(scaled(BASE.refinements)),
    )


def held_out(scores: np.ndarray) -> np.ndarray:
    """From ``(recipes, scenes)`` scores, each scene's under the recipe that does best on the others."""
    on_the_others = scores.sum(1, keepdims=True) - scores
    return scores[on_the_others.argmax(0)].diagonal()


def with_cube(scene: Scene, cube: np.ndarray) -> Scene:
    return Scene.from_array(cube, band_axis=2).with_truth(scene.truth)


CHANGES: dict[str, Callable[[Scene], Scene]] = {
    "cropped by a tenth": lambda s: s.crop([s.shape[0] // 10, s.shape[0], 0, s.shape[1] * 9 // 10]),
    "every third band": lambda s: with_cube(s, s.cube[..., ::3]),
    "three bands": lambda s: with_cube(
        s, s.cube[..., np.multiply([0.07, 0.14, 0.25], s.shape[2]).astype(int)]
    ),
    "noise of 0.2 deviations": lambda s: with_cube(
        s, np.random.default_rng(0).normal(s.cube, 0.2 * s.cube.std((0, 1)))
    ),
}


def accuracy(scene: Scene, recipe: Recipe = BASE, seed: int = 0, answers_per_class: int = 0) -> float:
    count = len(np.unique(scene.truth[scene.truth > 0]))
    model = Auto(
        count, oracle=TruthOracle(scene.truth), n_queries=answers_per_class * count, random_state=seed
    )
    model._recipe = recipe
    return score(model.fit_predict(scene), scene.truth).oa


def row(title: str, values: np.ndarray | list[float]) -> None:
    print(
        f"| {title} | " + " | ".join(f"{value:.3f}" for value in (*values, np.mean(values))) + " |",
        flush=True,
    )


def main() -> None:
    scenes = [load_scene(name) for name in ("salinas_a", "indian_pines", "samson", "jasper_ridge")]
    if (pavia := Path(os.environ.get("HSIGRAPH_DATA", ""), "paviau_coarse.npz")).exists():
        scenes.append(read_scene(pavia, truth=pavia))
    print("| |", " | ".join(scene.name for scene in scenes), "| mean |")
    seeds = np.array([[accuracy(scene, seed=seed) for scene in scenes] for seed in range(5)])
    row("mean of 5 seeds", seeds.mean(0))
    row("standard deviation", seeds.std(0, ddof=1))
    row("5 answers a class", [accuracy(scene, answers_per_class=5) for scene in scenes])
    draws = np.array([[accuracy(scene, shaken(draw)) for scene in scenes] for draw in range(60)])
    row("constants shaken, mean", draws.mean(0))
    row("constants shaken, worst for each scene", draws.min(0))
    row("leave one scene out", held_out(draws))
    for title, recipe in ABLATIONS.items():
        row(title, [accuracy(scene, recipe) for scene in scenes])
    for title, change in CHANGES.items():
        row(title, [accuracy(change(scene)) for scene in scenes])
    row(
        "synthetic scenes, seeds 0 to 4",
        [accuracy(synthetic_scene(120, 120, random_state=seed)) for seed in range(5)],
    )
    print("n_clusters=auto finds", [Auto(random_state=0).fit(scene).n_clusters_ for scene in scenes])


if __name__ == "__main__":
    main()
