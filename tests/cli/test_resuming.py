"""What a command that is given again must notice: edits to the user's own code, and what a killed job left."""

import inspect
import json
import os
import shutil
import socket
import subprocess
import sys
from importlib import invalidate_caches
from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path

import numpy as np
import pytest

from hsigraph import methods
from hsigraph.runs import stamps
from hsigraph.runs.staging import staging_in

SOURCES = {
    "mine/__init__.py": "",
    "mine/method.py": """
import sys
import a_library
from . import settings
from .loose.parts import *

sys.path.append("elsewhere")
import far

class Bright:
    def fit_predict(self, x):
        from late import band
        return x[:, band] > x[:, band].mean()
""",
    "mine/settings.py": "import mine.method",
    "mine/loose/parts.py": "",
    "mine/unused.py": "",
    "elsewhere/far.py": "",
    "late.py": "band = 2",
    "site-packages/a_library.py": "",
}
SWEEP = ("-m", "cube.npy", "method=external", "method.estimator._target_=mine.method.Bright", "n_clusters=2")


def forget_imports():
    for name in [name for name in sys.modules if name.split(".")[0] in ("mine", "far", "late", "a_library")]:
        del sys.modules[name]
    sys.path[:] = [folder for folder in sys.path if folder != "elsewhere"]
    sys.path_importer_cache.pop("elsewhere", None)
    invalidate_caches()


def edit(name, line="edited = True"):
    Path(name).write_text(f"{Path(name).read_text()}\n{line}\n")


@pytest.fixture
def is_skipped(hsigraph, monkeypatch):
    """Gives the sweep's command again, as a new process would run it."""

    def sweep():
        forget_imports()
        code, out, _ = hsigraph(*SWEEP)
        assert code == 0
        return "skipped" in out

    for name, source in SOURCES.items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(source)
    monkeypatch.syspath_prepend(Path.cwd())
    monkeypatch.syspath_prepend(Path("site-packages").resolve())
    yield sweep
    forget_imports()


def test_a_job_runs_again_after_an_edit_to_the_method_or_to_what_it_imports(is_skipped):
    unused = ["mine/unused.py", "site-packages/a_library.py"]
    assert not is_skipped()
    for name in unused:
        edit(name)
    os.utime("mine/method.py")
    assert is_skipped()
    for name in sorted(set(SOURCES) - set(unused)):
        edit(name)
        assert not is_skipped(), name
    assert is_skipped()


@pytest.mark.parametrize("place", ["hsigraph.methods", "site-packages"])
def test_an_edit_counts_in_a_method_that_is_added_to_hsigraph_or_installed(hsigraph, monkeypatch, place):
    def is_skipped():
        code, out, _ = hsigraph(
            "-m", "cube.npy", "method=kmeans", f"method._target_={target}", "n_clusters=2"
        )
        assert code == 0
        return "skipped" in out

    file = Path(place, "angles.py").resolve()
    file.parent.mkdir()
    file.write_text("from hsigraph.methods import KMeans\nclass Angles(KMeans): pass")
    name = "angles" if place == "site-packages" else "hsigraph.methods.angles"
    spec = spec_from_file_location(name, file)
    monkeypatch.setitem(sys.modules, name, module := module_from_spec(spec))
    spec.loader.exec_module(module)
    monkeypatch.setattr(methods, "Angles", module.Angles, raising=False)
    target = "angles.Angles" if place == "site-packages" else "hsigraph.methods.Angles"
    assert [is_skipped(), is_skipped()] == [False, True]
    edit(file)
    assert not is_skipped()


def test_old_code_that_is_still_loaded_does_not_pass_for_the_edited_code(is_skipped, hsigraph, stripes):
    is_skipped()
    edit("late.py", "band = 7")
    hsigraph(*SWEEP)  # as the later jobs of a sweep that was running during the edit
    assert not is_skipped()
    (labels,) = map(np.load, Path().glob("multirun/*/0/labels.npy"))
    band = stripes.cube[..., 7]
    assert len(set(zip(labels.flat, (band > band.mean()).flat, strict=True))) == 2


def test_a_method_that_no_longer_compiles_fails_its_job(is_skipped, hsigraph):
    is_skipped()
    edit("mine/method.py", "def (")
    forget_imports()
    code, out, _ = hsigraph(*SWEEP)
    assert code == 1 and "Failed: job 0" in out


def test_a_job_that_version_2_finished_is_skipped_by_the_same_version(hsigraph, monkeypatch):
    """This fails when a new setting changes every fingerprint. Add it to ``stamps._LATER_KEYS``."""
    stored = Path(__file__).parents[1] / "fixtures/version2"
    shutil.copy(stored / "cube.npy", "cube.npy")
    job = shutil.copytree(stored / "run", Path("sweep/0"))
    for name in json.loads((job / "metrics.json").read_text())["files"]:
        (job / name).touch()  # the fixture leaves the pictures out
    monkeypatch.setattr(stamps, "version", lambda package: "0.2.0")
    assert "skipped" in hsigraph("-m", "cube.npy", "n_clusters=3", "hydra.sweep.dir=sweep")[1]


WRITER = """
import pathlib, runpy, sys
staging_in = runpy.run_path(sys.argv[1])["staging_in"]  # an import of its package would load torch
with staging_in(pathlib.Path(sys.argv[2])) as staging:
    (staging / "labels.npy").touch()
    print(staging, flush=True)
    input()
"""


def test_a_campaign_removes_what_a_killed_job_was_writing_but_not_a_live_jobs(hsigraph, stripes):
    campaign = ("cube.npy", "other.npy", "n_clusters=3", "report=false", "hydra.run.dir=all")
    np.save("other.npy", stripes.cube)
    hsigraph(*campaign)
    Path("all/other/.writing-k3j_x9a1").mkdir()  # as version 0.2 named them
    command = [sys.executable, "-c", WRITER, inspect.getmodule(staging_in).__file__, "all/cube"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as writer:
        live = Path(writer.stdout.readline().strip())
        assert hsigraph(*campaign)[0] == 0
        assert [path.name for path in Path("all").rglob(".writing-*")] == [live.name]
        assert (live / "labels.npy").exists()
        writer.kill()
    assert hsigraph(*campaign)[0] == 0
    assert not list(Path("all").rglob(".writing-*"))


def test_another_machines_folder_is_kept_until_it_has_lain_idle(hsigraph, monkeypatch):
    sweep = ("-m", "cube.npy", "method=kmeans", "n_clusters=3", "hydra.sweep.dir=sweep")
    Path("sweep/0").mkdir(parents=True)
    with monkeypatch.context() as patch:
        patch.setattr(socket, "gethostname", lambda: "another-node")
        patch.setattr(os, "getpid", lambda: 2**22 + 1)  # no process here has it
        with staging_in(Path("sweep/0")) as staging:
            pass
    staging.mkdir()
    (staging / "labels.npy").touch()
    os.utime(staging, (0, 0))
    hsigraph(*sweep)
    assert staging.exists()
    os.utime(staging / "labels.npy", (0, 0))
    hsigraph(*sweep)
    assert not staging.exists()
