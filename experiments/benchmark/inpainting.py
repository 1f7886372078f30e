"""APGL: Salinas-A's patch matrix with half the pixels removed, and large cubes"""

import time
from functools import partial
from importlib import import_module
from unittest import mock

import torch
from torch import Tensor

from experiments.benchmark.data import enlarged_pines
from experiments.benchmark.measure import Bench, peak_megabytes, show
from hsigraph import load_scene
from hsigraph.datasets import corrupt
from hsigraph.features.damage import damaged_pixels
from hsigraph.features.patch_matrix import PatchMatrix
from hsigraph.methods import APGL
from hsigraph.solvers import APGLResult, apgl

solver_module = import_module("hsigraph.solvers.apgl")


def truncated_svd(data, y, tau, smooth, basis) -> tuple[Tensor, ...]:
    """torch's randomised SVD at the same predicted rank, with no warm start."""
    estimate = y.left @ y.right.T
    return torch.svd_lowrank(estimate + (data - estimate).nan_to_num() / tau, basis.shape[1])


def objective(data: Tensor, found: APGLResult) -> float:
    misfit = (found.left @ found.right.T - data).nan_to_num().double().square().sum() / 2
    return float(misfit + found.mu * found.singular_values.sum())


def run(bench: Bench) -> None:
    pixels = damaged_pixels(corrupt(load_scene("salinas_a"), removed=0.5), bench.device, None, "APGL")
    data = PatchMatrix(pixels, 3)[:]
    data -= data.nanmean(0)
    solve = partial(apgl, data, shrinkage=0.03, tol=0.05)
    ours = bench.time(solve)
    with mock.patch.multiple(solver_module, _leading_svd=truncated_svd, _WARM_UP=1):
        theirs = bench.time(solve)
    show("subspace iteration", ours, note=f"objective {objective(data, ours.result):.6g}")
    show("torch.svd_lowrank", theirs, ours, f"objective {objective(data, theirs.result):.6g}")

    for side in (250, 500):
        cube, model = enlarged_pines(side, side), APGL(16, device=bench.device, random_state=0)
        started = time.perf_counter()
        memory = peak_megabytes(partial(model.fit, cube), bench.device) * 2**20 / cube.nbytes
        seconds, steps = time.perf_counter() - started, len(model.residuals_)
        print(
            f"apgl, {side} x {side} x 200, one run: {seconds:.1f} s, {steps} steps, the cube and {memory:.1f}x its size"
        )
