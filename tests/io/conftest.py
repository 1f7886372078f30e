import numpy as np
import pytest


@pytest.fixture
def cube(stripes):
    return (stripes.cube * 1000).astype(np.int16)


@pytest.fixture(autouse=True)
def _in_a_fresh_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
