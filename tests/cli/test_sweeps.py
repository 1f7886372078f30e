import csv
import json
import math
import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
import torch
import yaml
from scipy.stats import ttest_rel
from support.methods import choices

from hsigraph.cli import workers

SWEEP = ("-m", "cube.npy", "truth=gt.npy", "n_clusters=5", "method=kmeans,dl", "seed=0,1,2")


def summary(scores_only=False):
    (path,) = Path().glob("multirun/*/summary.csv")
    rows = list(csv.DictReader(path.read_text().splitlines()))
    return [(row["method"], row["oa_mean"], row["nmi_std"]) for row in rows] if scores_only else rows


def records():
    return [json.loads(path.read_text()) for path in sorted(Path().glob("multirun/*/*/metrics.json"))]


def test_summary_has_mean_and_deviation_and_can_be_rebuilt(hsigraph):
    code, out, _ = hsigraph(*SWEEP)
    first = summary()
    accuracy = [record["scores"]["oa"] for record in records()[:3]]
    assert code == 0
    assert float(first[0]["oa_mean"]) == pytest.approx(np.mean(accuracy))
    assert float(first[0]["oa_std"]) == pytest.approx(np.std(accuracy, ddof=1))
    assert "with the cache" in first[1]["notes"]
    (folder,) = Path("multirun").iterdir()
    assert (folder / "summary.md").read_text() in out
    assert r"$\pm$" in (folder / "summary.tex").read_text()
    assert (folder / "summary.html").read_text().count("<figure>") == 2
    (folder / "summary.csv").unlink()
    assert hsigraph("summarize", str(folder))[0] == 0
    assert summary() == first
    assert hsigraph("summarize", "nowhere")[0] == 1


def test_failures_are_listed_and_stop_nothing(hsigraph):
    code, out, err = hsigraph("-m", "cube.npy", "method=kmeans", "n_clusters=9999,3,0")
    assert (code, len(summary())) == (1, 1)
    assert "Failed: job 0" in out
    assert "Failed: job 2" in out
    assert "2 of 3" in err


def test_a_launcher_that_stops_still_leaves_a_table(hsigraph, monkeypatch):
    def lose_a_node(sweeper):
        if sweeper.batch_index:
            raise RuntimeError("node lost")

    hsigraph("--cfg", "job")  # Hydra loads its plugins anew at first use
    sweepers = sys.modules["hydra._internal.core_plugins.basic_sweeper"]
    monkeypatch.setattr(sweepers.BasicSweeper, "is_done", lose_a_node)
    code, _, err = hsigraph("-m", "cube.npy", "method=kmeans", "n_clusters=3")
    assert (code, len(summary())) == (1, 1)
    assert "The launcher stopped (RuntimeError: node lost)" in err


def test_an_absent_scene_is_not_run(hsigraph):
    code, out, _ = hsigraph("-m", "scene=botswana,two_spirals", "method=kmeans", "seed=0,1,2")
    assert code == 0
    assert "Not run: job 0-2 (scene=botswana" in out


def test_a_killed_sweep_goes_on_to_the_same_scores(hsigraph, stripes):
    with subprocess.Popen([sys.executable, "-m", "hsigraph", *SWEEP], stdout=subprocess.DEVNULL) as process:
        while not records() and process.poll() is None:
            time.sleep(0.02)
        process.kill()
    finished = len(records())
    assert 0 < finished < 6
    assert "Interrupted" in hsigraph("summarize", str(next(Path("multirun").iterdir())))[1]
    assert hsigraph(*SWEEP)[1].count("skipped") == finished
    resumed = summary(scores_only=True)
    Path("multirun").rename("first")
    hsigraph(*SWEEP)
    assert summary(scores_only=True) == resumed
    np.save("cube.npy", stripes.cube[::-1])
    assert "skipped" not in hsigraph(*SWEEP)[1]


