"""Inputs modelled on public bug reports, from the folder cases/ beside $HSIGRAPH_DATA."""

import json
import os
from pathlib import Path

import numpy as np
import pytest

from hsigraph import read_scene

CASES = Path(os.environ.get("HSIGRAPH_DATA", "scenes")).resolve().parent / "cases"
EXPECTED = {path.parent.name: json.loads(path.read_text()) for path in sorted(CASES.glob("*/expected.json"))}
WITH_VALUES = [
    name for name, case in EXPECTED.items() if "truth" in case or (CASES / name / "expected.npy").exists()
]


@pytest.mark.filterwarnings("ignore::hsigraph.DataWarning")
@pytest.mark.parametrize("name", WITH_VALUES or [None])
def test_the_right_values(name, monkeypatch):
    if name is None:
        pytest.skip("there is no cases folder beside $HSIGRAPH_DATA")
    monkeypatch.chdir(CASES / name)
    case = EXPECTED[name]
    scene = read_scene(case["file"], **case.get("options", {}))
    if "truth" in case:
        np.testing.assert_array_equal(scene.truth, case["truth"])
    else:
        found = np.where(scene.valid[..., None], scene.cube, np.nan)
        expected = np.load("expected.npy")
        expected = np.where(np.isnan(expected).any(-1, keepdims=True), np.nan, expected)
        np.testing.assert_allclose(found.squeeze(), expected.squeeze(), rtol=1e-5, atol=1e-6)
    if "wavelengths" in case:
        np.testing.assert_allclose(scene.wavelengths, case["wavelengths"], rtol=1e-5)
    if "transform" in case:
        np.testing.assert_allclose(scene.georeference.transform, case["transform"])
