import subprocess
import sys

import pytest
import torch
from filelock import FileLock, Timeout

from hsigraph import FallbackWarning
from hsigraph.kernels.dispatch import fused
from hsigraph.kernels.locking import first_use
from hsigraph.runtime import cache_folder


def test_a_missing_twin_warns_once_and_falls_back():
    @fused("cpu")
    def double(out, x):
        out.copy_(2 * x)

    out = torch.zeros(2)
    with pytest.warns(FallbackWarning, match="double"):
        double(out, torch.ones(2))
    double(out, out)
    assert out.tolist() == [4, 4]


def test_first_use_leaves_the_thread_count_alone():
    code = (
        "import torch; from hsigraph.graphs import knn; torch.set_num_threads(1);"
        "knn(torch.rand(50, 3), 2); print(torch.get_num_threads())"
    )
    assert (
        subprocess.check_output(
            [sys.executable, "-c", code], text=True, env={"HSIGRAPH_CACHE": str(cache_folder())}
        ).strip()
        == "1"
    )


def test_only_a_kernels_first_use_excludes_other_processes(tmp_path, monkeypatch):
    monkeypatch.setenv("HSIGRAPH_CACHE", str(tmp_path))
    other = FileLock(cache_folder() / "compiling.lock", timeout=0)
    with first_use("example"), pytest.raises(Timeout):
        other.acquire()
    with first_use("example"), other:
        assert other.is_locked
