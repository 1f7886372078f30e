import json
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import torch
from matplotlib.image import imread
from support.methods import METHODS


def metrics(folder="run"):
    return json.loads(Path(folder, "metrics.json").read_text())


@pytest.mark.parametrize("method", METHODS)
def test_every_method_config_runs(hsigraph, method, seed):
    overrides = [f"method={method}", f"seed={seed}", "n_clusters=3", "report=false", "hydra.run.dir=run"]
    if method == "epf":  # its default share is seven pixels here, which can miss a class
        overrides.append("method.share=0.05")
    code, out, err = hsigraph("cube.npy", "truth=gt.npy", *overrides)
    assert (code, err) == (0, "")
    assert metrics()["method"] == method
    assert metrics()["scores"]["oa"] > 0.95
    assert f"{metrics()['scores']['oa']:.3f}" in out


def test_run_folder(hsigraph, stripes):
    stripes.cube[0, 0, 3] = np.nan
    np.save("cube.npy", stripes.cube)
    _, out, _ = hsigraph("cube.npy", "method=dlss", "cache_gb=0", "hydra.run.dir=run")
    labels = np.load("run/labels.npy")
    record = metrics()
    assert labels.shape == (24, 30)
    assert np.argwhere(labels == -1).tolist() == [[0, 0]]
    assert (record["format_version"], record["n_clusters"], record["scores"]) == (1, 3, None)
    assert record["seconds"]["eigenvectors"] < record["seconds"]["fit"] < record["seconds"]["total"]
    assert record["peak_memory_mb"]["host"] > 0
    assert record["versions"]["torch"].startswith(torch.__version__.partition("+")[0])
    assert imread("run/map.png").std() > 0.1
    assert str(Path("run/map.png").resolve()) in out
    assert "exact search" in Path("run/run.log").read_text()


def test_default_scene_with_a_crop(hsigraph):
    assert hsigraph("crop=[0,30,0,40]", "hydra.run.dir=run")[0] == 0
    assert (metrics()["scene"], metrics()["shape"]) == ("indian_pines", [30, 40, 200])


@pytest.mark.parametrize("name", ["flight 3 (east), [v2].npy", "a=b.npy", "été's ${x}.npy", 'a"b\\c.npy'])
def test_any_file_name(hsigraph, name):
    shutil.copy("cube.npy", name)
    shutil.copy("gt.npy", f"gt {name}")
    assert hsigraph(name, f"truth=gt {name}", "hydra.run.dir=run (1)")[0] == 0
    assert metrics("run (1)")["scores"]["oa"] > 0.95


def test_help_lists_the_choices(hsigraph):
    code, out, _ = hsigraph("--help")
    assert code == 0
    assert all(word in out for word in ("salinas_a", "n_clusters", *METHODS))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["cube.npy", "n_clusters=1000"], "720 valid pixels"),
        (["empty.npy"], "no valid pixel"),
        (["flat.npy"], "same spectrum"),
        (["missing.npy"], "does not exist"),
        (["cube.npy", "truth=flat.npy"], "shape"),
        (["n_cluster=3"], "Did you mean n_clusters"),
        (["method=dlss", "method.radus=3"], "Did you mean radius"),
        (["answers=train.geojson"], "Did you mean method.answers?"),
        (["method=dlsss"], "Did you mean dlss"),
        (["device=cuda:99"], "device=cpu"),
        (["seed=0,1"], "-m"),
        (["restore=true"], "take a name"),
        (["cube.npy", "model=m.npz", "method.n_queries=2"], "as it is"),
        (["seed=["], "key=value"),
        (["cube.npy", "scene=samson"], "one of them"),
        (["flight", "3.npy"], "Quote"),
        (["scene=botswana"], "by hand"),
        (["cube.npy", "method=dlss", "method.radius=-1"], "radius"),
        (["cube.npy", "hydra.run.dir=gt.npy/run"], "gt.npy"),
    ],
)
def test_bad_input_gets_one_line(hsigraph, arguments, message):
    np.save("empty.npy", np.full((4, 4, 3), np.nan))
    np.save("flat.npy", np.ones((4, 4, 3)))
    code, _, err = hsigraph(*arguments)
    assert code == 1
    assert err.startswith("error: ")
    assert err.count("\n") == 1
    assert message in err


def test_any_method_runs_on_a_restored_cube(hsigraph, stripes):
    np.save("mask (1).npy", np.eye(24, 30))
    arguments = ["cube.npy", "truth=gt.npy", "corrupt.removed=0.2", "method=kmeans", "hydra.run.dir=run"]
    assert hsigraph(*arguments, "restore=apgl", "restore.mask=mask (1).npy")[0] == 0
    assert np.load("run/labels.npy").min() == 0
    assert np.abs(np.load("run/restored.npy") - stripes.cube).mean() < 0.02
    assert metrics()["restoration"]["error_on_removed"] < 0.2


@pytest.mark.parametrize("source", ["truth", "library.npy"])
def test_given_endmembers_are_flagged(hsigraph, stripes, source):
    np.save("library.npy", stripes.cube[0, ::10] / 1000)
    _, out, _ = hsigraph(
        "cube.npy",
        "truth=gt.npy",
        "method=apgl",
        f"method.endmembers={source}",
        "endmember_scale=1000",
        "hydra.run.dir=run",
    )
    assert "Supervised" in out
    assert "endmembers" in metrics()["supervision"]
    np.testing.assert_array_equal(np.load("run/labels.npy") + 1, stripes.truth)


class NeedsCount:
    def __init__(self, n_clusters):
        self.n_clusters = n_clusters

    def fit_predict(self, table):
        return np.arange(len(table)) % self.n_clusters


def test_an_external_class_that_requires_n_clusters(hsigraph, monkeypatch):
    monkeypatch.setattr(np, "NeedsCount", NeedsCount, raising=False)
    external = ("cube.npy", "method=external", "method.estimator._target_=numpy.NeedsCount", "report=false")
    assert hsigraph(*external, "n_clusters=4", "hydra.run.dir=run")[0] == 0
    assert np.load("run/labels.npy").max() == 3
    assert "Give n_clusters a number" in hsigraph(*external)[2]


@pytest.mark.parametrize(
    ("arguments", "unused"),
    [(["info", "cube.npy"], ["torch", "sklearn"]), (["cube.npy"], ["numba", "matplotlib"])],
)
def test_commands_load_only_what_they_need(hsigraph, arguments, unused):
    code = f"import sys, hsigraph.cli; assert not hsigraph.cli.main({arguments})"
    subprocess.run([sys.executable, "-c", f"{code} and not set({unused}) & set(sys.modules)"], check=True)
