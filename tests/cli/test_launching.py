"""What the command changes about Hydra and submitit: visible GPUs, batches, and Python 3.14's argparse."""

import argparse
import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from hydra._internal.config_loader_impl import ConfigLoaderImpl

from hsigraph.cli import workers

SPY = """
import os, pathlib

class Spy:
    def fit_predict(self, x):
        pathlib.Path("seen.txt").write_text(os.environ["CUDA_VISIBLE_DEVICES"])
        return x[:, 0] > x[:, 0].mean()
"""


def test_a_local_job_sees_the_gpus_that_the_user_chose(hsigraph):
    Path("spy.py").write_text(SPY)
    sweep = ["-m", "cube.npy", "method=external", "method.estimator._target_=spy.Spy", "launcher=local"]
    subprocess.run(
        [sys.executable, "-m", "hsigraph", *sweep, "n_clusters=2", "device=cpu"],
        env=os.environ | {"CUDA_VISIBLE_DEVICES": "5,GPU-8932f937"},
        check=True,
    )
    assert Path("seen.txt").read_text() == "5,GPU-8932f937"


@pytest.mark.parametrize(
    ("chosen", "from_submitit", "expected"),
    [("3,2", "0", "3"), ("3", "0,1", "3"), ("", "0", ""), ("-1", "0", "-1"), (None, "0,1", "0,1")],
)
def test_a_local_job_never_gets_a_gpu_that_the_user_hid(monkeypatch, chosen, from_submitit, expected):
    monkeypatch.setattr(os, "environ", {} if chosen is None else {"CUDA_VISIBLE_DEVICES": chosen})
    os.environ.update(workers.note_of_the_users_gpus(), CUDA_VISIBLE_DEVICES=from_submitit)
    workers.keep_to_the_users_gpus()
    assert os.environ["CUDA_VISIBLE_DEVICES"] == from_submitit  # SLURM's choice stands
    os.environ["SUBMITIT_LOCAL_JOB_ID"] = "1"
    workers.keep_to_the_users_gpus()
    assert os.environ["CUDA_VISIBLE_DEVICES"] == expected


@pytest.fixture
def batches(hsigraph, monkeypatch):
    """The size of each batch that submitit is given. It runs none of them, and no SLURM is on the path."""

    def note(launcher, jobs, initial_job_idx):
        sizes.append(len(jobs))
        return []

    sizes = []
    hsigraph("--cfg", "job")  # Hydra loads its plugins anew at first use
    plugin = sys.modules["hydra_plugins.hydra_submitit_launcher.submitit_launcher"]
    monkeypatch.setattr(plugin.BaseSubmititLauncher, "launch", note)
    monkeypatch.setenv("PATH", str(Path.cwd()))
    return sizes


def cluster_says(settings):
    Path("scontrol").write_text(f"#!/bin/sh\necho '{settings}'\n")
    Path("scontrol").chmod(0o755)


def test_a_long_sweep_goes_in_several_arrays_and_is_not_composed_job_by_job(hsigraph, batches, monkeypatch):
    def note(loader, master_config, sweep_overrides, compose=ConfigLoaderImpl.load_sweep_config):
        composed.append(sweep_overrides)
        assert len(composed) < 20
        return compose(loader, master_config, sweep_overrides)

    composed = []
    monkeypatch.setattr(ConfigLoaderImpl, "load_sweep_config", note)
    hsigraph("-m", "cube.npy", "seed=range(550)", "method=kmeans,dl", "launcher=slurm")
    assert batches == [1000, 100]
    assert [job[-2] for job in composed] == ["method=kmeans", "method=dl"] * 2
    (plan,) = Path().glob("multirun/*/sweep.json")
    assert len(json.loads(plan.read_text())["jobs"]) == 1100


@pytest.mark.parametrize(
    ("settings", "more", "expected"),
    [
        ("MaxArraySize            = 3", [], [3, 2]),
        ("MaxArraySize = 9\nSchedulerParameters = bf_continue,max_array_tasks=4", [], [4, 1]),
        ("MaxArraySize = 3", ["hydra.sweeper.max_batch_size=2"], [2, 2, 1]),
    ],
)
def test_arrays_keep_to_the_clusters_own_limit(hsigraph, batches, settings, more, expected):
    cluster_says(settings)
    hsigraph("-m", "cube.npy", "seed=range(5)", "launcher=slurm", *more)
    assert batches == expected


def test_a_campaign_keeps_to_the_limit_too(hsigraph, batches, stripes):
    cluster_says("MaxArraySize = 2")
    for name in "ab":
        np.save(name, stripes.cube)
    hsigraph("cube.npy", "a.npy", "b.npy", "n_clusters=3", "launcher=slurm")
    assert batches == [2, 1]


def test_the_local_launcher_starts_a_job_for_each_cpu_at_most(hsigraph, batches, monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda pid: range(3))
    hsigraph("-m", "cube.npy", "seed=range(7)", "launcher=local")
    assert batches == [3, 3, 1]


def test_a_key_that_one_method_lacks_stops_the_sweep_before_any_job(hsigraph, batches):
    code, _, err = hsigraph("-m", "method=dl,kmeans,dlss", "method.diffusion_time=1,2", "launcher=slurm")
    assert (code, batches) == (1, [])
    assert "diffusion_time" in err


def test_the_command_runs_where_argparse_checks_help(hsigraph, monkeypatch):
    """Python 3.14 does so by itself. An older one is given the same check here."""

    def check(parser, action):
        if not isinstance(action.help or "", str):
            raise ValueError("badly formed help string")

    def add_and_check(parser, *args, add=argparse.ArgumentParser.add_argument, **kwargs):
        parser._check_help(add(parser, *args, **kwargs))

    if sys.version_info < (3, 14):
        monkeypatch.setattr(argparse._ActionsContainer, "_check_help", check, raising=False)
        monkeypatch.setattr(argparse.ArgumentParser, "add_argument", add_and_check)
    for flag in ("--help", "--hydra-help", "--cfg=job"):
        assert hsigraph(flag)[0] == 0
    with pytest.raises(ValueError, match="badly formed"):  # a caller's own parsers are still checked
        argparse.ArgumentParser().add_argument("--flag", help=object())
