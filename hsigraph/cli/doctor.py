"""``hsigraph doctor``: what this machine can run, checked by running it."""

import json
import platform
import subprocess
import sys
from collections.abc import Sequence
from importlib.metadata import PackageNotFoundError, version

import torch

from hsigraph.cli.kernel_checks import CHECKS
from hsigraph.devices import REMEDY, describe, gpu_problem
from hsigraph.errors import InputError

_PACKAGES = ("hsigraph", "torch", "numpy", "numba", "triton", "pykeops", "torch-scatter", "rasterio")
_PATIENCE_SECONDS = 900
_KERNEL_REMEDY = (
    "Set HSIGRAPH_KERNELS=torch to do without the fused kernels; on a GPU they need a C compiler."
)
_KEOPS_REMEDY = (
    "KeOps is optional, and tiled torch takes over. To use it, install a C++ compiler and a CUDA toolkit."
)


def doctor(arguments: Sequence[str]) -> int:
    if arguments:
        raise InputError("Usage: hsigraph doctor")
    _say("python", platform.python_version())
    for package in _PACKAGES:
        _say(package, _version(package))
    remedies = []
    for name in ("cpu", *(f"cuda:{index}" for index in range(torch.cuda.device_count()))):
        if name != "cpu" and (problem := gpu_problem(name)):
            _say(name, f"FAILED: {problem}")
            remedies.append(REMEDY)
            continue
        _say("device", describe(torch.device(name)))
        for check in CHECKS:
            if name == "cpu" and check == "keops":  # it is never chosen there unless it is asked for
                continue
            passed, outcome = _in_a_child(check, name)
            _say(f"  {check}", outcome if passed else f"FAILED: {outcome}")
            if not passed:
                remedies.append(_KEOPS_REMEDY if check == "keops" else _KERNEL_REMEDY)
    if not torch.cuda.device_count():
        _say("GPU", "none found" if torch.version.cuda else "none: this is a CPU build of torch")
    sys.stdout.write("\n" + "\n".join(dict.fromkeys(remedies or ["All checks passed."])) + "\n")
    return int(bool(remedies))


def _in_a_child(check: str, device: str) -> tuple[bool, str]:
    """A kernel that crashes then takes only the child with it."""
    command = [sys.executable, "-m", "hsigraph.cli.kernel_checks", check, device]
    try:
        child = subprocess.run(command, capture_output=True, text=True, timeout=_PATIENCE_SECONDS)
    except subprocess.TimeoutExpired:
        return False, f"no answer in {_PATIENCE_SECONDS} s"
    if child.returncode < 0:
        return False, f"crashed with signal {-child.returncode}"
    if child.returncode:
        return False, child.stderr.strip().rpartition("\n")[2]
    times = json.loads(child.stdout.splitlines()[-1])
    return True, "agrees; {again:.3f} s, plain torch {plain:.3f} s, first call {first:.1f} s".format(**times)


def _version(package: str) -> str:
    if package == "torch":  # PyPI's metadata leaves out the build, such as +cu130
        return str(torch.__version__)
    try:
        return version(package)
    except PackageNotFoundError:
        return "not installed"


def _say(subject: str, fact: str) -> None:
    sys.stdout.write(f"{subject:<20}{fact}\n")
    sys.stdout.flush()
