"""The top of the report for Indian Pines."""

import tempfile
from pathlib import Path

from experiments.browser import screen
from hsigraph.cli import main


def draw(path: Path) -> None:
    with tempfile.TemporaryDirectory() as folder:
        main([f"hydra.run.dir={folder}"])
        with screen(1100, 760) as user:
            user.page.goto(Path(folder, "report.html").as_uri())
            user.page.screenshot(path=path)
