"""Draws the README's picture: python -m experiments.readme_picture"""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from hsigraph import load_scene
from hsigraph.methods import Auto, TruthOracle
from hsigraph.report.colors import paint
from hsigraph.report.outcome import Outcome
from hsigraph.report.pictures import false_color

ANSWERS = 80

if __name__ == "__main__":
    scene, model = load_scene("indian_pines"), Auto(16, random_state=0)
    outcome = Outcome(scene=scene, labels=model.fit_predict(scene), method=model, record={})
    cluster_colors, class_colors = outcome.colors
    learner = model.learner(scene)
    learner.consult(TruthOracle(scene.truth), ANSWERS)
    named = np.array([name or 0 for name in learner.classes])[learner.predict().labels]
    panels = {
        "false colour": false_color(scene, 1)[0],
        "no answers": paint(outcome.labels, dict(enumerate(cluster_colors))),
        f"{ANSWERS} answers": paint(named, class_colors),
        "truth": paint(scene.truth, class_colors),
    }
    figure = Figure(figsize=(14, 3.8), layout="compressed")
    for axes, (title, image) in zip(figure.subplots(1, len(panels)), panels.items(), strict=True):
        axes.imshow(image, interpolation="nearest")
        axes.set(title=title, xticks=[], yticks=[])
    figure.savefig(Path(__file__).parents[1] / "docs/indian_pines.png", bbox_inches="tight", dpi=85)
