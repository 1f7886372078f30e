import shutil
from contextlib import chdir

import numpy as np
import pytest
from support.files import gdal

from hsigraph.cli import main
from hsigraph.datasets import synthetic_scene


@pytest.fixture(scope="session")
def fields():
    scene = synthetic_scene(48, 60, n_bands=24, n_materials=4, contrast=0.6, patch_scale=7)
    scene.cube[:3, :3] = np.nan
    return scene


@pytest.fixture(scope="session")
def _fitted(fields, tmp_path_factory, seed):
    with chdir(folder := tmp_path_factory.mktemp("fitted")):
        gdal("fields.tif", fields.cube)
        assert main(["fields.tif", "n_clusters=4", f"seed={seed}", "hydra.run.dir=run"]) == 0
    return folder


@pytest.fixture
def run(_fitted, tmp_path, monkeypatch):
    """A fresh copy of a run of the default method, in the working folder."""
    monkeypatch.chdir(tmp_path)
    return shutil.copytree(_fitted / "run", tmp_path / "run")