@pytest.mark.parametrize("launcher", ["joblib", "local"])
def test_launchers(hsigraph, launcher):
    environment = {key: value for key, value in os.environ.items() if not key.endswith("_NUM_THREADS")}
    arguments = ["-m", "cube.npy", "truth=gt.npy", "method=dl", "n_clusters=3,9999", f"launcher={launcher}"]
    done = subprocess.run(
        [sys.executable, "-m", "hsigraph", *arguments], env=environment, capture_output=True, text=True
    )
    assert "1 of 2" in done.stderr
    assert float(summary()[0]["oa_mean"]) == 1
    assert launcher != "joblib" or records()[0]["threads"] <= max(os.cpu_count() // 2, 1)


def test_the_slurm_preset_asks_for_one_gpu(hsigraph):
    assert (
        yaml.safe_load(hsigraph("launcher=slurm", "--cfg", "hydra")[1])["hydra"]["launcher"]["gpus_per_node"]
        == 1
    )


def test_a_new_worker_takes_the_gpu_that_a_dead_one_left(tmp_path, monkeypatch):
    folder = tmp_path / f"hsigraph-slots-{os.getuid()}"
    held = dict(workers.free_slot(folder) for _ in range(3))
    held[1].release()
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    monkeypatch.setattr(workers, "gpu_count", lambda: 3)
    assert workers.spread_over_gpus("auto") == "auto"
    monkeypatch.setattr(
        workers.multiprocessing, "current_process", lambda: SimpleNamespace(name="LokyProcess-4")
    )
    assert (workers.spread_over_gpus("auto"), workers.spread_over_gpus("cpu")) == ("cuda:1", "cpu")


def test_launchers_see_the_gpus_and_keep_to_the_cpus_granted(hsigraph, monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda pid: range(64))
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", "12")
    monkeypatch.setattr(torch.cuda, "is_available", lambda: False)
    assert workers.default_workers() == 3
    monkeypatch.setattr(torch.cuda, "is_available", lambda: True)
    monkeypatch.setattr(torch.cuda, "device_count", lambda: 2)
    assert (
        "gpus_per_node: 2"
        in hsigraph("launcher=local", "--cfg", "hydra", "--resolve", "-p", "hydra.launcher")[1]
    )


def test_jobs_return_their_score_to_the_sweeper(hsigraph, monkeypatch):
    results = []
    from hydra.core import utils

    monkeypatch.setattr(
        utils.JobReturn,
        "return_value",
        property(lambda self: results[-1], lambda self, value: results.append(value)),
    )
    hsigraph("-m", "cube.npy", "truth=gt.npy", "method=kmeans", "n_clusters=2,0", "objective=nmi")
    assert results[0] == records()[0]["scores"]["nmi"]
    assert math.isnan(results[1])


def test_patches_are_compared_by_a_paired_test(hsigraph):
    arguments = (
        "patch=0,1,2",
        "patch_grid=[3,1]",
        "method=dl,kmeans",
        "summary.paired_with=dl",
        "n_clusters=5",
    )
    out = hsigraph("-m", "cube.npy", "truth=gt.npy", *arguments)[1]
    accuracy = [record["scores"]["oa"] for record in records()]
    assert records()[0]["shape"] == [8, 30, 12]
    assert f" {ttest_rel(accuracy[::2], accuracy[1::2]).statistic:.2f} " in out.rpartition("dl against")[2]


@pytest.mark.parametrize("name", choices("experiment"))
def test_every_experiment_runs_on_a_tiny_scene(hsigraph, name):
    """One job of it, with each setting at the end of its list."""
    config = yaml.safe_load(hsigraph(f"experiment={name}", "--cfg", "hydra")[1])["hydra"]["sweeper"]["params"]
    ends = {key: str(values).split(",") for key, values in config.items() if "range" not in str(values)}
    assert set(ends["scene"]) <= set(choices("scene"))
    assert set(ends["method"]) <= set(choices("method"))
    tiny = {key: values[-1] for key, values in ends.items()} | dict.fromkeys(set(config) - set(ends), 1)
    tiny |= (
        {"scene": "two_spirals", "scene.n_points": 300}
        if "scene.n_points" in tiny
        else {
            "scene": "synthetic",
            "scene.rows": 32,
            "scene.cols": 30,
            "scene.n_bands": 12,
            "scene.patch_scale": 2,
        }
    )
    code, _, err = hsigraph(
        f"experiment={name}", *(f"{key}={value}" for key, value in tiny.items()), "patch_grid=[1,2]"
    )
    assert code == 0, err
    assert len(summary()) == 1


@pytest.mark.parametrize("name", ["cluster_in_cluster", "two_spirals", "crescent_moon"])
def test_toy_scenes(hsigraph, name):
    assert " 1.000 " in hsigraph(f"scene={name}", "method=agc", "report=false")[1]


def test_a_users_own_class_and_any_stock_clusterer(hsigraph, monkeypatch):
    Path("mine/method").mkdir(parents=True)
    Path("mine/method/bright.yaml").write_text("_target_: bright.Bright\nband: 2")
    Path("mine/method/birch.yaml").write_text("_target_: sklearn.cluster.Birch\nthreshold: 0.1")
    Path("bright.py").write_text(
        "class Bright:\n def __init__(self, band): self.band = band\n"
        " def fit_predict(self, x): return x[:, self.band] > x[:, self.band].mean()"
    )
    monkeypatch.syspath_prepend(Path.cwd())
    assert hsigraph("-m", "--config-dir", "mine", "cube.npy", "method=bright,birch", "n_clusters=2")[0] == 0
    assert [record["n_clusters"] for record in records()] == [2, 2]


def test_joblib_workers_divide_the_cpus_that_slurm_granted(monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda pid: range(64))
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", "8")
    assert workers.own_cpus({"n_jobs": 4}) == 8
    monkeypatch.setattr(
        workers.multiprocessing, "current_process", lambda: SimpleNamespace(name="LokyProcess-1")
    )
    assert workers.own_cpus({"n_jobs": 4}) == 2


MOCK_SWEEPER = """
from hydra._internal.core_plugins import basic_sweeper

class OptunaSweeper(basic_sweeper.BasicSweeper):
    def __init__(self, direction):
        super().__init__(None)
        self.direction = direction

    def sweep(self, arguments):
        print(self.direction, [round(job.return_value) for job in super().sweep(arguments)[0]])
"""


@pytest.mark.parametrize(
    ("given", "direction"), [([], "maximize"), (["hydra.sweeper.direction=minimize"], "minimize")]
)
def test_optuna_maximises_and_never_gets_a_nan(hsigraph, given, direction):
    for folder in ("hydra_plugins", "own/hydra/sweeper"):
        Path(folder).mkdir(parents=True)
    Path("hydra_plugins/mock.py").write_text(MOCK_SWEEPER)
    Path("own/hydra/sweeper/mock.yaml").write_text(
        "_target_: hydra_plugins.mock.OptunaSweeper\ndirection: minimize"
    )
    jobs = (
        "-m",
        "cube.npy",
        "truth=gt.npy",
        "n_clusters=3,9999",
        "hydra/sweeper=mock",
        *given,
        "--config-dir",
        "own",
    )
    assert (
        f"{direction} [1, -1]"
        in subprocess.run([sys.executable, "-m", "hsigraph", *jobs], capture_output=True, text=True).stdout
    )


def test_a_sweep_folder_of_version_1_is_summarised(hsigraph):
    shutil.copytree(Path(__file__).parents[1] / "fixtures/version1/sweep", "multirun/old")
    assert hsigraph("summarize", "multirun/old")[0] == 0
    assert float(summary()[0]["oa_mean"]) == pytest.approx(
        np.mean([record["scores"]["oa"] for record in records()])
    )
