import pytest
import torch

from hsigraph.cli import doctor, kernel_checks
from hsigraph.kernels.centroids import lloyd_step


def test_it_runs_a_kernel_in_a_child_and_says_what_to_do_about_a_failure(hsigraph, monkeypatch):
    monkeypatch.setattr(doctor, "CHECKS", ["k-means", "no such check"])
    code, out, _ = hsigraph("doctor")
    assert code == 1
    assert torch.__version__ in out
    assert "k-means           agrees" in out
    assert "FAILED: KeyError" in out
    assert "HSIGRAPH_KERNELS=torch" in out.splitlines()[-1]


@pytest.mark.parametrize("check", ["neighbours", "total variation"])
def test_the_kernels_agree(check, monkeypatch):
    monkeypatch.setenv("HSIGRAPH_KERNELS", "")
    assert set(kernel_checks.compare(check, "cpu")) == {"first", "again", "plain"}


def test_a_wrong_kernel_is_found(monkeypatch):
    monkeypatch.setenv("HSIGRAPH_KERNELS", "")
    monkeypatch.setattr(
        lloyd_step, "twin", lambda device: lambda *arrays: [out.fill(1) for out in arrays[:4]]
    )
    with pytest.raises(ArithmeticError, match="differs"):
        kernel_checks.compare("k-means", "cpu")
