"""Takes the README's picture: python -m experiments.readme_picture"""

import tempfile
from pathlib import Path

from experiments.browser import screen, served
from hsigraph import load_scene

if __name__ == "__main__":
    scene = load_scene("indian_pines")
    with (
        tempfile.TemporaryDirectory() as folder,
        screen(1280, 860) as user,
        served(f"hydra.run.dir={folder}") as (url, _),
    ):
        user.open(url)
        user.answer(scene.truth, 80, scene.class_names)
        user.click(70, 62)
        user.page.screenshot(path=Path(__file__).parents[1] / "docs/viewer.png")
