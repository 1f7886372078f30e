"""Draws the README's picture: python -m experiments.readme_picture"""

from pathlib import Path

from hsigraph import load_scene
from hsigraph.methods import Auto
from hsigraph.report.maps import map_figure
from hsigraph.report.outcome import Outcome

if __name__ == "__main__":
    scene, model = load_scene("indian_pines"), Auto(16, random_state=0)
    outcome = Outcome(scene=scene, labels=model.fit_predict(scene), method=model, record={"method": "auto"})
    figure = map_figure(outcome, "image", "map", "truth")
    figure.savefig(Path(__file__).parents[1] / "docs/indian_pines.png", bbox_inches="tight", dpi=75)
