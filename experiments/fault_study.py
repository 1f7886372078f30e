"""The table of docs/faults.md: how many pixels keep their label when a sensor's fault is added to a scene.

python -m experiments.fault_study [PART OF A FAULT'S NAME ...]
"""

import sys
import warnings
from typing import Any

import numpy as np
from numpy.typing import NDArray

from experiments import suite
from experiments.faults import FAULTS
from experiments.pages import markdown_table, write_table
from hsigraph import Scene
from hsigraph.methods import Auto
from hsigraph.metrics import score

HYPERSPECTRAL = (
    *suite.CATALOGUED,
    "paviau_coarse",
    "urban_crop",
    "pavia_university",
    "muufl",
    "moffett",
    "potsdam",
)
SIDE = 100  # larger scenes are cropped to their middle
MOSTLY = 0.5  # a fault that touches more of the pixels than this is scored on all of them


def cropped(name: str) -> tuple[NDArray[Any], int]:
    """The cube, and the number of classes in it."""
    scene = suite.load(name)
    rows, cols = (slice(max(side - SIDE, 0) // 2, (side + SIDE) // 2) for side in scene.shape[:2])
    scene = scene.window(rows, cols)
    return np.array(scene.cube), suite.class_count(scene)


def fitted_labels(cube: NDArray[Any], count: int, seed: int = 0) -> NDArray[Any]:
    return Auto(count, random_state=seed).fit(Scene.from_array(cube, band_axis=-1)).labels_


def kept(labels: NDArray[Any], clean: NDArray[Any], is_damaged: NDArray[Any]) -> float:
    """The share of the undamaged pixels that keep their label, with clusters matched one to one."""
    is_scored = ~is_damaged | (is_damaged.mean() > MOSTLY)
    return score(labels, (clean + 1) * is_scored).oa


def main(chosen: list[str]) -> None:
    scenes = [cropped(name) for name in HYPERSPECTRAL]
    clean = [fitted_labels(cube, count) for cube, count in scenes]
    reseeded = [
        kept(fitted_labels(cube, count, 1), labels, labels < 0)
        for (cube, count), labels in zip(scenes, clean, strict=True)
    ]
    rows = [["None, but another seed", "", f"{np.mean(reseeded):.2f}"]]
    for title, (spoil, strengths) in FAULTS.items():
        if chosen and not any(part in spoil.__name__ for part in chosen):
            continue
        shares = np.full((len(strengths), len(scenes)), np.nan)
        for level, number in np.ndindex(shares.shape):
            if (level + number) % 2:  # each strength takes every other scene, to halve the time
                continue
            cube, count = scenes[number]
            spoilt = cube.copy()
            spoil(spoilt, strengths[level], np.random.default_rng([level, number]))
            shares[level, number] = kept(fitted_labels(spoilt, count), clean[number], (spoilt != cube).any(2))
        means = " / ".join(f"{share:.2f}" for share in np.nanmean(shares, 1))
        rows.append([title, " / ".join(map(str, strengths)), means])
        print(*rows[-1], file=sys.stderr, flush=True)
    table = markdown_table(["Fault", "Strengths", "Pixels that keep their label"], rows)
    if chosen:
        print(table)
    else:
        write_table("faults", table)


if __name__ == "__main__":
    with warnings.catch_warnings(action="ignore"):
        main(sys.argv[1:])
