import numpy as np
import pytest

from hsigraph.cli import main


@pytest.fixture
def hsigraph(tmp_path, monkeypatch, stripes, capsys):
    """Runs the command in a folder that holds cube.npy and gt.npy; returns its code, stdout and stderr."""
    monkeypatch.chdir(tmp_path)
    np.save("cube.npy", stripes.cube)
    np.save("gt.npy", stripes.truth)
    return lambda *arguments: (main(arguments), *capsys.readouterr())
