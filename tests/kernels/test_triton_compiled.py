"""The CUDA kernels, compiled for real cards by Triton's own launch path, and never run."""

import re
import subprocess
from importlib import import_module
from pathlib import Path
from types import SimpleNamespace

import pytest
import torch
from support import kernel_cases as cases

from hsigraph.kernels import nltv

triton = pytest.importorskip("triton")


@pytest.fixture
def compile_for(monkeypatch, tmp_path):
    """``compile_for(capability, calls)`` gives what each call of a twin would have launched."""
    from triton.backends.compiler import GPUTarget
    from triton.runtime import jit

    def compile_calls(capability, calls):
        def without_launching(kernel, *args, warmup, **options):
            compiled.append(run(kernel, *args, warmup=True, **options))

        compiled = []
        device = object()  # Triton keeps its kernels by device, so these are kept apart from a real one's
        driver = SimpleNamespace(
            get_current_device=lambda: device,
            get_current_stream=lambda device: 0,
            get_current_target=lambda: GPUTarget("cuda", capability, 32),
        )
        monkeypatch.setattr(jit, "driver", SimpleNamespace(active=driver))
        monkeypatch.setattr(jit.JITFunction, "run", without_launching)
        for function, arguments, _ in calls:
            function.twin("cuda")(*arguments)
        return compiled

    run = jit.JITFunction.run
    monkeypatch.setenv("TRITON_CACHE_DIR", str(tmp_path))
    monkeypatch.setenv("TRITON_DEFAULT_FP_FUSION", "1")
    return compile_calls


def total_variation(n, n_classes, dtype, quadratic=False):
    u = torch.zeros(n, n_classes, dtype=dtype)
    p = torch.zeros(n, 10, n_classes, dtype=dtype)
    edges = torch.zeros(n, 10, dtype=torch.int32)
    in_edges = [edges.flatten(), torch.zeros(n + 1, dtype=torch.int32)]
    return [
        (nltv.dual_step, [p, u, u, edges, 0.1], 2),
        (nltv.primal_step, [u, u, u, p, *in_edges, u, u[:, 0].clone(), n_classes, quadratic], 3),
    ]


def with_the_largest_tiles():
    """In each type that the kernel takes. A model has 16 axes and 20 features, so its tiles have 32 rows."""
    for dtype in (torch.float32, torch.float64):
        yield cases.lloyd(128, 64, 64, dtype)
        yield cases.lloyd(128, 64, 64, dtype, with_sums=False)
        yield cases.nearest(64, 64, 128, dtype)
        yield from total_variation(64, 19, dtype, quadratic=dtype == torch.float64)
    yield cases.projection(64, torch.int16, (0, 2, 1), n_axes=16)
    yield cases.projection(64, torch.uint16, (2, 0, 1), n_axes=16)
    yield cases.projection(64, torch.float32, (0, 1, 2), n_axes=16)
    yield cases.diffusion(4, 64, n_axes=17)
    yield from (cases.views(), cases.components(7), cases.leaves())


def resources(kernel, folder):
    """As NVIDIA's cuobjdump reports them: REG for each thread, and the bytes of STACK, which holds any spills."""
    binary = folder / "kernel.cubin"
    binary.write_bytes(kernel.asm["cubin"])
    report = subprocess.check_output([triton.knobs.nvidia.cuobjdump.path, "-res-usage", binary], text=True)
    return {name: int(amount) for name, amount in re.findall(r"(\w+):(\d+)", report)}


@pytest.mark.parametrize("capability", [80, 90])
def test_kernels_fit_a_cards_registers_and_shared_memory_and_round_each_step(
    compile_for, capability, tmp_path
):
    compiled = compile_for(capability, with_the_largest_tiles())
    sources = Path(import_module("hsigraph.kernels.cuda").__file__).parent.glob("*.py")
    every = {name for path in sources for name in re.findall(r"def (\w+_kernel)\(", path.read_text())}
    assert {kernel.name for kernel in compiled} == every

    faults = []
    for kernel in compiled:
        ptx = kernel.asm["ptx"]
        used = resources(kernel, tmp_path)
        assert f"sm_{capability}" in ptx
        checks = {
            "spills": used["STACK"] + used["LOCAL"] > 0,
            "registers": used["REG"] * 32 * kernel.metadata.num_warps > 2**16,
            "shared memory": kernel.metadata.shared > 48 * 1024,  # what every card gives a block
            "TF32": "tf32" in ptx,
            # Only a product with no stated rounding may be fused by ptxas.
            "fusable": kernel.metadata.enable_fp_fusion or re.search(r"\bmul\.f(32|64)\b", ptx),
            "fused": "tt.dot" not in kernel.asm["ttir"] and "fma." in ptx,
        }
        faults += [(kernel.name, fault) for fault, is_found in checks.items() if is_found]
    assert not faults


def test_other_sizes_and_addresses_need_no_new_compilation(compile_for, monkeypatch):
    def note_and_skip(*, key, fn, **details):
        variants.setdefault(fn.name, set()).add(key)
        return True

    def calls():
        for n in (1, 16, 37):
            yield cases.projection(n + 15, torch.int16, (2, 0, 1))
            yield cases.diffusion(3, n)
            yield cases.components(n)
            yield from total_variation(n, 5, torch.float32)
            for k in (1, 5, 16):
                yield cases.lloyd(n, k, 17 - k, torch.float32)
                yield cases.nearest(n, 2 * k, k, torch.float32)
        for function, (out, *others), n_written in (cases.views(), cases.leaves()):
            yield function, [out, *others], n_written
            yield function, [out[..., 1:17], *others], n_written

    variants = {}
    monkeypatch.setattr(triton.knobs.runtime, "jit_cache_hook", note_and_skip)
    compile_for(80, calls())
    assert len(variants) == 9
    assert {name: len(keys) for name, keys in variants.items()} == dict.fromkeys(variants, 1)
