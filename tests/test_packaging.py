import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np

ROOT = Path(__file__).parents[1]


def test_the_wheel_is_whole_and_runs_outside_the_checkout(tmp_path, stripes):
    source = shutil.copytree(
        ROOT, tmp_path / "source", ignore=shutil.ignore_patterns(".*", "outputs", "multirun", "build")
    )
    build = f"from setuptools.build_meta import build_wheel; build_wheel({str(tmp_path)!r})"
    subprocess.run([sys.executable, "-c", build], cwd=source, check=True, capture_output=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(tmp_path / "site")
        shipped = set(wheel.namelist())
    for folder, prefix in (("hsigraph", ""), ("conf", "hsigraph/")):
        files = (
            path for path in (ROOT / folder).rglob("*") if path.is_file() and "__pycache__" not in path.parts
        )
        assert {prefix + path.relative_to(ROOT).as_posix() for path in files} <= shipped

    np.save(tmp_path / "cube.npy", stripes.cube)
    run = (
        "import os; os.environ['HSIGRAPH_KERNELS'] = 'torch';"
        "import hsigraph.conf, hsigraph.cli; assert hsigraph.conf.__file__.startswith(os.getcwd());"
        "raise SystemExit(hsigraph.cli.main(['../cube.npy', 'method=dl', 'hydra.run.dir=run']))"
    )
    subprocess.run([sys.executable, "-c", run], cwd=tmp_path / "site", check=True)
    assert np.load(tmp_path / "site/run/labels.npy").shape == (24, 30)
