"""The viewer on Indian Pines, after 80 answers from its truth."""

import tempfile
from pathlib import Path

from experiments.browser import screen, served
from hsigraph import load_scene


def draw(path: Path) -> None:
    scene = load_scene("indian_pines")
    with (
        tempfile.TemporaryDirectory() as folder,
        screen(1280, 860) as user,
        served(f"hydra.run.dir={folder}") as (url, _),
    ):
        user.open(url)
        user.answer(scene.truth, 80, scene.class_names)
        user.click(70, 62)
        user.page.screenshot(path=path)
