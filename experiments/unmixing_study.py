"""The tables of docs/unmixing.md. Blind scores are means over three seeds.

python -m experiments.unmixing_study [blind] [robustness] [simulated] [libraries]
"""

import sys
import warnings
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import gaussian_filter
from scipy.special import softmax

from experiments import mixtures
from experiments.mixtures import BlindScores, LibraryScores, Mixture
from experiments.pages import markdown_table, write_table
from hsigraph.methods import NFINDR, VCA, Unmixer

SEEDS = range(3)
METHODS = {
    "`unmix`": Unmixer(),
    "`unmix` without the graph": Unmixer(smoothing=0),
    "`nfindr`": NFINDR(),
    "`vca`": VCA(),
}
Change = Callable[[NDArray[Any], np.random.Generator], NDArray[Any]]


def vary_brightness(cube: NDArray[Any], rng: np.random.Generator) -> NDArray[Any]:
    return cube * rng.normal(1, 0.2, (*cube.shape[:2], 1)).clip(0.2)


def add_band_noise(cube: NDArray[Any], rng: np.random.Generator) -> NDArray[Any]:
    levels = cube.mean() * np.exp(rng.uniform(np.log(0.004), np.log(0.2), cube.shape[2]))
    return cube + levels * rng.normal(size=cube.shape)


def spoil_pixels(cube: NDArray[Any], rng: np.random.Generator) -> NDArray[Any]:
    spectra = cube.reshape(-1, cube.shape[2]).copy()
    dead, saturated, random, hot = rng.choice(len(spectra), (4, 4), replace=False)
    spectra[dead] = 0
    spectra[saturated] = 1.5 * cube.max()
    spectra[random] = rng.uniform(0, 2 * cube.max(), (4, cube.shape[2]))
    spectra[hot, rng.integers(cube.shape[2], size=4)] = 6 * cube.max()
    return spectra.reshape(cube.shape)


CHANGES: dict[str, Change] = {
    "Brightness varies by 20% a pixel": vary_brightness,
    "Added noise, from 0.4% to 20% by band": add_band_noise,
    "16 dead, saturated, random or hot pixels": spoil_pixels,
}


def blind_scores(mixture: Mixture, method: Unmixer, change: Change | None = None) -> BlindScores:
    scores = []
    for seed in SEEDS:
        cube = change(mixture.cube, np.random.default_rng(seed)) if change else mixture.cube
        scores.append(replace(mixture, cube=cube).blind(method.set_params(random_state=seed)))
    return BlindScores(*np.mean(scores, 0))


def blind() -> str:
    rows = []
    angles = []
    for name in mixtures.WITH_ENDMEMBERS:
        mixture = mixtures.load(name)
        scores = [blind_scores(mixture, method) for method in METHODS.values()]
        style = ".3f" if mixture.areas is None else ".1%"
        rows.append([f"`{name}`", *(f"{angle:.2f}°, {error:{style}}" for angle, error in scores)])
        angles.append([angle for angle, _ in scores])
    rows.append(["Mean angle", *(f"**{angle:.2f}°**" for angle in np.mean(angles, 0))])
    return markdown_table(["Set", *METHODS], rows)


def robustness() -> str:
    sets = [mixtures.load(name) for name in ("dc1", "dc2")]
    rows = []
    for title, change in CHANGES.items():
        errors = [[blind_scores(one, method, change).error for one in sets] for method in METHODS.values()]
        rows.append([title, *(f"{first:.3f}, {second:.3f}" for first, second in errors)])
    return markdown_table(["Change", *METHODS], rows)


def random_mixture(decibels: int, rng: np.random.Generator) -> Mixture:
    """Three to ten USGS spectra, at least 0.1 radians apart, in fields of random size and purity."""
    spectra = rng.permutation(mixtures.arrays("usgs_library")["spectra"])
    directions = spectra / np.linalg.norm(spectra, axis=1, keepdims=True)
    is_distinct = np.tril(directions @ directions.T, -1).max(1) < np.cos(0.1)
    endmembers = spectra[is_distinct][: rng.integers(3, 11)]
    size = rng.uniform(1, 4)
    fields = gaussian_filter(rng.normal(size=(64, 64, len(endmembers))), (size, size, 0))
    fractions = softmax(rng.uniform(3, 8) * fields / fields.std(), 2)
    cube = fractions @ endmembers * (1 + rng.choice([0, 0.2]) * rng.uniform(-1, 1, (64, 64, 1)))
    cube += np.sqrt(np.mean(cube**2)) * 10 ** (-decibels / 20) * rng.normal(size=cube.shape)
    return Mixture(cube, fractions, [""] * len(endmembers), endmembers, None, None, [])


def simulated() -> str:
    rows = []
    for decibels in (40, 30, 20):
        scenes = [random_mixture(decibels, np.random.default_rng([decibels, number])) for number in range(10)]
        scores = [
            [scene.blind(method.set_params(random_state=0)) for scene in scenes]
            for method in METHODS.values()
        ]
        rows.append(
            [f"{decibels} dB", *(f"{angle:.2f}°, {error:.3f}" for angle, error in np.mean(scores, 1))]
        )
    return markdown_table(["Signal to noise", *METHODS], rows)


def with_usgs_library(name: str) -> Mixture:
    """The library holds the set's true endmembers, among 498."""
    usgs = mixtures.arrays("usgs_library")
    return replace(mixtures.load(name), library=1e4 * usgs["spectra"], library_classes=usgs["names"].tolist())


def libraries() -> str:
    def cell(scores: LibraryScores) -> str:
        return f"{scores.rmse:.4f}, {scores.mean_error:.3f} ({scores.classes_in_a_pixel:.1f})"

    sets = {name: mixtures.load(name) for name in mixtures.WITH_LIBRARY}
    sets |= {name: with_usgs_library(name) for name in ("dc1", "dc2")}
    rows = []
    for name, mixture in sets.items():
        ours = [mixture.with_library(Unmixer(min_fraction=least)) for least in (0, 0.05)]
        plain = [mixture.with_nnls(sum_to_one=is_exact) for is_exact in (False, True)]
        rows.append([f"`{name}`", len(mixture.library), *map(cell, ours + plain)])
    methods = ["`unmix`", "With `min_fraction=0.05`", "Nonnegative least squares", "Fully constrained"]
    return markdown_table(["Set", "Spectra", *methods], rows)


if __name__ == "__main__":
    TABLES = {table.__name__: table for table in (blind, robustness, simulated, libraries)}
    if set(sys.argv[1:]) - set(TABLES):
        sys.exit(__doc__)
    with warnings.catch_warnings(action="ignore"):
        for name in sys.argv[1:] or TABLES:
            write_table(f"unmixing_{name}", TABLES[name]())
