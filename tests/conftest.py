import os

import numpy as np
import pytest
import torch
from hypothesis import settings
from support.pretend_gpu import pretend_gpu
from support.scenes import striped_scene

from experiments import suite
from hsigraph.cli import main
from hsigraph.kernels import segments

settings.register_profile("quick", derandomize=True, deadline=None, max_examples=30, database=None)
settings.load_profile("quick")

if os.environ.get("PYTEST_XDIST_WORKER"):  # workers would otherwise fight over the cores
    torch.set_num_threads(1)
    os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"


def pytest_addoption(parser):
    parser.addoption("--seeds", help="run each test of a score once for each of these seeds, as in 1,2,3")


def pytest_generate_tests(metafunc):
    if (seeds := metafunc.config.getoption("seeds")) and "seed" in metafunc.fixturenames:
        numbers = [int(number) for number in seeds.split(",")]
        metafunc.parametrize("seed", numbers, ids="seed{}".format, scope="session")


@pytest.fixture(scope="session")
def seed():
    """The ``random_state`` of a method whose score is tested. ``--seeds`` replaces it."""
    return 0


@pytest.fixture(scope="session", autouse=True)
def _private_cache_and_no_network(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        # Workers share one folder, as parallel jobs do, and so take turns to compile.
        base = tmp_path_factory.getbasetemp()
        patch.setenv(
            "HSIGRAPH_CACHE", str((base.parent if "PYTEST_XDIST_WORKER" in os.environ else base) / "cache")
        )
        patch.setenv("HSIGRAPH_OFFLINE", "1")
        patch.delenv("HSIGRAPH_MIRROR", raising=False)
        yield


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    report = yield
    if report.skipped and os.environ.get("CI") and "GPU" not in str(report.longrepr):
        report.outcome = "failed"
        report.longrepr = f"CI has everything but a GPU, so nothing else may skip: {report.longrepr}"
    return report


@pytest.fixture(params=["cpu", "pretend", "cuda"])
def device(request):
    if request.param == "cuda" and not torch.cuda.is_available():
        pytest.skip("no GPU")
    if request.param == "pretend":
        with pretend_gpu() as device:
            yield device
    else:
        yield torch.device(request.param)


@pytest.fixture(params=["torch", "torch_scatter"])
def segment_backend(request, monkeypatch):
    module = pytest.importorskip("torch_scatter") if request.param == "torch_scatter" else None
    monkeypatch.setattr(segments, "_torch_scatter", lambda: module)


@pytest.fixture(scope="session")
def public_scene():
    def load(name):
        try:
            return suite.load(name)
        except FileNotFoundError:
            pytest.skip(f"{name} is not in $HSIGRAPH_DATA")

    return load


@pytest.fixture
def stripes():
    return striped_scene()


@pytest.fixture
def hsigraph(tmp_path, monkeypatch, stripes, capsys):
    """Runs the command in a folder that holds cube.npy and gt.npy; returns its code, stdout and stderr."""
    monkeypatch.chdir(tmp_path)
    np.save("cube.npy", stripes.cube)
    np.save("gt.npy", stripes.truth)
    return lambda *arguments: (main(arguments), *capsys.readouterr())
