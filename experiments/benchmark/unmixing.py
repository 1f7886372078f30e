"""Unmixing: the least squares solver against a loop over SciPy's, and a blind fit against the default method."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np
import scipy.optimize
import torch

from experiments.benchmark.data import enlarged_pines
from experiments.benchmark.measure import Bench
from experiments.benchmark.rows import Row, beside_baseline, beside_peer
from hsigraph import load_scene
from hsigraph.methods import Auto, Unmixer
from hsigraph.solvers import nnls

PIXELS = 1_000_000
LOOPED = 50_000
SUM_WEIGHT = 1e4  # SciPy has no constraint on the sum, so it gets a heavy row of ones


def scipy_loop(endmembers: np.ndarray, spectra: np.ndarray) -> np.ndarray:
    matrix = np.ascontiguousarray(np.pad(endmembers, [(0, 0), (0, 1)], constant_values=SUM_WEIGHT).T)
    targets = np.pad(spectra.astype(float), [(0, 0), (0, 1)], constant_values=SUM_WEIGHT)
    return np.array([scipy.optimize.nnls(matrix, target)[0] for target in targets])


def run(bench: Bench) -> Iterator[Row]:
    scene = load_scene("indian_pines")
    endmembers = Unmixer(6, random_state=0).fit(scene).endmembers_ / 1e4
    rng = np.random.default_rng(0)
    spectra = rng.dirichlet(np.full(6, 0.5), PIXELS).astype(np.float32) @ endmembers.astype(np.float32)
    spectra += 0.01 * rng.standard_normal(spectra.shape, np.float32)
    ours = bench.time(partial(nnls, endmembers, torch.from_numpy(spectra).to(bench.device), sum_to_one=True))
    theirs = bench.time(partial(scipy_loop, endmembers, spectra[:LOOPED]))
    our_objective, their_objective = (
        np.square(fractions @ endmembers - spectra[:LOOPED]).sum()
        for fractions in (ours.result.x[:LOOPED].cpu().numpy(), theirs.result)
    )
    yield beside_peer(
        f"Fully constrained least squares: {PIXELS:,} pixels, 200 bands, 6 endmembers",
        ours,
        "a loop over SciPy's `nnls`",
        replace(theirs, median=theirs.median * PIXELS / LOOPED),
        f"The loop is timed on {LOOPED:,} pixels and scaled up. "
        f"The objectives differ by {abs(our_objective / their_objective - 1):.0e} of their value.",
    )
    del spectra

    for title, data, count in [
        ("Indian Pines", scene, 6),
        ("Indian Pines", scene, 16),
        ("250,000 pixels with 200 bands", enlarged_pines(500, 500), 6),
    ]:
        unmixing, default = (
            bench.time(partial(kind(count, device=bench.device, random_state=0).fit, data))
            for kind in (Unmixer, Auto)
        )
        yield beside_baseline(f"A blind fit on {title}, {count} endmembers", unmixing, "`auto`", default)
