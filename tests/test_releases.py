"""What earlier versions stored still opens, and gives what it gave. Each folder of fixtures has its ``write.py``."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

from hsigraph.cli import main
from hsigraph.methods import Auto, Unmixer
from hsigraph.view import Viewer

VERSION_2 = Path(__file__).parent / "fixtures" / "version2"
EXPECTED = dict(np.load(VERSION_2 / "expected.npz"))
MODELS = ["plain", "taught", "regions", "preprocessed"]


@pytest.fixture
def stored(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(VERSION_2, tmp_path / "stored"))


def named(viewer, sheet=0):
    return np.array([*viewer.names, ""])[viewer.labels(sheet=sheet)]


@pytest.mark.parametrize("name", MODELS)
def test_a_model_gives_the_maps_that_it_gave_also_when_saved_again(name, device, tmp_path):
    Auto.load(VERSION_2 / f"{name}.npz").save(tmp_path / "again.npz")
    for path in (VERSION_2 / f"{name}.npz", tmp_path / "again.npz"):
        model = Auto.load(path, device=device)
        assert (model.classes_[0] == "clay") == (name == "taught")
        for file in ("cube", "other"):
            for layer, values in model.predict_maps(np.load(VERSION_2 / f"{file}.npy"))._asdict().items():
                np.testing.assert_allclose(values, EXPECTED[f"{name} {file} {layer}"], atol=5e-3)


def test_a_run_opens_with_its_edits_and_keeps_them_when_edited_again(stored):
    """Today's learner spreads the answers, so only the border between the classes that they touch may move."""
    viewer = Viewer("run")
    opened, expected = named(viewer), EXPECTED["run"]
    assert set(opened.ravel()) == set(expected.ravel())
    assert set(opened[10, 2:20]) == {"clay"}
    assert opened[20, 20] == "Wiese ä"
    is_untaught = ~np.isin(expected, ["clay", "sand", "Wiese ä"])
    np.testing.assert_array_equal(opened[is_untaught], expected[is_untaught])
    viewer.redo()
    assert "undone" in viewer.names
    viewer.rename("undone", "clay")
    np.testing.assert_array_equal(named(Viewer("run")), opened)
    record = json.loads((viewer.export() / "metrics.json").read_text())
    assert record["colors"][record["names"].index("sand")] == [0x12, 0x34, 0x56]


def test_an_export_opens_and_its_model_repeats_it(stored):
    np.testing.assert_array_equal(named(Viewer("export", file="cube.npy")), EXPECTED["run"])
    assert main(["cube.npy", "model=export/model.npz", "report=false", "hydra.run.dir=again"]) == 0
    np.testing.assert_array_equal(np.load("again/labels.npy"), np.load("export/labels.npy"))


def test_a_campaign_opens_with_its_edits_and_exports(stored):
    viewer = Viewer("campaign", file=".")
    for sheet in range(2):
        np.testing.assert_array_equal(named(viewer, sheet), EXPECTED[f"campaign {sheet}"])
    assert "clay" in (viewer.export() / "areas.csv").read_text()


def test_edits_of_format_1_keep_the_clusters_that_they_left_unnamed(stored):
    edits = json.loads(Path("run/edits.json").read_text())
    assert edits["format_version"] == 1
    Path("run/edits.json").write_text(json.dumps(edits | {"format_version": 2}))
    assert (named(Viewer("run")) != EXPECTED["run"]).any()


@pytest.mark.parametrize("name", MODELS)
def test_a_model_is_written_under_the_keys_of_its_format(name, tmp_path):
    Auto.load(VERSION_2 / f"{name}.npz").save(tmp_path / "again.npz")
    with np.load(VERSION_2 / f"{name}.npz") as old, np.load(tmp_path / "again.npz") as new:
        assert set(new) == set(old)
        assert json.loads(str(new["header"])) == json.loads(str(old["header"]))


def test_the_models_of_version_0_3_give_the_maps_that_they_gave():
    stored = VERSION_2.with_name("version3")
    cube, expected = np.load(VERSION_2 / "cube.npy"), np.load(stored / "expected.npz")
    taught = Auto.load(stored / "taught.npz")
    assert taught.classes_ == ["clay", "sand", "silt"]
    labels, confidence = taught.predict_with_confidence(cube)
    np.testing.assert_array_equal(labels, expected["labels"])
    np.testing.assert_allclose(confidence, expected["confidence"], atol=5e-3)
    for name in ("blind", "library"):
        fractions = Unmixer.load(stored / f"{name}.npz").transform(cube)
        np.testing.assert_allclose(fractions, expected[name], atol=5e-3)
