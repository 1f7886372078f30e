import json
import re
import subprocess
import sys
from pathlib import Path

import pytest
import torch

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def code_of(page):
    return "\n".join(re.findall(r"```python\n(.*?)```", page.read_text(), re.DOTALL))


@pytest.mark.parametrize(
    "page", [page for page in PAGES if "```python" in page.read_text()], ids=lambda page: page.name
)
def test_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with torch.random.fork_rng(devices=[]):
        torch.manual_seed(0)
        exec(code_of(page), {"__name__": __name__})


def test_the_graph_network_sweeps_and_gains_from_its_graph(tmp_path):
    (tmp_path / "few_labels.py").write_text(code_of(ROOT / "docs/tutorials/few_labels.md"))
    command = [sys.executable, "few_labels.py", "-m", "smoothing=0,30", "steps=8", "hydra.sweep.dir=sweep"]
    subprocess.run(command, cwd=tmp_path, check=True)
    alone, spread = (json.loads((tmp_path / f"sweep/{job}/accuracy.json").read_text()) for job in range(2))
    assert spread > alone + 0.15
    assert (tmp_path / "sweep/1/map.png").stat().st_size > 5000


def test_links_lead_somewhere():
    for page in PAGES:
        for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
            path = page.parent / target if target else page
            assert path.exists(), f"{page.name}: {target}"
            if anchor:
                headings = re.findall(r"^#+ (.*)", path.read_text(), re.MULTILINE)
                assert anchor in [heading.lower().replace(" ", "-") for heading in headings]


@pytest.mark.parametrize(
    "example",
    sorted((ROOT / "tests/fixtures").glob("version*/examples/*")),
    ids=lambda path: f"{path.parents[1].name}-{path.stem}",
)
def test_the_examples_of_each_release_still_run(example, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with torch.random.fork_rng(devices=[]):
        torch.manual_seed(0)
        exec(example.read_text(), {})
