"""Nonlocal total variation on Indian Pines, K=16"""

import os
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

from experiments.benchmark.data import enlarged_pines
from experiments.benchmark.measure import Bench, peak_megabytes, show
from hsigraph import load_scene
from hsigraph.features.pixels import as_pixels
from hsigraph.graphs.patches import patch_neighbors
from hsigraph.methods import NLTVLinear, NLTVQuadratic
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
    neighbors, start = patch_neighbors(pixels, 10), torch.nn.functional.one_hot(error.argmin(1), K).float()
    return neighbors, start, error * 10 * NLTVSolver(neighbors, start).total_variation() / error.amin(1).sum()


def side_by_side(neighbors: Tensor, start: Tensor, cost: Tensor, count: int) -> tuple[Tensor, ...]:
    return (
        torch.cat([neighbors + i * len(start) for i in range(count)]),
        start.repeat(count, 1),
        cost.repeat(count, 1),
    )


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


def to_the_same_energy(bench: Bench, neighbors: Tensor, start: Tensor, cost: Tensor) -> None:
    target = 1.001 * NLTVSolver(neighbors, start).solve(cost, tol=1e-6).energy
    ours = bench.time(lambda: NLTVSolver(neighbors, start).solve(cost, tol=1e-3))
    show("to 0.1% above the optimum, hsigraph", ours, note=f"{ours.result.iterations} steps")
    arrays = [tensor.cpu().numpy() for tensor in (neighbors, start, cost)]
    step, energies = 0.99 / float(NonlocalGradient(Graph.from_knn(neighbors)).norm()), []

    def watch(x: np.ndarray) -> None:
        u = x.reshape(-1, K)
        energies.append(np.linalg.norm(u[arrays[0]] - u[:, None], axis=1).sum() + (u * arrays[2]).sum())
        if energies[-1] <= target:
            raise StopIteration

    with suppress(StopIteration):  # count its steps first, so that watching them is not timed
        pyproximal_solve(*arrays, step, 1000, watch)
    theirs = bench.time(partial(pyproximal_solve, *arrays, step, len(energies)))
    show("to 0.1% above the optimum, PyProximal", theirs, ours, f"{len(energies)} steps")

    def with_its_step() -> None:
        solver = NLTVSolver(neighbors, start)
        solver.tau, solver.sigma = torch.full_like(solver.tau, step), step
        solver.solve(cost, tol=0, max_iter=len(energies))

    show("PyProximal, against ours at its steps", theirs, bench.time(with_its_step))


def run(bench: Bench) -> None:
    cube = load_scene("indian_pines").cube
    small = problem(cube, bench.device)
    for quadratic in (True, False):
        solver, name = started(*small, quadratic), "quadratic" if quadratic else "linear"
        fused = bench.time(partial(steps, solver))
        with mock.patch.dict(os.environ, HSIGRAPH_KERNELS="torch"):
            eager = bench.time(partial(steps, solver))
        other = solver.p.clone()
        copy = bench.time(lambda a=other, b=solver.p: [a.copy_(b) for _ in range(STEPS)])
        # At the least, a step reads p twice and writes it once, and passes nine times over arrays like u.
        moved, copied = (
            STEPS * size / 1e9 for size in (3 * other.nbytes + 9 * solver.u.nbytes, 2 * other.nbytes)
        )
        rate, bandwidth = moved / fused.median, copied / copy.median
        show(
            f"{STEPS} {name} steps, fused",
            fused,
            note=f"{rate:.0f} GB/s, {rate / bandwidth:.0%} of a copy's {bandwidth:.0f}",
        )
        show(f"{STEPS} {name} steps, eager torch", eager, fused)

    large = problem(enlarged_pines(458, 459), bench.device)
    memory = [peak_megabytes(partial(started, *size), bench.device) for size in (small, large)]
    base = bench.time(partial(steps, started(*small)))
    note = f"memory {memory[0]:.0f} -> {memory[1]:.0f} MB"
    show(f"{STEPS} linear steps, 10x the pixels", bench.time(partial(steps, started(*large))), base, note)

    # Indian Pines fits in a processor's cache and ten times its size does not, so also go from 5 to 50 times.
    five, fifty = (bench.time(partial(steps, started(*side_by_side(*small, count)))) for count in (5, 50))
    show(f"{STEPS} linear steps, 50 copies against 5", fifty, five)

    linear, quadratic = (
        bench.time(partial(method(K, device=bench.device, random_state=0).fit, cube))
        for method in (NLTVLinear, NLTVQuadratic)
    )
    show("whole fit, linear", linear)
    show("whole fit, quadratic", quadratic, linear)
    to_the_same_energy(bench, *small)
