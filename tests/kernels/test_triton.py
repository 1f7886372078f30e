"""The CUDA kernels without a GPU. Triton reads TRITON_INTERPRET once, so the interpreter has its own process.

It checks every address, and notes which kernels were launched.
"""

import json
import os
import re
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import numpy as np
import pytest
import torch
from support.kernel_cases import CASES, check
from support.nltv import after_steps

triton = pytest.importorskip("triton")


def watch_the_interpreter(launches):
    from triton.runtime import interpreter

    builder = interpreter.InterpreterBuilder
    spans = []
    launch = interpreter.GridExecutor.__call__
    load = builder.create_masked_load
    store = builder.create_masked_store
    add = builder.create_addptr

    def noting(self, *args, **constants):
        storages = [arg.untyped_storage() for arg in args if isinstance(arg, torch.Tensor)]
        spans[:] = [(storage.data_ptr(), storage.data_ptr() + storage.nbytes()) for storage in storages]
        launches.add(self.fn.__name__)
        return launch(self, *args, **constants)

    def require_in_bounds(pointers, mask):
        addresses = pointers.data[np.broadcast_to(mask.data, pointers.data.shape)]
        assert np.any([(low <= addresses) & (addresses < high) for low, high in spans], 0).all(), (
            "out of bounds"
        )

    def checked_load(self, pointers, mask, *rest):
        require_in_bounds(pointers, mask)
        return load(self, pointers, mask, *rest)

    def checked_store(self, pointers, values, mask, *rest):
        require_in_bounds(pointers, mask)
        return store(self, pointers, values, mask, *rest)

    def checked_add(self, pointers, offsets):
        assert offsets.data.dtype == np.int64 or np.ptp(offsets.data) == 0, "offsets in 32 bits"
        return add(self, pointers, offsets)

    interpreter.GridExecutor.__call__ = noting
    builder.create_addptr = checked_add
    builder.create_masked_load = checked_load
    builder.create_masked_store = checked_store


def compare_with_plain_torch():
    from hsigraph.solvers import nltv

    for case in CASES:
        if "cuda" in CASES[case]()[0].devices:
            check(case, lambda function, arguments: function.twin("cuda")(*arguments))
    steps = {name: getattr(nltv, name) for name in ("dual_step", "primal_step")}
    nltv.gradient_norms = nltv.gradient_norms.reference
    nltv.LANES = 1  # as on a GPU
    for case in [(5, False, torch.float32), (19, True, torch.float32), (2, True, torch.float64)]:
        vars(nltv).update({name: step.twin("cuda") for name, step in steps.items()})
        interpreted = after_steps(*case)
        vars(nltv).update({name: step.reference for name, step in steps.items()})
        torch.testing.assert_close(interpreted, after_steps(*case), atol=2e-5, rtol=1e-5)


def test_kernels_match_plain_torch_and_stay_in_bounds():
    environment = os.environ | {
        "TRITON_INTERPRET": "1",
        "PYTHONPATH": os.pathsep.join(map(str, Path(__file__).parents[1:3])),
    }
    launches = json.loads(subprocess.check_output([sys.executable, __file__], env=environment))
    sources = Path(import_module("hsigraph.kernels.cuda").__file__).parent.glob("*.py")
    every = {name for path in sources for name in re.findall(r"def (\w+_kernel)\(", path.read_text())}
    assert set(launches) == every


if __name__ == "__main__":
    watch_the_interpreter(launches := set())
    compare_with_plain_torch()
    json.dump(list(launches), sys.stdout)
