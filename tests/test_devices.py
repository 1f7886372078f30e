"""What goes wrong on GPU nodes, each on a mock."""

import os
import subprocess
import sys
from pathlib import Path

import pytest
import torch
from submitit.core.utils import UncompletedJobError
from support.pretend_gpu import launched, pretend_gpu

from hsigraph import FallbackWarning, InputError, devices
from hsigraph.graphs import knn
from hsigraph.kernels import keops
from hsigraph.kernels.centroids import group_sums
from hsigraph.kernels.cpu import compiler
from hsigraph.kernels.dispatch import fused
from hsigraph.kernels.segments import running_sum
from hsigraph.solvers import lobpcg


def test_a_gpu_that_is_counted_but_cannot_be_used(monkeypatch):
    def too_old(name):
        raise RuntimeError("CUDA error: no kernel image is available\nCompile with TORCH_USE_CUDA_DSA")

    monkeypatch.setattr(torch.cuda, "device_count", lambda: 1)
    monkeypatch.setattr(torch.cuda, "is_available", lambda: True)
    monkeypatch.setattr(devices, "_try", too_old)
    with pytest.warns(FallbackWarning, match=r"no kernel image is available\), so the CPU"):
        assert devices.resolve_device("auto").type == "cpu"
    with pytest.raises(InputError, match="no kernel image.*Update the driver"):
        devices.resolve_device("cuda")


def test_a_keops_probe_that_crashes_takes_only_its_child(monkeypatch, tmp_path):
    (tmp_path / "sitecustomize.py").write_text("import os, signal; os.kill(os.getpid(), signal.SIGKILL)")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    with pytest.warns(FallbackWarning, match="signal 9"):
        assert not keops.usable(torch.device("cuda:77"))


def test_sums_of_a_million_float32_values_keep_their_digits(device):
    points = 5000 + torch.rand(1_000_000, 1, generator=torch.Generator().manual_seed(0))
    labels = 2 * (torch.arange(len(points)) % 1000 == 0)
    sums = torch.zeros(4, 2, dtype=torch.float64).to(device)
    group_sums.reference(sums, points.to(device), labels.to(device), torch.ones(len(points)).to(device))
    expected = torch.zeros(4, 2).double().index_add_(0, labels, torch.cat([points, points**0], 1).double())
    torch.testing.assert_close(sums.cpu(), expected, rtol=2e-6, atol=0)


@pytest.mark.parametrize("old_way", [True, False])
def test_a_caller_s_tf32_is_suspended_and_restored(old_way):
    matmul = torch.backends.cuda.matmul
    seen = set()
    try:
        if old_way:
            torch.set_float32_matmul_precision("high")
        else:
            matmul.fp32_precision = "tf32"
        lobpcg(torch.arange(1.0, 601).diag(), 2, callback=lambda *_: seen.add(matmul.fp32_precision))
        assert (seen, matmul.fp32_precision) == ({"ieee"}, "tf32")
    finally:
        torch.set_float32_matmul_precision("highest")


def test_a_time_out_is_not_taken_for_a_broken_kernel(monkeypatch):
    def timed_out(device):
        raise UncompletedJobError("Job not requeued because: timed-out")

    kernel = fused("cpu")(lambda out: None)
    monkeypatch.setattr(kernel, "twin", timed_out)
    with pytest.raises(UncompletedJobError):
        kernel(torch.zeros(1))


def test_kernels_compile_where_no_cache_can_be_written(monkeypatch):
    monkeypatch.setattr("numba.core.caching.CacheImpl._locator_classes", [])
    assert compiler.serial(lambda x: x + 1)(1) == 2


def test_a_forked_child_can_fit():
    code = """
import os, torch
from hsigraph.solvers import kmeans
points = torch.rand(200, 3)
kmeans(points, 2)
if not (child := os.fork()):
    torch.set_num_threads(1)
    kmeans(points, 2)
    os._exit(0)
raise SystemExit(os.waitpid(child, 0)[1] != 0)
"""
    subprocess.run(
        [sys.executable, "-c", code], check=True, timeout=300, cwd=Path(__file__).parents[1], env=os.environ
    )


def test_many_points_on_a_gpu_reach_the_probe_and_then_the_kernels(monkeypatch):
    monkeypatch.setattr(keops, "_failure", lambda device: "it found no CUDA toolkit")
    launched.clear()
    with pretend_gpu() as device, pytest.warns(FallbackWarning, match="no CUDA toolkit"):
        knn(torch.rand(10_000, 2).to(device), 3)
    assert {"lloyd_step", "keep_nearest"} <= set(launched)


def test_running_sums_in_deterministic_mode():
    values = torch.rand(3, 37)
    torch.use_deterministic_algorithms(True)
    try:
        with pretend_gpu() as device:
            torch.testing.assert_close(running_sum(values.to(device)).cpu(), values.cumsum(1))
            with pytest.raises(RuntimeError, match="no deterministic"):
                values.to(device).cumsum(1)
    finally:
        torch.use_deterministic_algorithms(False)
