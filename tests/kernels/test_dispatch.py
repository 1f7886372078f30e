import subprocess
import sys

import pytest
import torch

from hsigraph import FallbackWarning
from hsigraph.kernels.dispatch import fused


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
    assert subprocess.check_output([sys.executable, "-c", code], text=True, env={}).strip() == "1"
