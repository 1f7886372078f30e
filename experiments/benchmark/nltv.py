"""Nonlocal total variation on Indian Pines, K=16"""

import os
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from unittest import mock

import numpy as np
import pylops
import pyproximal
import scipy.sparse
import torch
from pyproximal.optimization.primaldual import PrimalDual
from torch import Tensor

from experiments.benchmark.measure import Bench
from experiments.benchmark.rows import Row, beside_peer
from hsigraph import load_scene
from hsigraph.features.pixels import as_pixels
from hsigraph.graphs.patches import patch_neighbors
from hsigraph.methods.nltv import balanced_euclidean_weight, distance_to
from hsigraph.operators import Graph, NonlocalGradient
from hsigraph.solvers import NLTVSolver, kmeans

K = 16
STEPS = 20


def problem(cube: np.ndarray, device: torch.device) -> tuple[Tensor, Tensor, Tensor]:
    """The graph, start and cost of a fit's first solve."""
    pixels = as_pixels(cube, device)
    centroids = kmeans(pixels.spectra, K, n_init=1, max_iter=30, random_state=0).centroids
    error = distance_to(pixels.spectra, balanced_euclidean_weight(centroids, 0.1))(centroids).square()
    neighbors = patch_neighbors(pixels, 10)
    start = torch.nn.functional.one_hot(error.argmin(1), K).float()
    return neighbors, start, error * 10 * NLTVSolver(neighbors, start).total_variation() / error.amin(1).sum()


def started(neighbors: Tensor, start: Tensor, cost: Tensor, quadratic: bool = False) -> NLTVSolver:
    solver = NLTVSolver(neighbors, start, quadratic=quadratic)
    solver.solve(cost, max_iter=STEPS)
    return solver


def steps(solver: NLTVSolver) -> None:
    for _ in range(STEPS):
        solver.step()


def pyproximal_solve(
    neighbors: np.ndarray, start: np.ndarray, cost: np.ndarray, step: float, n_steps: int, callback=None
):
    n, m = neighbors.shape
    identity = scipy.sparse.eye_array(n, format="csr", dtype=np.float32)
    gradient = scipy.sparse.vstack([identity[column] - identity for column in neighbors.T]).tocsr()
    operator = pylops.MatrixMult(gradient, otherdims=(K,), forceflat=True, dtype="float32")
    simplex = pyproximal.Simplex(n * K, 1, dims=(n, K), axis=1, engine="numba")
    return PrimalDual(
        simplex,
        pyproximal.L21(m),
        operator,
        start.ravel(),
        step,
        step,
        z=cost.ravel(),
        niter=n_steps,
        callback=callback,
    )


def to_the_same_energy(bench: Bench, neighbors: Tensor, start: Tensor, cost: Tensor) -> Row:
    target = 1.001 * NLTVSolver(neighbors, start).solve(cost, tol=1e-6).energy
    ours = bench.time(lambda: NLTVSolver(neighbors, start).solve(cost, tol=1e-3))
    arrays = [tensor.cpu().numpy() for tensor in (neighbors, start, cost)]
    step = 0.99 / float(NonlocalGradient(Graph.from_knn(neighbors)).norm())
    energies = []

    def watch(x: np.ndarray) -> None:
        u = x.reshape(-1, K)
        energies.append(np.linalg.norm(u[arrays[0]] - u[:, None], axis=1).sum() + (u * arrays[2]).sum())
        if energies[-1] <= target:
            raise StopIteration

    with suppress(StopIteration):  # count its steps first, so that watching them is not timed
        pyproximal_solve(*arrays, step, 1000, watch)
    theirs = bench.time(partial(pyproximal_solve, *arrays, step, len(energies)))
    note = f"{ours.result.iterations} steps against {len(energies)}"
    return beside_peer("To 0.1% above the least energy", ours, "PyProximal's `PrimalDual`", theirs, note)


def run(bench: Bench) -> Iterator[Row]:
    inputs = problem(load_scene("indian_pines").cube, bench.device)
    for model in ("linear", "quadratic"):
        solver = started(*inputs, quadratic=model == "quadratic")
        fused = bench.time(partial(steps, solver))
        with mock.patch.dict(os.environ, HSIGRAPH_KERNELS="torch"):
            eager = bench.time(partial(steps, solver))
        yield beside_peer(f"{STEPS} steps of the {model} model", fused, "The same in plain torch", eager)
    yield to_the_same_energy(bench, *inputs)
