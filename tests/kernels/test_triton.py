"""The CUDA kernels without a GPU. Triton reads TRITON_INTERPRET once, so that test has its own process."""

import os
import subprocess
import sys
from pathlib import Path

import pytest
import torch
from support.nltv import after_steps

triton = pytest.importorskip("triton")


def compare_with_plain_torch():
    from hsigraph.solvers import nltv

    steps = {name: getattr(nltv, name) for name in ("dual_step", "primal_step")}
    nltv.gradient_norms = nltv.gradient_norms.reference
    nltv.LANES = 1  # as on a GPU
    for case in [(5, False, torch.float32), (19, True, torch.float32), (2, True, torch.float64)]:
        vars(nltv).update({name: step.twin("cuda") for name, step in steps.items()})
        interpreted = after_steps(*case)
        vars(nltv).update({name: step.reference for name, step in steps.items()})
        torch.testing.assert_close(interpreted, after_steps(*case), atol=2e-5, rtol=1e-5)


def test_interpreted_kernels_match_plain_torch():
    environment = os.environ | {"TRITON_INTERPRET": "1", "PYTHONPATH": str(Path(__file__).parents[1])}
    subprocess.run([sys.executable, __file__], env=environment, check=True)


@pytest.mark.parametrize("capability", [80, 90])
@pytest.mark.parametrize("dtype", ["fp32", "fp64"])
@pytest.mark.parametrize(
    ("name", "constants"),
    [
        ("dual_kernel", {"M": 10}),
        ("primal_kernel", {"QUADRATIC": False}),
        ("primal_kernel", {"QUADRATIC": True}),
    ],
)
def test_kernels_compile(name, constants, dtype, capability, tmp_path, monkeypatch):
    from triton.backends.compiler import GPUTarget

    from hsigraph.kernels.cuda import nltv

    monkeypatch.setenv("TRITON_CACHE_DIR", str(tmp_path))
    kernel, constants = getattr(nltv, name), constants | {"NODES": 32, "CLASSES": 16}
    types = dict.fromkeys(["neighbors", "in_edges", "in_offsets"], "*i32") | {"sigma": "fp32"}
    types |= dict.fromkeys(["n", "width", "n_classes"], "i32") | dict.fromkeys(constants, "constexpr")
    source = triton.compiler.ASTSource(
        kernel, {arg: types.get(arg, f"*{dtype}") for arg in kernel.arg_names}, constants
    )
    compiled = triton.compile(source, target=GPUTarget("cuda", capability, 32))
    assert f"sm_{capability}" in compiled.asm["ptx"]
    assert compiled.asm["cubin"]


if __name__ == "__main__":
    compare_with_plain_torch()
