"""The table of docs/campaigns.md: each image whole, and cut into three strips that stand for three files."""

import warnings
from dataclasses import replace

import numpy as np

from experiments import suite
from experiments.pages import markdown_table
from hsigraph import Scene
from hsigraph.methods import Auto
from hsigraph.metrics import score

# Each strip's gain in its first band and in its last.
FIRST_GAINS = (1, 0.8, 1.3)
LAST_GAINS = (1, 0.65, 1.1)


def three_strips(scene: Scene) -> list[Scene]:
    rows = scene.shape[0]
    return [scene.window(slice(part * rows // 3, (part + 1) * rows // 3)) for part in range(3)]


def in_changed_light(strips: list[Scene]) -> list[Scene]:
    gains = np.linspace(FIRST_GAINS, LAST_GAINS, strips[0].shape[2], dtype=np.float32).T
    return [replace(strip, cube=strip.cube * gain) for strip, gain in zip(strips, gains, strict=True)]


def accuracy(scene: Scene, data: Scene | list[Scene], match_illumination: bool = False) -> float:
    """OA under one matching of clusters to classes for all the strips."""
    method = Auto(suite.class_count(scene), random_state=0, match_illumination=match_illumination)
    with warnings.catch_warnings(action="ignore"):
        labels = method.fit(data).labels_
    return score(np.vstack(labels), scene.truth).oa


def accuracies(scene: Scene) -> dict[str, float]:
    same = three_strips(scene)
    changed = in_changed_light(same)
    return {
        "The whole image": accuracy(scene, scene),
        "Three strips in the same light": accuracy(scene, same),
        "Three strips in the same light, matched": accuracy(scene, same, match_illumination=True),
        "Three strips in changed light": accuracy(scene, changed),
        "Three strips in changed light, matched": accuracy(scene, changed, match_illumination=True),
    }


def table() -> str:
    found = [accuracies(suite.load(name)) for name in suite.IMAGES]
    whole = np.array([scores["The whole image"] for scores in found])
    lines = []
    for case in found[0]:
        values = np.array([scores[case] for scores in found])
        changes = values - whole
        spread = f"{changes.min():+.2f} to {changes.max():+.2f}" if changes.any() else ""
        lines.append([case, f"{values.mean():.3f}", spread])
    header = ["Input", f"Mean OA on {len(found)} images, seed 0", "Change from the whole image, by scene"]
    return markdown_table(header, lines)
